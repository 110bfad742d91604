"""Finding the strings of a list that are a few edits from another."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property

from rapidfuzz import process
from rapidfuzz.distance import OSA

_SCAN_CHARACTERS = 200_000
_WINDOW = 150
_MAX_EDITS = 40


class NearIndex:
    def __init__(self, ordered: Sequence[str]) -> None:
        """`ordered` is sorted and distinct."""
        self._ordered = ordered
        self._scan = sum(map(len, ordered)) <= _SCAN_CHARACTERS

    def near(self, text: str, limit: int, max_edits: int) -> list[str]:
        """The closest first, without `text` itself."""
        found = process.extract(
            text,
            self._ordered if self._scan else self._neighbours(text),
            scorer=OSA.distance,
            score_cutoff=min(max_edits, _MAX_EDITS),
            limit=limit + 1,
        )
        return [value for value, edits, _ in found if edits][:limit]

    def _neighbours(self, text: str) -> list[str]:
        """An edit leaves the start or the end intact, so a match sorts nearby one way or the other.

        This keeps the cost of a look-up flat however many strings there are.
        """
        backwards = (value[::-1] for value in _around(self._reversed, text[::-1]))
        return sorted({*_around(self._ordered, text), *backwards})

    @cached_property
    def _reversed(self) -> list[str]:
        return sorted(value[::-1] for value in self._ordered)


def _around(ordered: Sequence[str], text: str) -> Sequence[str]:
    place = bisect_left(ordered, text)
    return ordered[max(place - _WINDOW, 0) : place + _WINDOW]
