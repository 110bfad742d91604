"""A small network that corrects the predictors' pooled vote, trained to pick hidden known values.

It is smooth and heavily shrunk on purpose. A tree model learns from leave-one-out counts that
"one fewer than usual" marks the answer, and then fails on real cells.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.corrector.arrays import softmax
from lasrepair.v1.table import Floats, Ints

IMPOSSIBLE = -1e4
"""The logit of a slot that holds no value."""

# Stated priors.
_HIDDEN = 24
_BATCH = 32
_RATE = 0.02
_RATE_TO_CONTINUE = _RATE / 4
_WARM_UP_STEPS = 10
_DECAY = 0.03
_BETAS, _EPSILON = (0.9, 0.99), 1e-4
_STRENGTHS = 0.0, 0.5, 0.75, 1.0
_MIN_EXAMPLES = 60
_NOTHING_TO_LEARN = 0.003  # Nats.
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Examples:
    features: Floats
    """(examples, candidates, features): what the ranker reads of each candidate."""
    pooled: Floats
    """(examples, candidates): the logits to correct; very negative for padding."""
    answers: Ints
    weights: Floats

    @staticmethod
    def joined(parts: Sequence[Examples]) -> Examples:
        """The parts as one. Padding goes first, so that "any other value" stays last."""
        width, count = max(p.pooled.shape[1] for p in parts), sum(len(p.answers) for p in parts)
        features = np.zeros((count, width, parts[0].features.shape[2]), np.float32)
        pooled, answers, start = np.full((count, width), IMPOSSIBLE, np.float32), [], 0
        for part in parts:
            padding = width - part.pooled.shape[1]
            place = slice(start, start := start + len(part.answers)), slice(padding, None)
            features[place], pooled[place] = part.features, part.pooled
            answers.append(part.answers + padding)
        weights = np.concatenate([part.weights for part in parts])
        return Examples(features, pooled, np.concatenate(answers), weights)

    def __getitem__(self, which: Ints) -> Examples:
        return Examples(*(array[which] for array in vars(self).values()))

    def loss(self, correction: Floats | float) -> float:
        right = softmax(self.pooled + correction)[np.arange(len(self.answers)), self.answers]
        return float(np.average(-np.log(right + _TINY), weights=self.weights))


@dataclass(frozen=True, eq=False)
class Ranker:
    inner: Floats
    """(features, hidden + 1): the first layer. Its last unit is linear, the others rectified."""
    outer: Floats
    """(hidden + 1,): the weights of the output layer."""
    strength: float = 0.0
    """How much of the correction is applied: what did best on held-out examples."""

    @staticmethod
    def untrained(features: int, rng: np.random.Generator) -> Ranker:
        inner = rng.normal(0, features**-0.5, (features, _HIDDEN + 1)).astype(np.float32)
        inner[:, -1] = 0
        return Ranker(inner, np.eye(_HIDDEN + 1, dtype=np.float32)[-1])

    def correction(self, features: Floats) -> Floats:
        """What to add to the logits, from (features, rows, candidates)."""
        hidden = self.inner.T.astype(np.float64) @ features.reshape(len(features), -1)
        np.maximum(hidden[:-1], 0, out=hidden[:-1])
        correction: Floats = self.strength * (self.outer @ hidden).reshape(features.shape[1:])
        return correction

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
        peak = _RATE_TO_CONTINUE if self.strength else _RATE
        for step, batch in enumerate(batches, start=1):
            rate = peak * min(step / _WARM_UP_STEPS, 1) * (1 - step / (len(batches) + 1))
            gradients = _gradients(examples[batch], *parameters)
            for p, g, mean, square in zip(parameters, gradients, means, squares, strict=True):
                mean += (1 - _BETAS[0]) * (g - mean)
                square += (1 - _BETAS[1]) * (g * g - square)
                size = np.sqrt(square / (1 - _BETAS[1] ** step)) + _EPSILON
                p -= rate * (mean / size + _DECAY * p)
        inner, outer = parameters
        full = _hidden(held_out.features, inner) @ outer
        strength = min(_STRENGTHS, key=lambda s: held_out.loss(s * full))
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
    inputs = batch.features.reshape(len(error), -1)
    return inputs.T @ (error * outer * active), hidden.T @ error[:, 0]
