"""From the model's probability of a value to the probability that the value is right.

Platt scaling of the log-odds, with an offset for each column, fitted on held-out cells.
"""

import numpy as np

from lasrepair.v1.table import Floats, Ints, Mask

_LEAST_PROBABILITY = 1e-4
"""Probabilities stay this far from 0 and 1, so that their log-odds are finite."""
_NEWTON_STEPS = 500
_STEEPEST_SIGMOID = 0.25
"""The largest p * (1 - p), which bounds the Hessian."""


def fit_calibration(
    log_probabilities: Floats, columns: Ints, right: Mask, width: int
) -> tuple[float, list[float]]:
    """The slope, and an offset for each of `width` columns.

    A unit Gaussian prior keeps the result near the model's own figure when cells are few.
    """
    odds = _log_odds(log_probabilities)
    seen, groups = np.unique(columns, return_inverse=True)
    features = np.column_stack([odds, np.ones(len(odds)), np.eye(len(seen))[groups]])
    change = np.zeros(features.shape[1])
    # Newton's method with a fixed bound on the Hessian, so that no step overshoots.
    inverse = np.linalg.inv(_STEEPEST_SIGMOID * features.T @ features + np.eye(len(change)))
    for _ in range(_NEWTON_STEPS):
        change += inverse @ (features.T @ (right - _sigmoid(odds + features @ change)) - change)
    offsets = np.full(width, change[1])
    offsets[seen] += change[2:]
    return float(1 + change[0]), offsets.tolist()


def confidence(log_probability: float, slope: float, offset: float) -> float:
    return float(_sigmoid(slope * _log_odds(np.array(log_probability)) + offset))


def _log_odds(log_probabilities: Floats) -> Floats:
    probabilities = np.clip(np.exp(log_probabilities), _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    return np.asarray(np.log(probabilities / (1 - probabilities)))


def _sigmoid(x: Floats) -> Floats:
    return np.asarray((1 + np.tanh(x / 2)) / 2)
