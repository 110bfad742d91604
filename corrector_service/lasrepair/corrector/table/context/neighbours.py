"""Predicting from closeness: the values in rows that sort next to this one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lasrepair.corrector.arrays import MIX
from lasrepair.corrector.table.context.estimates import Estimate
from lasrepair.corrector.table.context.formulas import Formula
from lasrepair.corrector.table.context.keys import Key
from lasrepair.corrector.table.context.predictor import Choices, Predictor, Voter, Votes, listed
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.search import CLEAR_GAIN, Score, Search, number_style
from lasrepair.corrector.table.text.lexicon import ValueIds
from lasrepair.v1.table import Mask

_SORTED_BYTES = 24
# Stated priors.
_REACHES = 2, 10
_REACH_BY_ESTIMATE = 12
_EXACT_SHARE = 0.9  # An estimate that is exact so often needs no neighbours.
_FALL_OFF = 4  # The farthest row's vote counts 1 / (1 + this) of the nearest's.


@dataclass(frozen=True)
class Neighbours(Predictor):
    STORED_AS = "Neighbours"
    MAX_DOUBT_LEFT = 0.1  # They count as a key only if they agree as the rows of one range do.

    columns: tuple[int, ...]
    reach: int
    """How many rows vote on each side."""
    estimate: Estimate | None = None
    """What to sort by; without it, the one column's text."""

    @property
    def inputs(self) -> tuple[int, ...]:
        return self.columns

    @staticmethod
    def find(search: Search) -> Iterator[Score]:
        """Try neighbours that are sorted by a regression on several columns."""
        for formula in Formula.measured(search):
            if max(formula.shares) < _EXACT_SHARE and len(formula.inputs) > 1:
                yield search.score(Neighbours(formula.inputs, _REACH_BY_ESTIMATE, formula.estimate))

    @staticmethod
    def find_more(search: Search) -> Iterator[Score]:
        """Try neighbours by one column whose values seldom repeat, as text or as numbers."""
        for k in filter(search.is_sparse, search.context):
            style = number_style(search.rows, k)
            orders = [None, Estimate((k,), (style,), (1.0, 0.0), False)] if style else [None]
            options = (Neighbours((k,), reach, order) for order in orders for reach in _REACHES)
            best = max(map(search.score, options), key=lambda score: score.gain)
            if best.gain > search.score(Key((k,))).gain + CLEAR_GAIN:
                yield best

    def index(self, memory: Rows, target: Target) -> Voter:
        keys, usable = self._sort_keys(memory)
        voters = target.rows[usable[target.rows]]
        # Ties are scattered, so that nothing is learned from the order of the file.
        voters = voters[np.argsort(voters * MIX)]
        voters = voters[np.argsort(keys[voters], kind="stable")]
        ordered, voters = keys[voters], np.append(voters, -1)

        def vote(rows: Rows, candidates: ValueIds) -> Votes:
            keys, visible = self._sort_keys(rows)
            middle = (ordered.searchsorted(keys) + ordered.searchsorted(keys, side="right")) // 2
            places = middle[:, None] + np.arange(-self.reach, self.reach + 1)
            near = voters[np.where((places >= 0) & (places < len(ordered)), places, -1)]
            # A window has one place to spare, for the row itself; other rows give up the last.
            others = near != np.where(rows.origin >= 0, rows.origin, -2)[:, None]
            near = np.take_along_axis(near, np.argsort(~others, axis=1, kind="stable"), 1)[:, :-1]
            distance = np.abs(np.arange(-self.reach, self.reach) + 0.5)
            cast = (near >= 0) & visible[:, None]
            weights = cast * target.weights[near] / (1 + _FALL_OFF * distance / self.reach)
            ids = np.where(cast, target.ids[near], -1)
            return Votes(ids, weights, weights.sum(axis=1), visible)

        return vote

    def reasons(self, choices: Choices, votes: Votes) -> list[str]:
        cast = votes.weights[choices.at] > 0
        agreeing = (cast & (votes.ids[choices.at] == choices.ids[:, None])).sum(axis=1)
        which = f"closest by {listed(choices.rows.table.names, self.columns)}"
        return [
            f"{some} of the {voters} unflagged rows {which} have this {choices.name}"
            for some, voters in zip(agreeing.tolist(), cast.sum(axis=1).tolist(), strict=True)
        ]

    def _sort_keys(self, rows: Rows) -> tuple[NDArray[Any], Mask]:
        if self.estimate:
            numbers = self.estimate(rows)
            return numbers, np.isfinite(numbers)
        column = rows.table.columns[self.columns[0]]
        heads = [value[:_SORTED_BYTES].encode(errors="replace") for value in column.values]
        return np.array(heads, dtype=f"S{_SORTED_BYTES}")[column.codes], rows.visible(self.columns)
