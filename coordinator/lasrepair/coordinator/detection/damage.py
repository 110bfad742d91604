"""Marks that damaged text bears in any column."""

import re

import numpy as np

from lasrepair.coordinator.detection.verdicts import Signal, Verdicts
from lasrepair.v1.table import Ints, Mask, Texts

_SEARCHED = 2000
# Each expression starts with a literal or a class, which keeps a search over millions quick.
_MARKS = {
    "it has a broken character": r"[\ufffd\x00-\x08\x0e-\x1f\x80-\x9f]|Ã[\xa0-\xbf]|â€",
    "it has a leftover escape": r"&(?:amp|lt|gt|quot|nbsp|#\d+);|''(?<=\w'')\w|\\['\"]",
}
_PADDED = "it has stray spaces at an end"


def fit_damage(values: Texts, counts: Ints) -> dict[str, float]:
    """For each mark, the probability that it is damage. On many cells, it is the column's way."""
    return {
        reason: float(np.interp(counts[found].sum() / max(counts.sum(), 1), [0.2, 0.5], [0.8, 0.1]))
        for reason, found in _marked(values).items()
    }


def judge_damage(values: Texts, filled: Mask, fitted: dict[str, float], verdicts: Verdicts) -> None:
    for reason, found in _marked(values).items():
        verdicts.suspect(found & filled, fitted.get(reason, 0), Signal.DAMAGE, reason)


def _marked(values: Texts) -> dict[str, Mask]:
    parts = [value[:_SEARCHED] for value in values]
    ends = np.cumsum(np.fromiter(map(len, parts), np.int64, len(parts)) + 1)
    joined = "\n".join(parts)
    found = {_PADDED: np.array([value != value.strip() for value in values], bool)}
    for reason, expression in _MARKS.items():
        starts = [match.start() for match in re.finditer(expression, joined)]
        found[reason] = np.zeros(len(parts), dtype=bool)
        found[reason][np.searchsorted(ends, starts, side="right")] = True
    return found
