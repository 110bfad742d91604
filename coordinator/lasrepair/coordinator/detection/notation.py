"""How a column writes its numbers."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from lasrepair.coordinator.detection.verdicts import Signal, Verdicts
from lasrepair.v1.table import Ints, Mask, Texts

_SENTINEL = re.compile(r"-(1|99+)(\.0+)?")


@dataclass(frozen=True)
class Notation:
    decimals: int | None
    """The digits after the point, if they are fixed. At 0, only a needless ".0" breaks it."""
    unsigned: bool
    """No number is negative, so -1 or -999 stands for a missing one."""

    @staticmethod
    def fit(numbers: Texts, counts: Ints) -> Notation:
        places = _decimals(numbers)
        usual = int(np.bincount(places, counts).argmax())
        share = counts[places == usual].sum() / counts.sum()
        # Decimals that are kept even where they end in 0 are fixed on purpose.
        zeros = sum(number[-1] == "0" for number in numbers[places == usual])
        fixed = (share >= 0.9 and zeros >= 3) if usual else share >= 0.7
        negative = [number for number in numbers if number[0] == "-"]
        unsigned = (
            len(numbers) >= 10 and len(negative) <= 2 and all(map(_SENTINEL.fullmatch, negative))
        )
        return Notation(usual if fixed else None, unsigned)

    def judge(self, values: Texts, numeric: Mask, verdicts: Verdicts) -> None:
        places, numbers = np.flatnonzero(numeric), values[numeric]
        if self.decimals:
            odd = _decimals(numbers) != self.decimals
            reason = f"the column's numbers have {self.decimals} decimal{'s' * (self.decimals > 1)}"
            verdicts.suspect(places[odd], 0.7, Signal.PATTERN, reason)
        elif self.decimals == 0:
            odd = np.array([number.endswith((".0", ".00")) for number in numbers], bool)
            reason = "the column's whole numbers have no decimals"
            verdicts.suspect(places[odd], 0.8, Signal.PATTERN, reason)
        if self.unsigned:
            odd = np.array([n[0] == "-" and bool(_SENTINEL.fullmatch(n)) for n in numbers], bool)
            reason = "a placeholder, where no other number is negative"
            verdicts.suspect(places[odd], 0.6, Signal.SENTINEL, reason)


def _decimals(numbers: Texts) -> Ints:
    return np.array([len(number.partition(".")[2]) for number in numbers], dtype=np.int64)
