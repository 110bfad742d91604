"""A small network that corrects the witnesses' pooled vote, trained to pick hidden known values.

It is smooth and heavily shrunk on purpose. A tree model learns from leave-one-out counts that
"one fewer than usual" marks the answer, and then fails on real cells.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lasrepair.corrector.arrays import softmax
from lasrepair.v1.table import Floats, Ints

_HIDDEN = 24
_BATCH = 32
_RATE = 0.02
_DECAY = 0.03
_MIN_EXAMPLES = 60
_NOTHING_TO_LEARN = 0.003  # Nats.


@dataclass(frozen=True, eq=False)
class Examples:
    features: Floats
    """(examples, candidates, features)"""
    pooled: Floats
    """(examples, candidates): the logits to correct; very negative for padding."""
    answers: Ints
    weights: Floats

    def __getitem__(self, which: Ints) -> Examples:
        return Examples(*(array[which] for array in vars(self).values()))

    def loss(self, correction: Floats | float) -> float:
        right = softmax(self.pooled + correction)[np.arange(len(self.answers)), self.answers]
        return float(np.average(-np.log(right + 1e-9), weights=self.weights))


@dataclass(frozen=True, eq=False)
class Ranker:
    inner: Floats
    """(features, hidden + 1): the last unit is linear, the others are rectified."""
    outer: Floats
    """(hidden + 1,)"""
    strength: float = 0.0
    """How much of the correction is applied: what did best on held-out examples."""

    @staticmethod
    def untrained(features: int, rng: np.random.Generator) -> Ranker:
        inner = rng.normal(0, features**-0.5, (features, _HIDDEN + 1)).astype(np.float32)
        inner[:, -1] = 0
        return Ranker(inner, np.eye(_HIDDEN + 1, dtype=np.float32)[-1])

    def correction(self, features: Floats) -> Floats:
        return self.strength * (_hidden(features.astype(np.float64), self.inner) @ self.outer)

    def trained(
        self, examples: Examples, held_out: Examples, epochs: int, rng: np.random.Generator
    ) -> Ranker:
        """Continue from these weights with AdamW on the row-weighted log-likelihood."""
        count = len(examples.answers)
        if count < _MIN_EXAMPLES or not len(held_out.answers):
            return self
        if examples.loss(0.0) < _NOTHING_TO_LEARN:
            return Ranker(self.inner, self.outer)
        parameters = [self.inner.copy(), self.outer.copy()]
        means = [np.zeros_like(p) for p in parameters]
        squares = [np.zeros_like(p) for p in parameters]
        order = np.concatenate([rng.permutation(count) for _ in range(epochs)])
        batches = np.array_split(order, len(order) // _BATCH)
        peak = _RATE / 4 if self.strength else _RATE
        for step, batch in enumerate(batches, start=1):
            rate = peak * min(step / 10, 1) * (1 - step / (len(batches) + 1))
            gradients = _gradients(examples[batch], *parameters)
            for p, g, mean, square in zip(parameters, gradients, means, squares, strict=True):
                mean += 0.1 * (g - mean)
                square += 0.01 * (g * g - square)
                p -= rate * (mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-4) + _DECAY * p)
        inner, outer = parameters
        full = _hidden(held_out.features, inner) @ outer
        strength = min((0.0, 0.5, 0.75, 1.0), key=lambda s: held_out.loss(s * full))
        return Ranker(inner, outer, strength)


def _hidden(features: Floats, inner: Floats) -> Floats:
    hidden = (features.reshape(-1, len(inner)) @ inner).reshape(*features.shape[:2], -1)
    np.maximum(hidden[..., :-1], 0, out=hidden[..., :-1])
    return hidden


def _gradients(batch: Examples, inner: Floats, outer: Floats) -> tuple[Floats, Floats]:
    hidden = _hidden(batch.features, inner)
    error = softmax(batch.pooled + hidden @ outer)
    error[np.arange(len(error)), batch.answers] -= 1
    error = (error * batch.weights[:, None] / len(error)).astype(np.float32).reshape(-1, 1)
    hidden = hidden.reshape(len(error), -1)
    active = hidden > 0
    active[:, -1] = True
    return batch.features.reshape(len(error), -1).T @ (error * outer * active), hidden.T @ error[
        :, 0
    ]
