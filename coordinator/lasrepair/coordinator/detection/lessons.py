"""What labels teach about the look of a column's wrong values."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from rapidfuzz.distance import LCSseq

from lasrepair.coordinator.detection.verdicts import Signal, Verdicts
from lasrepair.coordinator.shapes import shapes_of
from lasrepair.v1.table import Column, Floats, Ints, Mask, Texts

_START, _END = "\x02", "\x03"
_MAX_MARKS = 50
_REASON = "it looks like cells that the labels corrected"


@dataclass(frozen=True)
class Lessons:
    right: frozenset[str] = frozenset()
    """Values that a label gave."""
    wrong: dict[str, float] = field(default_factory=dict)
    """Values that labels always replaced, with the probability that one is wrong elsewhere."""
    marks: dict[str, float] = field(default_factory=dict)
    """The same for pieces of a shape."""

    @staticmethod
    def fit(dirty: Texts, labels: Texts, filled: Mask) -> Lessons:
        """From one column's labelled cells, of which `filled` were not missing."""
        right = frozenset(labels)
        before, after = ([_framed(s) for s in shapes_of(v).cells()] for v in (dirty, labels))
        kept = Counter(mark for shape in after for mark in _marks(shape))
        removed, cut, reordered = Counter[str](), Counter[str](), Counter[str]()
        for k in np.flatnonzero(filled & (dirty != labels)):
            old, new = dirty[k][:1000], labels[k][:1000]
            gone = sorted(_marks(before[k]) - _marks(after[k]))
            removed.update(gone)
            if LCSseq.similarity(old, new) == len(new):
                cut.update(gone)
            if before[k] == after[k] and _parts(old) == _parts(new):
                reordered[before[k]] += 1
        # One typo that happens to change the shape is no rule; one cut, or a repeat, is.
        marks = {
            mark: (count + 0.6) / (count + kept[mark] + 1)
            for mark, count in removed.most_common(_MAX_MARKS)
            if (count >= 2 or cut[mark]) and count >= 5 * kept[mark]
        }
        seen = Counter(before)
        marks |= {shape: n / (seen[shape] + 0.5) for shape, n in reordered.items() if n >= 3}
        swaps = Counter(zip(dirty[filled], labels[filled], strict=True))
        wrong = {old: 0.85 for (old, _), n in swaps.items() if n >= 2 and old not in right}
        return Lessons(right, wrong, marks)

    def judge(self, values: Texts, shapes: Column, filled: Mask, verdicts: Verdicts) -> None:
        if not self.right:
            return
        right = np.array([value in self.right for value in values], bool)
        verdicts.probabilities[right & filled] = 0
        if self.wrong:
            wrong = np.array([self.wrong.get(value, 0) for value in values])
            verdicts.suspect(filled, wrong[filled], Signal.LIKE_A_LABEL, _REASON)
        framed = [_framed(shape) for shape in shapes.values] if self.marks else []
        for mark, probability in self.marks.items():
            marked = np.array([mark in shape for shape in framed], bool)[shapes.codes]
            verdicts.suspect(marked & filled, probability, Signal.SYSTEMATIC, _REASON)


def signal_shifts(probabilities: Floats, signals: Ints, wrong: Mask) -> dict[int, float]:
    """For each signal, the move in log odds that best fits the labelled cells that it raised."""
    shifts = np.linspace(-6, 6, 49)[:, None]
    best = {}
    for signal in set(signals[probabilities > 0].tolist()):
        here = (signals == signal) & (probabilities > 0)
        moved = shifted(probabilities[here], shifts)
        fit = np.log(np.where(wrong[here], moved, 1 - moved) + 1e-9).sum(axis=1)
        best[signal] = float(shifts[np.argmax(fit - shifts[:, 0] ** 2 / 12), 0])
    return best


def shifted(probabilities: Floats, shift: float | Floats) -> Floats:
    raised = probabilities * np.exp(shift)
    return np.asarray(raised / (raised + 1 - probabilities))


def _framed(shape: str) -> str:
    return _START + shape + _END


def _marks(framed: str) -> set[str]:
    return {a + b for a, b in pairwise(framed)}


def _parts(text: str) -> list[str]:
    return sorted(part.lstrip("0") for part in re.findall(r"\w+", text))
