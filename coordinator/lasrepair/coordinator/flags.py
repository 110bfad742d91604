"""A table's flagged cells, from the user's list, from the screen, or from both."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lasrepair.coordinator.predictions import Predictions
from lasrepair.serving.rules import Rules
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.suspects import FLAG_AT, MISSING_VALUE, Suspects
from lasrepair.v1.table import Cells, Floats, Ints, Mask

MIN_CONFIDENCE = 0.5
"""For a cell that the user says is wrong: a repair that is likelier right than not is a gain."""
MIN_DETECTED_CONFIDENCE = 0.85
"""For any other cell: one right value overwritten costs about as much as six that are mended."""


def needs_screen(given: Snapshot, *, detect_errors: bool, fill_blanks: bool) -> bool:
    return detect_errors or fill_blanks or given.flag_probabilities is not None


@dataclass(frozen=True, eq=False)
class Flags:
    given: Snapshot
    """As uploaded."""
    rules: Rules
    found: Suspects = field(default_factory=Suspects)
    """The pending cells whose probability of being wrong is the screen's to give."""

    @staticmethod
    def of(given: Snapshot, rules: Rules, suspects: Suspects, *, detect_errors: bool) -> Flags:
        """Without `detect_errors`, the screen adds only the blanks that the user wants filled."""
        shape, at = given.table.shape, (suspects.rows, suspects.columns)
        chances = given.flag_probabilities
        sure = (given.flagged if chances is None else given.flagged[chances == 1]).mask(shape)
        blanks = (suspects.probabilities == 1) & (suspects.error_types == MISSING_VALUE)
        added = suspects.probabilities >= FLAG_AT if detect_errors else blanks & rules.fill_blanks
        settled = sure | given.labels.cells.mask(shape)
        return Flags(given, rules, suspects[(added | given.pending_mask[at]) & ~settled[at]])

    @cached_property
    def snapshot(self) -> Snapshot:
        """With the screen's cells flagged too."""
        if not len(self.found) and self.given.flag_probabilities is None:
            return self.given
        shape = self.given.table.shape
        flagged = Cells.where(self.given.flagged.mask(shape) | self.found.cells.mask(shape))
        return replace(self.given, flagged=flagged, flag_probabilities=None, suspects=self.found)

    @property
    def needs_corrector(self) -> bool:
        return bool(len(self.rows_for_a_corrector))

    @cached_property
    def rows_for_a_corrector(self) -> Ints:
        """The rows in which a corrector could change the outcome for a cell."""
        found = self.found
        unsure = (found.confidences > 0) & (found.confidences < MIN_DETECTED_CONFIDENCE)
        asks = unsure & (found.probabilities >= MIN_DETECTED_CONFIDENCE)
        asks |= (found.open_shares >= FLAG_AT) | (found.probabilities == 1)
        return self.snapshot.pending[~self.among_pending(~asks)].distinct_rows()

    def predictions(self) -> Predictions:
        """The screen's own, for when no corrector is needed."""
        found = self.found
        return Predictions(found.cells, found.values, found.confidences, found.reasons)

    def thresholds(self, min_confidence: float | None) -> Floats:
        """(pending cells,): the least confidence at which a repair is written."""
        if min_confidence is not None:
            return np.full(len(self._is_found), min_confidence)
        detected = self.among_pending(self.found.probabilities < 1)
        return np.where(detected, MIN_DETECTED_CONFIDENCE, MIN_CONFIDENCE)

    def among_pending(self, which: Mask) -> Mask:
        """(pending cells,): true for these of the cells `found`."""
        mask = np.zeros(len(self._is_found), dtype=bool)
        mask[self._is_found] = which
        return mask

    @cached_property
    def _is_found(self) -> Mask:
        """(pending cells,)"""
        width = self.given.table.shape[1]
        return np.isin(self.snapshot.pending.keys(width), self.found.cells.keys(width))
