"""The distinct pairs of a dirty value and a candidate, which are what an error type judges."""

from dataclasses import dataclass, field

import numpy as np

from lasrepair.corrector.table.cases import OTHER, Cases
from lasrepair.corrector.table.errors.flagged import FlaggedValues
from lasrepair.corrector.values.missing import may_be_missing
from lasrepair.v1.table import Floats

_FROM_BLANK = 0.1
"""A stated prior: a blank seldom turns into text, and erasing a cell should need more proof."""


@dataclass(frozen=True)
class Channel:
    """One column's p(dirty | value): a mixture of the error types and of its formats."""

    weights: tuple[float, ...]
    """The mixture's weights: one for each of `ERROR_TYPES`, then one for each format."""
    placeholders: dict[str, float] = field(default_factory=dict)
    """Each placeholder's share among the placeholders."""
    noise: float = 1.0
    """The mean size of numeric noise."""


class Pairs:
    def __init__(self, cases: Cases, flagged: FlaggedValues) -> None:
        self.cases, self.flagged = cases, flagged
        self.dirty_values: list[str] = cases.dirty.values.tolist()
        self.dirty_is_missing = np.array([may_be_missing(text) for text in self.dirty_values])
        self.dirty, self.ids = cases.pair_dirty, cases.pair_ids
        self.differs = self.ids != cases.dirty_ids[self.dirty]
        erases = (self.ids == cases.values.ids([""])) & ~self.dirty_is_missing[self.dirty]
        self.replaces: Floats = self.differs * np.where(erases, _FROM_BLANK, 1.0)
        """How readily unrelated text replaces the candidate: 0 if that is the dirty value."""
        has_text = np.array([bool(text) for text in self.dirty_values])[self.dirty]
        self.written = np.flatnonzero(self.differs & (self.ids != OTHER) & has_text)
        """The pairs of two different texts, of which the dirty one is not blank."""
        self.values = cases.values.texts(self.ids[self.written])
        self.texts: list[str] = cases.dirty.values[self.dirty[self.written]].tolist()
        """For each of `written`, the dirty text. `values` has the candidate."""

    def __len__(self) -> int:
        return len(self.ids)

    def placed(self, amounts: Floats | list[float], elsewhere: float = 0) -> Floats:
        """(pairs,): the `amounts` at the `written` pairs, and `elsewhere` at the others."""
        found = np.full(len(self), float(elsewhere))
        found[self.written] = amounts
        return found
