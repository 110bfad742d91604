"""A trained `table` model: the table's known cells, and a model for each column that needs one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lasrepair.corrector.interface import Prediction, Progress
from lasrepair.corrector.isolation import isolated
from lasrepair.corrector.parallel import Workers
from lasrepair.corrector.table import storage
from lasrepair.corrector.table.column import ColumnModel, flagged_cells
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.corrector.table.predicting import predict
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Table

_MIN_CELLS_FOR_THREADS = 500  # In a column.
_UNLEARNED = "this model did not learn the column, which had no flagged cell when it was trained"


@dataclass(frozen=True, eq=False)
class TableModel:
    memory: Rows
    columns: Mapping[int, ColumnModel]
    uploaded: Table
    """The table as the user sent it, in the memory's codes. Reasons count its rows."""
    failures: Mapping[int, str]
    """Why some columns have no model."""
    workers: Workers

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

        def repair(j: int) -> None:
            places = np.flatnonzero(pending.columns == j).tolist()
            at, tokens = pending.rows[places], [forced[i] for i in places]
            with isolated(j, failures):
                asked, cells = rows.take(at), flagged_cells(query, j, at)
                answers = predict(self.columns[j], asked, cells, tokens, top_k, report)
                found.update(zip(places, answers, strict=True))

        def report() -> None:
            progress(len(found) / len(pending))

        columns = [j for j in np.unique(pending.columns).tolist() if j in self.columns]
        self.workers.map(
            repair, columns, worth_it=len(pending) >= _MIN_CELLS_FOR_THREADS * len(columns)
        )
        causes = {j: f"this column was not repaired: {fault}" for j, fault in failures.items()}
        return [
            found.get(i) or Prediction(dirty, 0.0, causes.get(j, _UNLEARNED))
            for i, (j, dirty) in enumerate(
                zip(pending.columns.tolist(), query.table.at(pending), strict=True)
            )
        ]

    def top_k_logits(self, query: Snapshot, progress: Progress, k: int) -> list[Prediction]:
        return self.generate(query, progress, top_k=k)

    def save(self, folder: Path) -> None:
        storage.save(self.memory, self.columns, self.uploaded, self.failures, folder)
