"""A trained `table` model: the table's known cells, and a model for each column that needs one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from threading import Semaphore

import numpy as np

from lasrepair.corrector.interface import Prediction, Progress
from lasrepair.corrector.isolation import isolated
from lasrepair.corrector.table import storage
from lasrepair.corrector.table.column import ColumnModel, flagged_cells
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.corrector.table.errors.rules import Flagged
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Ints, Table

_CELLS_AT_ONCE = 1000
_CALLS_AT_ONCE = 1  # More threads lose more in fighting for the interpreter lock than they gain.
_UNLEARNED = "this model did not learn the column, which had no flagged cell when it was trained"


@dataclass(frozen=True, eq=False)
class TableModel:
    memory: Rows
    columns: Mapping[int, ColumnModel]
    uploaded: Table
    """The table as the user sent it, in the memory's codes. Reasons count its rows."""
    failures: Mapping[int, str]
    """Why some columns have no model."""
    _turns: Semaphore = field(default_factory=lambda: Semaphore(_CALLS_AT_ONCE))

    def generate(
        self,
        query: Snapshot,
        progress: Progress,
        *,
        top_k: int = 0,
        first_tokens: Sequence[str | None] | None = None,
    ) -> list[Prediction]:
        pending, rows = query.pending, Rows.of(query)
        forced = first_tokens or [None] * len(pending)
        found: dict[int, Prediction] = {}
        failures = dict(self.failures)
        for j, model in self.columns.items():
            with isolated(j, failures):
                found |= self._column(
                    model, query, rows, forced, top_k, partial(progress, len(found) / len(pending))
                )
        causes = {j: f"this column was not repaired: {fault}" for j, fault in failures.items()}
        return [
            found.get(i) or Prediction(dirty, 0.0, causes.get(j, _UNLEARNED))
            for i, (j, dirty) in enumerate(
                zip(pending.columns.tolist(), query.table.at(pending), strict=True)
            )
        ]

    def _column(
        self,
        model: ColumnModel,
        query: Snapshot,
        rows: Rows,
        forced: Sequence[str | None],
        top_k: int,
        report: Callable[[], None],
    ) -> dict[int, Prediction]:
        """By place among the query's pending cells."""
        pending, found = query.pending, dict[int, Prediction]()
        places = np.flatnonzero(pending.columns == model.index)
        cells = flagged_cells(query, model.index, pending.rows[places])
        inputs = zip(
            _contexts(rows, pending.rows[places], model), cells, places.tolist(), strict=True
        )
        # Cells with the same context and the same dirty text are scored once.
        twins: dict[tuple[bytes, Flagged, str | None], list[int]] = {}
        for context, cell, place in inputs:
            twins.setdefault((context, cell, forced[place]), []).append(place)
        groups = list(twins.items())
        for start in range(0, len(groups), _CELLS_AT_ONCE):
            report()
            keys, alike = zip(*groups[start : start + _CELLS_AT_ONCE], strict=True)
            _, texts, tokens = zip(*keys, strict=True)
            asked = rows.take(pending.rows[[same[0] for same in alike]])
            with self._turns:
                answers = model.predict(asked, texts, top_k, tokens)
            for same, answer in zip(alike, answers, strict=True):
                found.update(dict.fromkeys(same, answer))
        return found

    def top_k_logits(self, query: Snapshot, progress: Progress, k: int) -> list[Prediction]:
        return self.generate(query, progress, top_k=k)

    def save(self, folder: Path) -> None:
        storage.save(self.memory, self.columns, self.uploaded, self.failures, folder)


def _contexts(rows: Rows, at: Ints, model: ColumnModel) -> list[bytes]:
    """For each of the rows `at`, all that the column's model can read of it."""
    columns = model.prior.panel.columns
    trust = rows.trust[at][:, columns].astype(np.float64)
    codes = [rows.table.columns[k].codes[at] * (trust[:, i] > 0) for i, k in enumerate(columns)]
    return [row.tobytes() for row in np.column_stack([trust, *codes])]
