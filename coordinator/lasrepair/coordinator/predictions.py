"""A corrector's answers for the pending cells of a table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lasrepair.coordinator.confidence import TopTokens
from lasrepair.v1.snapshot import Repairs, Snapshot
from lasrepair.v1.table import Cells, Floats, Ints, Mask, Texts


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


@dataclass(frozen=True, eq=False)
class Answers:
    """What a model said of the pending cells, when it was shown these repairs as context."""

    model: str
    shown: Repairs
    predictions: Predictions
    top: TopTokens

    def moved_rows(self, table: Snapshot) -> Ints:
        """The rows in which a pending cell now has another repair beside it."""
        pending = table.pending
        confidences = np.zeros((2, len(pending)))
        for own, repairs in zip(confidences, (self.shown, table.repairs), strict=True):
            own[_places(table, repairs)] = repairs.confidences
        moved = changed(table, self.shown, table.repairs) | (confidences[0] != confidences[1])
        return pending[moved & (np.bincount(pending.rows)[pending.rows] > 1)].distinct_rows()

    def with_rows(
        self, rows: Ints, new: Predictions, top: TopTokens
    ) -> tuple[Predictions, TopTokens]:
        """The answers, with new ones for the pending cells of some rows."""
        old, here = self.predictions, np.isin(self.predictions.cells.rows, rows)

        def merged(before: NDArray[Any], after: NDArray[Any]) -> NDArray[Any]:
            both = before.copy()
            both[here] = after
            return both

        return Predictions(
            old.cells,
            merged(old.values, new.values),
            merged(old.confidences, new.confidences),
            merged(old.reasons, new.reasons),
        ), TopTokens(merged(self.top.tokens, top.tokens), merged(self.top.logits, top.logits))


def changed(snapshot: Snapshot, before: Repairs, after: Repairs) -> Mask:
    """(pending cells,): where the two lists of repairs leave different text in the table."""
    differs: Mask = _written(snapshot, before) != _written(snapshot, after)
    return differs


def _written(snapshot: Snapshot, repairs: Repairs) -> Texts:
    values = snapshot.table.at(snapshot.pending)
    values[_places(snapshot, repairs)] = repairs.values
    return values


def _places(snapshot: Snapshot, repairs: Repairs) -> Ints:
    """Where each repair stands among the pending cells."""
    width = snapshot.table.shape[1]
    return np.searchsorted(snapshot.pending.keys(width), repairs.cells.keys(width))
