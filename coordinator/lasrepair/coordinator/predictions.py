"""A corrector's answers for the pending cells of a table."""

from dataclasses import dataclass

import numpy as np

from lasrepair.v1.snapshot import Repairs, Snapshot
from lasrepair.v1.table import Cells, Floats, Mask, Texts


@dataclass(frozen=True, eq=False)
class Predictions:
    """One entry for each of `cells`. A confidence of 0 means that there is nothing to offer."""

    cells: Cells
    values: Texts
    confidences: Floats
    reasons: Texts

    def guesses(self) -> Repairs:
        return Repairs(self.cells, self.values, self.confidences)

    def repairs(self) -> Repairs:
        offered = self.confidences > 0
        return Repairs(self.cells[offered], self.values[offered], self.confidences[offered])


def changed(snapshot: Snapshot, before: Repairs, after: Repairs) -> Mask:
    """(pending cells,): where the two lists of repairs leave different text in the table."""
    differs: Mask = _written(snapshot, before) != _written(snapshot, after)
    return differs


def _written(snapshot: Snapshot, repairs: Repairs) -> Texts:
    pending, width = snapshot.pending, snapshot.table.shape[1]
    values = snapshot.table.at(pending)
    places = np.searchsorted(pending.keys(width), repairs.cells.keys(width))
    values[places] = repairs.values
    return values
