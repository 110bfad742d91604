"""What all predictors have in common. A predictor names a cell's value from its context."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from lasrepair.corrector.census import Census
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.text.lexicon import ValueIds
from lasrepair.v1.table import Floats, Ints, Mask, Texts

if TYPE_CHECKING:
    from lasrepair.corrector.table.context.search import Score, Search

_MIN_DOUBT = 1e-3  # A predictor that was never wrong still has finite odds.


@dataclass(frozen=True, eq=False)
class Votes:
    ids: Ints
    """(rows, m): the values voted for, or -1. A value may stand twice."""
    weights: Floats
    """(rows, m): the weight of each vote."""
    total: Floats
    """(rows,): all the weight cast, also for values that `ids` has no room for."""
    visible: Mask
    """(rows,): whether the predictor could read its columns."""

    @property
    def lists_all(self) -> bool:
        """Whether `ids` has room for every value that got a vote."""
        return True

    def weight_of(self, candidates: Ints) -> Floats:
        """The weight cast for each of (rows, candidates)."""
        matches = candidates[:, :, None] == self.ids[:, None, :]
        weights: Floats = (matches * self.weights[:, None, :]).sum(axis=2)
        return weights


def votes_from_shares(ids: Ints, shares: Floats, visible: Mask) -> Votes:
    """The votes of a predictor that knows how often it is right. Its weights are those odds."""
    shares = shares * (ids >= 0)
    odds = shares / np.maximum(1 - shares.sum(axis=1, keepdims=True), _MIN_DOUBT)
    return Votes(ids, odds, odds.sum(axis=1), visible)


Voter = Callable[[Rows, ValueIds], Votes]


@dataclass(frozen=True, eq=False)
class Choices:
    """The values that were chosen for some of the rows that a predictor voted on."""

    rows: Rows
    at: Ints
    ids: Ints
    values: Texts
    column: int
    census: Census

    @property
    def name(self) -> str:
        return self.rows.table.names[self.column]


class Predictor(ABC):
    """A frozen description, which is what a model stores. Its index is built again on loading."""

    STORED_AS: ClassVar[str]
    MAX_DOUBT_LEFT: ClassVar[float] = 0.5
    """The share of doubt that it may leave and still back a change of meaning. A stated prior."""

    @property
    @abstractmethod
    def inputs(self) -> tuple[int, ...]:
        """The columns that the predictor reads."""

    @staticmethod
    @abstractmethod
    def find(search: Search) -> Iterable[Score]:
        """Try the predictors of this kind that may predict the column."""

    @staticmethod
    def find_more(search: Search) -> Iterable[Score]:
        """Try costlier predictors. This is called only if none has settled the column."""
        return ()

    @abstractmethod
    def index(self, memory: Rows, target: Target) -> Voter: ...

    @abstractmethod
    def reasons(self, choices: Choices, votes: Votes) -> list[str]:
        """The evidence for each choice, in a few words."""


def listed(names: Sequence[str], columns: Sequence[int]) -> str:
    *most, last = (names[k] for k in columns)
    return f"{', '.join(most)} and {last}" if most else last
