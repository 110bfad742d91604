"""The paper's confidence-based weighting: from first-token logits to row weights.

Arrays have one row for each pending cell and K columns, best token first. A cell with fewer than
K tokens has a logit of minus infinity, and so a probability of 0, in the remaining places.
"""

from dataclasses import dataclass

import numpy as np

from lasrepair.v1.table import Cells, Column, Floats, Ints, Texts

NO_TOKEN = -1
# The mean of equal probabilities can round to just above them.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class TopTokens:
    tokens: Texts
    """(cells, K): the paper's A."""
    logits: Floats
    """(cells, K)."""


@dataclass(frozen=True, eq=False)
class Acceptance:
    tokens: Texts
    """(cells,): the accepted first token, or None."""
    confidences: Floats
    """(cells,): the paper's c, which is 0 where no token is accepted."""


def accept(top: TopTokens, columns: Ints, temperature: float) -> Acceptance:
    """Lines 14 to 19 of Algorithm 1. `columns` is (cells,): the table column of each cell."""
    q = softmax(top.logits, temperature)
    ranks = accepted_ranks(q, token_thresholds(top, q, columns))
    chosen, accepted = (np.arange(len(q)), ranks), ranks != NO_TOKEN
    tokens = top.tokens[chosen]
    tokens[~accepted] = None
    return Acceptance(tokens, np.where(accepted, q[chosen], 0.0))


def softmax(logits: Floats, temperature: float) -> Floats:
    """q_r = exp(logit_r / tau) / sum_s exp(logit_s / tau). All 0 for a cell with no token."""
    best = logits.max(axis=1, keepdims=True)
    with np.errstate(over="ignore"):
        scaled = np.exp((logits - np.where(np.isfinite(best), best, 0)) / temperature)
    # The best token contributes 1, so only a cell with no token is affected by the floor.
    q: Floats = scaled / np.maximum(scaled.sum(axis=1, keepdims=True), 1)
    return q


def token_thresholds(top: TopTokens, q: Floats, columns: Ints) -> Floats:
    """T_j(v), the mean of q over the places where column j offers token v, at each such place."""
    thresholds = np.full(q.shape, np.inf)
    offered = np.isfinite(top.logits)
    tokens = Column.of(top.tokens[offered])
    keys = columns[np.nonzero(offered)[0]].astype(np.int64) * len(tokens.values) + tokens.codes
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    thresholds[offered] = (np.bincount(group, weights=q[offered]) / sizes)[group]
    return thresholds


def accepted_ranks(q: Floats, thresholds: Floats) -> Ints:
    """(cells,): r-hat, the likeliest token with q >= T, or `NO_TOKEN`."""
    passes = q >= thresholds * (1 - _ROUNDING)
    return np.where(passes.any(axis=1), np.where(passes, q, -1).argmax(axis=1), NO_TOKEN)


def row_weights(confidences: Floats, pending: Cells, shape: tuple[int, int]) -> Floats:
    """(rows,): omega_i = (1 / d) sum_j c_ij, where c is 1 for a cell that is not pending."""
    rows, columns = shape
    doubt = np.bincount(pending.rows, weights=1 - confidences, minlength=rows)
    return np.maximum(1 - doubt / columns, 0)


def normalised(weights: Floats) -> Floats:
    """omega*, which sums to 1. Weights that are all 0 prefer no row."""
    total = weights.sum()
    return weights / total if total else np.ones(len(weights)) / len(weights)


def weight_change(before: Floats, after: Floats, pending: Cells) -> float:
    """Delta_omega. Only rows with pending cells count, or a large clean table would hide it."""
    rows = pending.distinct_rows()
    return float(np.abs(after[rows] - before[rows]).mean()) if len(rows) else 0.0
