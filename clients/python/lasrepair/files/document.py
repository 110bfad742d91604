"""What every format shares: a table of text that can be written back with some cells changed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import IO

import numpy as np

from lasrepair.files.changes import UNRESOLVED, Changes
from lasrepair.files.parquet.parts import Folder
from lasrepair.v1.table import Cells, Column, Ints, Mask, Table, Texts, texts

# The new text of each changed cell, by row and then by column.
Edits = dict[int, dict[int, str]]
_CELLS_AT_ONCE = 50_000


class MisfitError(Exception):
    """A cell cannot hold a value. The message is the reason shown to the user."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Settles what would otherwise be worked out from the file."""

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header_line: int | None = None
    no_header: bool = False
    sheet: str | None = None
    skip_empty_rows: bool = False


class Sink(ABC):
    """An output in one format, which takes the batches of one table in turn."""

    def __init__(self, stream: IO[bytes], format: str) -> None:
        self.stream, self.format = stream, format
        self.wants_header = True

    @abstractmethod
    def add(self, table: Table, guarded: bool) -> None:
        """Write rows as plain text. If `guarded`, no spreadsheet may take one for a formula."""

    def close(self) -> None:  # noqa: B027 (most formats have no footer)
        """Write whatever the format puts after the last row."""

    def of_part(self, part: str) -> Sink:
        """Where the rows of one part of a folder go."""
        return self


class Document:
    """A file's table, or one batch of its rows. This base holds a table that came from no file."""

    format: str = ""
    # The format that its name stands for, which may be another.
    named_format: str | None = None
    has_header: bool = True
    # The columns that mostly consist of cells that are merged down several rows.
    merged_columns: tuple[str, ...] = ()
    folder: Folder | None = None
    # What was assumed about the file, for the user to see.
    notes: tuple[str, ...] = ()
    # The code page that it was read in, where that was a guess.
    guessed_encoding: str | None = None
    # For a batch, the file's rows before it. Cells are numbered within the batch.
    first_row: int = 0
    is_batch: bool = False

    def __init__(self, table: Table) -> None:
        self.table = table

    def respell(self, cells: Cells, values: Texts) -> Texts:
        """The values in the file's spelling, or back in the table's: decimal commas differ."""
        return values

    def fit(self, changes: Changes, *, restoring: bool = False) -> Changes:
        """The changes as the file will hold them. Those that it cannot hold turn unresolved.

        When `restoring` old values, text may go back into a column that now has only numbers.
        """
        values, statuses = changes.values.copy(), changes.statuses.copy()
        reasons = changes.reasons.copy()
        rows, columns = changes.cells.rows.tolist(), changes.cells.columns.tolist()
        for i in np.flatnonzero(changes.written).tolist():
            try:
                values[i] = self.stored(rows[i], columns[i], values[i], restoring)
            except MisfitError as error:
                statuses[i], reasons[i] = UNRESOLVED, str(error)
        return replace(changes, values=values, statuses=statuses, reasons=reasons)

    def stored(self, row: int, column: int, value: str, restoring: bool) -> str:
        """What the cell will read as once `value` is written. Raises `MisfitError`."""
        return value

    def keeps_form_in(self, format: str) -> bool:
        return format == self.format

    def write(self, sink: Sink, edits: Edits) -> None:
        """Write the file as it was read, but for the edits, which fit and are in its spelling."""
        raise NotImplementedError("a table that came from no file has no form to keep")


def empty_rows(table: Table) -> Mask:
    empty = np.ones(table.shape[0], dtype=bool)
    for column in table.columns:
        empty &= (column.values == "")[column.codes]
    return empty


class TableBuilder:
    """Dictionary-encodes rows as they come, so that each distinct text is held once."""

    def __init__(self, names: Sequence[str]) -> None:
        self.row_count = 0
        self._names = tuple(names)
        self._indexes = [defaultdict[str, int](count().__next__) for _ in names]
        self._codes: list[list[Ints]] = [[np.zeros(0, np.int32)] for _ in names]
        self._pending: list[Sequence[str]] = []
        self._rows_at_once = min(1000, 1 + _CELLS_AT_ONCE // len(names))

    def add(self, row: Sequence[str]) -> None:
        self._pending.append(row)
        self.row_count += 1
        if len(self._pending) >= self._rows_at_once:
            self._encode()

    def build(self) -> Table:
        self._encode()
        parts = zip(self._indexes, self._codes, strict=True)
        return Table(self._names, tuple(Column(texts(i), np.concatenate(c)) for i, c in parts))

    def _encode(self) -> None:
        for j, cells in enumerate(zip(*self._pending, strict=True)):
            codes = map(self._indexes[j].__getitem__, cells)
            self._codes[j].append(np.fromiter(codes, np.int32, len(cells)))
        self._pending = []
