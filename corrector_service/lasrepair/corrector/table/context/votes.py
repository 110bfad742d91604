"""What every witness has in common. A witness is one way for context to name a cell's value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.text.lexicon import Candidates
from lasrepair.v1.table import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Votes:
    ids: Ints
    """(rows, m): the values voted for, or -1. A value may stand twice."""
    weights: Floats
    """(rows, m)"""
    total: Floats
    """(rows,): all the weight cast, also for values that `ids` has no room for."""
    visible: Mask
    """(rows,): whether the witness could read its columns."""

    def weight_of(self, candidates: Ints) -> Floats:
        """(rows, candidates)"""
        weights = np.zeros(candidates.shape)
        for ids, weight in zip(self.ids.T, self.weights.T, strict=True):
            weights += (candidates == ids[:, None]) * weight[:, None]
        return weights

    def tally(self, chosen: Ints) -> tuple[Ints, Ints]:
        """How many voters named each row's chosen value, and how many there were."""
        cast = self.weights > 0
        return (cast & (self.ids == chosen[:, None])).sum(axis=1), cast.sum(axis=1)


def votes_from_shares(ids: Ints, shares: Floats, visible: Mask) -> Votes:
    """For a witness that knows how often it is right. Its weights are those odds."""
    shares = shares * (ids >= 0)
    odds = shares / np.maximum(1 - shares.sum(axis=1, keepdims=True), 1e-3)
    return Votes(ids, odds, odds.sum(axis=1), visible)


Voter = Callable[[Rows, Candidates], Votes]


class Witness(Protocol):
    """A frozen description, which is what a model stores. Its index is built again on loading."""

    @property
    def columns(self) -> tuple[int, ...]: ...

    def index(self, memory: Rows, target: Target) -> Voter: ...

    def reason(self, names: Sequence[str], target: str, agreeing: int, voters: int) -> str: ...


def listed(names: Sequence[str], columns: Sequence[int]) -> str:
    *most, last = (names[k] for k in columns)
    return f"{', '.join(most)} and {last}" if most else last
