"""The list of changes, as parallel arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.v1 import coordinator_pb2
from lasrepair.v1.table import Cells, Floats, Ints, Mask, Texts, texts

REPAIRED, LABELLED, UNRESOLVED = "repaired", "labelled", "unresolved"
_STATUSES = {
    coordinator_pb2.CHANGE_STATUS_REPAIRED: REPAIRED,
    coordinator_pb2.CHANGE_STATUS_LABELLED: LABELLED,
}


@dataclass(frozen=True, eq=False)
class Changes:
    """The outcome for each flagged cell."""

    cells: Cells
    old: Texts
    values: Texts
    confidences: Floats
    statuses: Texts
    reasons: Texts

    @staticmethod
    def of(messages: Sequence[coordinator_pb2.Change]) -> Changes:
        return Changes(
            Cells.of([m.row for m in messages], [m.column for m in messages]),
            texts(m.old for m in messages),
            texts(m.value for m in messages),
            np.array([m.confidence for m in messages], dtype=np.float64),
            texts(_STATUSES.get(m.status, UNRESOLVED) for m in messages),
            texts(m.reason for m in messages),
        )

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, which: Ints | Mask | slice) -> Changes:
        return Changes(
            self.cells[which],
            self.old[which],
            self.values[which],
            self.confidences[which],
            self.statuses[which],
            self.reasons[which],
        )

    @property
    def shown_confidences(self) -> Floats:
        """To four places, rounded down, so that none passes a bar that its repair did not."""
        return np.floor(self.confidences * 1e4 + 1e-6) / 1e4

    @property
    def written(self) -> Mask:
        """Which of them alter the table."""
        return np.asarray((self.statuses != UNRESOLVED) & (self.values != self.old))
