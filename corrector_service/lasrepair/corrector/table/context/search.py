"""Scoring a predictor by how well it names known values that are hidden from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lasrepair.corrector.arrays import sample, spread
from lasrepair.corrector.table.context.estimates import Estimate, find_estimates
from lasrepair.corrector.table.context.predictor import Predictor, Voter
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.text.lexicon import ValueIds
from lasrepair.corrector.values.numerals import NumberStyle
from lasrepair.v1.table import Floats, Ints

NEW_VALUE = 1e-5
"""The stand-in for the chance of any one value that was never seen."""
MIN_GAIN = 0.005
"""The least gain that makes a predictor worth keeping: in nats a row, as are the next two."""
CLEAR_GAIN = 4 * MIN_GAIN
_SETTLED = 0.03
# These bound the work.
MAX_COMBINED = 9
_HIDDEN_ROWS = 2_000
_FIT_ROWS = 600
_STYLE_SAMPLE = 100
# Stated priors.
_SMOOTHINGS = np.logspace(-2.5, 3, 12)
_ASSUMED_MISSES = 0.3  # Lone votes taken as wrong, so that a few lucky rows earn no certainty.
_ROWS_FOR_FULL_MARGIN = 100
_SPARSE_ROWS_PER_VALUE = 8


@dataclass(frozen=True, eq=False)
class Score:
    predictor: Predictor
    voter: Voter
    smoothing: float
    """The weight of votes at which the predictor is half believed."""
    gain: float
    """The predictor's gain over the base in nats a row, less one standard error."""
    beliefs: Floats
    """The probability that the predictor gave each hidden value."""


class Search:
    """A trial of predictors on known cells, which are hidden from them.

    The cells' context holds no repairs, which may have been made from them.
    """

    def __init__(
        self,
        memory: Rows,
        target: Target,
        context: Sequence[int],
        hidden: int,
        rng: np.random.Generator,
    ) -> None:
        self.memory, self.target, self.context, self._rng = memory, target, context, rng
        chosen = sample(target.rows, min(hidden, _HIDDEN_ROWS), rng)
        self.rows = memory.take(chosen, memory.trust[chosen] == 1)
        self._answers = target.ids[chosen, None]
        self._weights = target.weights[chosen] / target.weights[chosen].mean()
        frequency = target.frequency(self._answers, self.rows)[:, 0]
        self._base = np.maximum(frequency, NEW_VALUE * target.novelty)
        self._scores: dict[Predictor, Score] = {}

    def score(self, predictor: Predictor, over: Score | None = None) -> Score:
        """A predictor's gain over the column's frequencies, or `over` another's beliefs."""
        if not over and predictor in self._scores:
            return self._scores[predictor]
        base = over.beliefs if over else self._base
        voter = predictor.index(self.memory, self.target)
        votes = voter(self.rows, ValueIds(self.target.lexicon))
        right, smoothings = votes.weight_of(self._answers)[:, 0], _SMOOTHINGS[:, None]
        beliefs = (right + smoothings * base) / (votes.total + smoothings)
        gains = np.log(beliefs / base) * self._weights
        misses = _ASSUMED_MISSES * np.log(_SMOOTHINGS / (1 + _SMOOTHINGS))
        best = int(np.argmax(gains.sum(axis=1) + misses))
        margin = gains[best].std() / np.sqrt(len(base)) * min(len(base) / _ROWS_FOR_FULL_MARGIN, 1)
        gain = float(gains[best].mean() - margin)
        score = Score(predictor, voter, float(_SMOOTHINGS[best]), gain, beliefs[best].copy())
        return score if over else self._scores.setdefault(predictor, score)

    def settles(self, score: Score) -> bool:
        """Whether the predictor leaves next to no doubt wherever it can read its columns."""
        beliefs = score.beliefs[self.rows.visible(score.predictor.inputs)]
        return len(beliefs) > 0 and -np.log(beliefs).mean() < _SETTLED

    def is_sparse(self, k: int) -> bool:
        """Whether few rows share each value of column k."""
        return len(self.memory.table.columns[k].values) > len(self.memory) / _SPARSE_ROWS_PER_VALUE

    @cached_property
    def examples(self) -> tuple[Rows, list[str]]:
        """Some of the hidden rows, with their values, to fit formulas and derivations on."""
        chosen = self._rng.permutation(len(self.rows))[:_FIT_ROWS]
        values = self.target.lexicon.values
        return self.rows.take(chosen), [values[i] for i in self._answers[chosen, 0]]

    @cached_property
    def numbers(self) -> Floats:
        """The examples' values as numbers; none for a column of text."""
        style = self.target.lexicon.number_style
        return np.array([style.read(value) for value in self.examples[1]] if style else [])

    @cached_property
    def estimates(self) -> list[Estimate]:
        if not len(self.numbers):
            return []
        rows = self.examples[0]
        styles = [(k, style) for k in self.context if (style := number_style(rows, k))]
        return find_estimates(rows, dict(styles[:MAX_COMBINED]), self.numbers)


def number_style(rows: Rows, k: int) -> NumberStyle | None:
    column = rows.table.columns[k]
    shown: Ints = np.unique(column.codes[rows.visible((k,))])
    return NumberStyle.infer(spread(column.values[shown].tolist(), _STYLE_SAMPLE))
