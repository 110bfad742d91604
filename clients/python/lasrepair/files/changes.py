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
_SHOWN_STEPS = 1e4
# Keeps 0.57, which is stored as 0.56999..., from being shown as 0.5699.
_FLOAT_SLACK = 1e-6


def rounded_down(probabilities: Floats) -> Floats:
    """Probabilities rounded down to four places, so that none seems to pass a bar it missed."""
    return np.floor(probabilities * _SHOWN_STEPS + _FLOAT_SLACK) / _SHOWN_STEPS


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
        return rounded_down(self.confidences)

    @property
    def written(self) -> Mask:
        """Which of them alter the table."""
        return np.asarray((self.statuses != UNRESOLVED) & (self.values != self.old))
