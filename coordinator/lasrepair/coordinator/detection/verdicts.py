"""What the signals say of each distinct value of one column."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from lasrepair.v1.table import Floats, Ints, Mask, Texts


class Signal(IntEnum):
    """Saved detectors hold these numbers."""

    NONE = 0
    BLANK = 1
    PLACEHOLDER = 2
    PATTERN = 3
    DAMAGE = 4
    SPELLING = 5
    STAMP = 6
    LIKE_A_LABEL = 7
    SYSTEMATIC = 8
    STATED = 9
    SENTINEL = 10


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Parallel arrays, filled in place. The strongest suspicion of each value wins."""

    probabilities: Floats
    signals: Ints
    reasons: Texts

    @staticmethod
    def clear(size: int) -> Verdicts:
        return Verdicts(
            np.zeros(size, np.float32), np.zeros(size, np.int8), np.full(size, "", object)
        )

    def part(self, which: slice | Ints) -> Verdicts:
        """A view for a slice, and otherwise a copy."""
        return Verdicts(self.probabilities[which], self.signals[which], self.reasons[which])

    def suspect(
        self, which: Mask | Ints, probability: float | Floats, signal: Signal, reason: str | Texts
    ) -> None:
        """`probability` and `reason` are for all of `which`, or for each."""
        places = which.nonzero()[0] if which.dtype == bool else which
        if not len(places):
            return
        stronger = probability > self.probabilities[places]
        places = places[stronger]
        self.probabilities[places] = np.broadcast_to(probability, stronger.shape)[stronger]
        self.signals[places] = signal
        self.reasons[places] = reason if isinstance(reason, str) else reason[stronger]


def quoted(value: str) -> str:
    """For a reason, which is one short line."""
    return '"' + " ".join(value[:40].splitlines()) + "…" * (len(value) > 40) + '"'
