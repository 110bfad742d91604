"""A table's flagged cells, from the user's list, from the detector, or from both."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lasrepair.coordinator.detection.findings import Findings
from lasrepair.coordinator.detection.rules import Rules
from lasrepair.coordinator.predictions import Predictions
from lasrepair.v1.snapshot import Repairs, Snapshot
from lasrepair.v1.table import Cells, Floats, Mask, Texts


@dataclass(frozen=True, eq=False)
class Flags:
    given: Snapshot
    """As uploaded."""
    rules: Rules
    findings: Findings | None = None

    @cached_property
    def snapshot(self) -> Snapshot:
        """With the findings flagged too."""
        if self.findings is None:
            return self.given
        shape = self.given.table.shape
        either = self.given.flagged.mask(shape) | self.findings.cells.mask(shape)
        return replace(self.given, flagged=Cells.where(either))

    def confidences(self, predictions: Predictions) -> Floats:
        """(pending cells,): lowered where only the detector says that the cell is wrong."""
        confidences = predictions.confidences.copy()
        if self.findings is not None:
            found = self._only_found
            guesses = Repairs(
                predictions.cells[found], predictions.values[found], confidences[found]
            )
            confidences[found] = self.findings.temper(self.given.table, guesses)
        return confidences

    def reasons(self) -> Texts:
        """(pending cells,): why the detector flagged each; empty for the user's own."""
        reasons = np.full(len(self.snapshot.pending), "", dtype=object)
        if self.findings is not None:
            cells = self.findings.cells
            added = self.snapshot.pending_mask & ~self.given.pending_mask
            reasons[self._only_found] = (
                "flagged: " + self.findings.reasons[added[cells.rows, cells.columns]]
            )
        return reasons

    @cached_property
    def _only_found(self) -> Mask:
        pending = self.snapshot.pending
        return ~self.given.pending_mask[pending.rows, pending.columns]
