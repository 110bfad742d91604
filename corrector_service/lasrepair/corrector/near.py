"""Finding the strings of a list that are a few edits from another."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA

# These bound the work.
_SCAN_CHARACTERS = 120_000
_TEXTS_AT_ONCE = 128
_WINDOW = 60
_MAX_EDITS = 40


class NearIndex:
    def __init__(self, ordered: Sequence[str]) -> None:
        """`ordered` is sorted and distinct."""
        self._ordered = ordered
        self._scan = sum(map(len, ordered)) <= _SCAN_CHARACTERS

    def near(self, texts: Sequence[str], max_edits: Sequence[int], limit: int) -> list[list[str]]:
        """For each text, the closest strings first, without the text itself."""
        found = []
        step = _TEXTS_AT_ONCE if self._scan else 1
        for start in range(0, len(texts), step):
            some = texts[start : start + step]
            pool = self._ordered if self._scan else self._neighbours(some[0])
            edits = process.cdist(
                some, pool, scorer=OSA.distance, score_cutoff=_MAX_EDITS, dtype=np.uint8
            )
            for row, most in zip(edits, max_edits[start : start + step], strict=True):
                close = np.flatnonzero((row > 0) & (row <= min(most, _MAX_EDITS)))
                found.append(
                    [pool[i] for i in close[np.argsort(row[close], kind="stable")[:limit]]]
                )
        return found

    def _neighbours(self, text: str) -> list[str]:
        """The strings that sort near the text, read forwards or backwards.

        An edit leaves the start or the end intact, so a match is among them. This keeps the cost
        of a look-up flat however many strings there are.
        """
        backwards = (value[::-1] for value in _around(self._reversed, text[::-1]))
        return sorted({*_around(self._ordered, text), *backwards})

    @cached_property
    def _reversed(self) -> list[str]:
        return sorted(value[::-1] for value in self._ordered)


def _around(ordered: Sequence[str], text: str) -> Sequence[str]:
    place = bisect_left(ordered, text)
    return ordered[max(place - _WINDOW, 0) : place + _WINDOW]
