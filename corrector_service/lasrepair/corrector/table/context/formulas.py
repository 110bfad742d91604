"""Predicting by arithmetic: a number that is a sum, difference, product or ratio of others."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from lasrepair.corrector.table.context.estimates import Estimate
from lasrepair.corrector.table.context.predictor import (
    Choices,
    Predictor,
    Voter,
    Votes,
    listed,
    votes_from_shares,
)
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.search import Score, Search
from lasrepair.corrector.table.text.lexicon import ValueIds
from lasrepair.corrector.values.numerals import NumberStyle
from lasrepair.v1.table import Floats

_OFFSETS = np.arange(-3, 4)
_MIN_NEAR_SHARE = 0.3  # A stated prior: so many values must lie within `_OFFSETS` of the estimate.
_MAX_STEPS = 1e15  # Past it, a float no longer holds every whole number.
_ROUND_HALF_UP = 0.500001


@dataclass(frozen=True)
class Formula(Predictor):
    STORED_AS = "Formula"

    estimate: Estimate
    style: NumberStyle
    shares: tuple[float, ...]
    """How often the true value is each of `_OFFSETS` last digits from the estimate."""

    @property
    def inputs(self) -> tuple[int, ...]:
        return self.estimate.columns

    @staticmethod
    def measure(estimate: Estimate, style: NumberStyle, rows: Rows, truth: Floats) -> Formula:
        offsets = _steps(truth, style) - _steps(estimate(rows), style)
        hits = (offsets[:, None] == _OFFSETS).sum(axis=0)
        free = len(estimate.coefficients)  # So many rows fit whatever the truth.
        shares = hits / (np.isfinite(offsets).sum() + free / 2)
        return Formula(estimate, style, tuple(shares.tolist()))

    @staticmethod
    def measured(search: Search) -> list[Formula]:
        if not (style := search.target.lexicon.number_style):
            return []
        rows, _ = search.examples
        return [Formula.measure(each, style, rows, search.numbers) for each in search.estimates]

    @staticmethod
    def find(search: Search) -> Iterable[Score]:
        near = (each for each in Formula.measured(search) if sum(each.shares) > _MIN_NEAR_SHARE)
        return map(search.score, near)

    def index(self, memory: Rows, target: Target) -> Voter:
        return self.vote

    def reasons(self, choices: Choices, votes: Votes) -> list[str]:
        return [self.reason(choices.rows.table.names)] * len(choices.at)

    def reason(self, names: Sequence[str]) -> str:
        return f"computed from {listed(names, self.inputs)}"

    def vote(self, rows: Rows, candidates: ValueIds) -> Votes:
        shares = np.array(self.shares)
        steps = _steps(self.estimate(rows), self.style)[:, None] + _OFFSETS[shares > 0]
        distinct, places = np.unique(steps, return_inverse=True)
        scale = -self.style.max_decimals
        values = [
            self.style.write(Decimal(int(step)).scaleb(scale)) if abs(step) < _MAX_STEPS else None
            for step in distinct.tolist()
        ]
        ids = candidates.ids(values)[places.reshape(steps.shape)]
        return votes_from_shares(ids, shares[shares > 0], rows.visible(self.inputs))


def _steps(numbers: Floats, style: NumberStyle) -> Floats:
    """The numbers in units of the column's last digit."""
    steps: Floats = np.floor(numbers * 10.0**style.max_decimals + _ROUND_HALF_UP)
    return steps
