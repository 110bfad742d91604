"""The evidence for each repair, in a few words, and whether it may change a value's meaning."""

import numpy as np

from lasrepair.corrector.census import Census, held_by
from lasrepair.corrector.table.cases import Cases
from lasrepair.corrector.table.context.predictor import Choices
from lasrepair.corrector.table.context.prior import Prior
from lasrepair.v1.table import Floats, Ints, Mask, Texts

NO_CANDIDATE = "the column has no known value to learn from; label a few of its cells"

# Stated priors.
_MIN_SHARE = 0.15
_ABOUT_AS_STRONG = 0.95


def evidence(
    cases: Cases, prior: Prior, census: Census, j: int, ids: Ints, values: Texts, shares: Floats
) -> Texts:
    """The evidence for each cell's value. `shares` is (predictors, cells): their beliefs in it."""
    rows, reasons = cases.pool.rows, np.empty(len(cases), dtype=object)
    # The predictors stand best first, so the first that is about as strong as any is quoted.
    strong = shares >= np.maximum(_ABOUT_AS_STRONG * shares.max(axis=0, initial=0), _MIN_SHARE)
    quoted = np.vstack([strong, np.ones(len(cases), bool)]).argmax(axis=0)
    for k in np.unique(quoted).tolist():
        at = np.flatnonzero(quoted == k)
        choices = Choices(rows, at, ids[at], values[at], j, census)
        if k < len(shares):
            reasons[at] = prior.ensemble.predictors[k].reasons(choices, cases.pool.votes[k])
        else:
            counts, total = census.rows_with((j,), [values[at]]), census.table.shape[0]
            reasons[at] = [held_by(n, total, f"this {choices.name}") for n in counts.tolist()]
    return reasons


def is_backed(prior: Prior, ids: Ints, shares: Floats) -> Mask:
    """(cells,): whether a predictor takes away enough of the doubt that frequency alone leaves."""
    most = np.array([each.MAX_DOUBT_LEFT for each in prior.ensemble.predictors])[:, None]
    return np.asarray((1 - shares <= (1 - prior.target.share(ids)) * most).any(axis=0))
