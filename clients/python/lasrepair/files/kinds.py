"""Chooses a repair's type where each cell has its own, as in JSON Lines and workbooks."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from lasrepair.files.document import MisfitError
from lasrepair.v1.table import Column

TEXT, BLANK = "text", "blank"


class ColumnKinds:
    """What a column's cells are: text, blank, or the format's own kinds, named in the plural."""

    def __init__(
        self, column: Column, counts: Mapping[str, int], looks_like: Callable[[str], str]
    ) -> None:
        self._column, self._counts, self._looks_like = column, Counter(counts), looks_like

    def choose(self, value: str, restoring: bool = True) -> str:
        """`12` is a number where most of the column's cells that look like numbers are numbers."""
        held = [kind for kind, count in self._counts.most_common() if count and kind != BLANK]
        if not value:
            return BLANK if self._counts[BLANK] or held != [TEXT] else TEXT
        kind = self._looks_like(value)
        if kind in held and 2 * self._counts[kind] >= self._lookalikes[kind]:
            return kind
        if held and TEXT not in held and not restoring:
            raise MisfitError(f"the column holds {held[0]}, and this value is not one")
        return TEXT

    @cached_property
    def _lookalikes(self) -> Counter[str]:
        found = Counter[str]()
        uses = np.bincount(self._column.codes, minlength=len(self._column.values))
        for value, count in zip(self._column.values, uses.tolist(), strict=True):
            found[self._looks_like(value)] += count
        return found
