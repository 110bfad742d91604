"""The rows under review, as far as the LLM may see them."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from rapidfuzz import fuzz, process, utils

from lasrepair.instructor.llm_question import cut
from lasrepair.serving.errors import InvalidInputError
from lasrepair.serving.upload import Upload
from lasrepair.v1.instructor_pb2 import DoubtBatch
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells

MAX_VALUE_CHARACTERS = 200
"""The longest cell that is asked about. A longer one could not be shown whole."""
_CONTEXT_COLUMNS = 6
_CONTEXT_CHARACTERS = 60
_SIMILAR_VALUES = 2
_MIN_SIMILARITY = 80  # Of 100.


class Sheet:
    def __init__(
        self, snapshot: Snapshot, contexts: Sequence[Sequence[int]], protected: frozenset[int]
    ) -> None:
        self.snapshot, self._contexts = snapshot, contexts
        self.table = snapshot.labelled_table()
        self.columns = [j for j in range(self.table.shape[1]) if j not in protected]
        """The columns that may be shown. No other is ever read."""

    def name(self, j: int) -> str:
        return cut(self.table.names[j], _CONTEXT_CHARACTERS)

    def cell(self, row: int, j: int) -> str:
        column = self.table.columns[j]
        return str(column.values[column.codes[row]])

    @cached_property
    def known(self) -> dict[int, Counter[str]]:
        """For each column, its unflagged values and how many rows hold each."""
        unflagged = ~self.snapshot.pending_mask
        return {j: Counter(self.table.columns[j].cells()[unflagged[:, j]]) for j in self.columns}

    def context(self, row: int, j: int) -> dict[str, str]:
        """The row's filled cells in the column's context, the most influential first."""
        shown = [k for k in self._contexts[j] if k in self.known][:_CONTEXT_COLUMNS]
        cells = ((self.name(k), self.cell(row, k)) for k in shown)
        return {name: cut(text, _CONTEXT_CHARACTERS) for name, text in cells if text.strip()}

    def similar(self, text: str, j: int, hidden: str | None = None) -> list[str]:
        """The column's values that look most like the text, but for a `hidden` one."""
        if not any(map(str.isalpha, text)):
            return []
        found = process.extract(
            text,
            list(self.known[j]),
            scorer=fuzz.token_sort_ratio,
            processor=utils.default_process,
            limit=_SIMILAR_VALUES + 2,
            score_cutoff=_MIN_SIMILARITY,
        )
        values = [
            v for v, _, _ in found if v not in (text, hidden) and len(v) <= MAX_VALUE_CHARACTERS
        ]
        return values[:_SIMILAR_VALUES]

    def is_wordy(self, j: int) -> bool:
        """Whether most of the column's values are words or names."""
        lettered = [
            2 * sum(map(str.isalpha, value)) > len(value) for value in self.known[j] if value
        ]
        return bool(lettered) and bool(np.mean(lettered) > 1 / 2)


def read_review(upload: Upload) -> tuple[Sheet, DoubtBatch]:
    header, doubts = upload.header, DoubtBatch()
    snapshot = upload.snapshot(doubts.MergeFrom)
    width = snapshot.table.shape[1]
    contexts = [[each.column for each in context.columns] for context in header.contexts]
    if len(contexts) != width:
        raise InvalidInputError(
            f"there are {len(contexts)} contexts for {width} columns; send one for each"
        )
    if len({len(getattr(doubts, field.name)) for field in doubts.DESCRIPTOR.fields}) > 1:
        raise InvalidInputError("the arrays of a DoubtBatch differ in length")
    snapshot.table.check_cells(Cells.of(doubts.rows, doubts.columns), "a doubtful cell")
    return Sheet(snapshot, contexts, frozenset(header.protected_columns)), doubts
