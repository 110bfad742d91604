"""A trained `table` model: the table's known cells, and a model for each column that needs one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lasrepair.corrector.interface import Prediction, Progress
from lasrepair.corrector.table import storage
from lasrepair.corrector.table.column import ColumnModel, flagged_cells
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.v1.snapshot import Snapshot

_CELLS_AT_ONCE = 1000
_UNLEARNED = "this model did not learn the column, which had no flagged cell when it was trained"


@dataclass(frozen=True, eq=False)
class TableModel:
    memory: Rows
    columns: Mapping[int, ColumnModel]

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
        for j, model in self.columns.items():
            places = np.flatnonzero(pending.columns == j)
            for start in range(0, len(places), _CELLS_AT_ONCE):
                progress(len(found) / len(pending))
                some = places[start : start + _CELLS_AT_ONCE]
                at = pending.rows[some]
                cells, tokens = flagged_cells(query, j, at), [forced[i] for i in some]
                predictions = model.predict(rows.take(at), cells, top_k, tokens)
                found.update(zip(some.tolist(), predictions, strict=True))
        return [
            found.get(i) or Prediction(dirty, 0.0, _UNLEARNED)
            for i, dirty in enumerate(query.table.at(pending))
        ]

    def top_k_logits(self, query: Snapshot, progress: Progress, k: int) -> list[Prediction]:
        return self.generate(query, progress, top_k=k)

    def save(self, folder: Path) -> None:
        storage.save(self.memory, self.columns, folder)
