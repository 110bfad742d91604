"""Values that the rest of a row settles: by a formula, or as text that is built from other cells.

The predictors are the `table` corrector's. Here a quick test picks the columns worth a search.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.corrector.screen.profile import Profile
from lasrepair.corrector.table.context.derivations import Derivation, find_derivations
from lasrepair.corrector.table.context.estimates import exact_inputs, find_estimates
from lasrepair.corrector.table.context.formulas import Formula
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.corrector.table.text.lexicon import Lexicon, ValueIds
from lasrepair.corrector.values.numbers import NumberFormat
from lasrepair.v1.table import Ints, Texts, texts

# These only bound what is looked at.
_SAMPLE_ROWS = 300
_TRIAL_ROWS = 24
_MIN_VALUES = 6
_MIN_HOLD = 0.8
_MIN_OVERLAP = 0.7
_MAX_INPUTS = 4
_MIN_PIECE = 2


@dataclass(frozen=True)
class Computed:
    predictor: Formula | Derivation
    hold: float
    """The share of the rows tried whose value it gave exactly."""
    trials: int
    """How many distinct values the rows tried had."""

    def values(self, rows: Rows) -> Texts:
        """The computed value of each row; None where the predictor cannot read its inputs."""
        candidates = ValueIds(Lexicon(()))
        votes = self.predictor.vote(rows, candidates)
        best = votes.ids[np.arange(len(rows)), votes.weights.argmax(axis=1)]
        return np.array([candidates.text(i) if i >= 0 else None for i in best], dtype=object)


def find_computed(j: int, rows: Rows, profiles: Sequence[Profile]) -> Computed | None:
    """The best formula or derivation for column j, if there is a good one."""
    known: Ints = np.flatnonzero(rows.visible((j,)))
    rows = rows.take(np.random.default_rng(0).permutation(known)[:_SAMPLE_ROWS])
    truth = rows.table.columns[j].cells()
    if len(set(truth)) < _MIN_VALUES:
        return None
    best = None
    for predictor in _formulas(j, rows, profiles) or _derivations(j, rows, truth):
        made = Computed(predictor, 0, 0).values(rows)
        tried = np.not_equal(made, np.array(None))
        hold = float((made == truth).sum() / (tried.sum() + 1))
        if hold >= (best.hold if best else _MIN_HOLD):
            best = Computed(predictor, hold, len(set(truth[tried])))
    return best


def _formulas(j: int, rows: Rows, profiles: Sequence[Profile]) -> list[Formula]:
    formats = {k: profile.writing.format for k, profile in enumerate(profiles)}
    styles = {k: found.style for k, found in formats.items() if isinstance(found, NumberFormat)}
    if (style := styles.pop(j, None)) is None:
        return []
    truth = rows.numbers(j, style)
    inputs = exact_inputs(rows, styles, truth, style)
    estimates = find_estimates(rows, {k: styles[k] for k in inputs}, truth)
    formulas = (Formula.measure(estimate, style, rows, truth) for estimate in estimates)
    return [formula for formula in formulas if max(formula.shares) >= _MIN_HOLD]


def _derivations(j: int, rows: Rows, truth: Texts) -> list[Derivation]:
    values = texts(value.lower() for value in truth[:_TRIAL_ROWS])
    overlaps = {}
    for k, column in enumerate(rows.table.columns):
        cells = (cell.lower() for cell in column.cells()[:_TRIAL_ROWS])
        pairs = [
            (a, b) for a, b in zip(values, cells, strict=True) if min(len(a), len(b)) >= _MIN_PIECE
        ]
        overlaps[k] = sum(a in b or b in a for a, b in pairs) / len(values) * (k != j)
    inputs = sorted(
        (k for k in overlaps if overlaps[k] >= _MIN_OVERLAP), key=lambda k: -overlaps[k]
    )
    return find_derivations(rows, inputs[:_MAX_INPUTS], truth.tolist()) if inputs else []
