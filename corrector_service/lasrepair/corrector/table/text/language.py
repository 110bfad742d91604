"""A character n-gram model: how likely a string is as a new value of a column."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from lasrepair.corrector.arrays import MIX, locate, spread, sums
from lasrepair.corrector.values.tokens import MAX_LENGTH
from lasrepair.v1.table import Floats, Ints, Mask

MIN_LOG_PROBABILITY = -500
"""A floor on log-probabilities, which keeps a product of probabilities from rounding to 0."""
_EDGE = 0x110000  # Past Unicode: it ends one value and starts the next.
# Stated priors.
_ORDER = 6
_HELD_OUT = 4  # One value in so many.
_STRENGTHS = np.array([0.1, 1, 3, 10, 30, 300])
_UNSEEN_CHARACTER = 1 / 100
_NATS_PER_SKIPPED_CHARACTER = 2.0
_MIN_DISCOUNT, _MAX_DISCOUNT = 0.3, 0.95
_EVEN_BLEND = 0.5
# Lengths count as fixed if, among enough values, nearly all have one of a few.
_MIN_FIXED_VALUES, _MIN_FIXED_SHARE, _FIXED_LENGTHS = 20, 0.97, 3
# This bounds the work.
_TUNING_VALUES = 300


class LanguageModel:
    """Interpolated Kneser-Ney, with n-grams kept as sorted 64-bit hashes.

    Each order leans on the one below by a strength tuned on held-out values. Without that, random
    digits would seem to follow patterns, and that noise would decide between repairs.
    """

    def __init__(self, values: Sequence[str]) -> None:
        # An n-gram cannot count, so where lengths are fixed each one is tied to its position.
        lengths = Counter(map(len, values)).most_common(_FIXED_LENGTHS)
        nearly_all = sum(n for _, n in lengths) >= _MIN_FIXED_SHARE * len(values)
        self._positional = len(values) >= _MIN_FIXED_VALUES and nearly_all
        self._strengths = [1.0] * _ORDER
        if len(values) >= _HELD_OUT:
            self._orders = self._counted([v for i, v in enumerate(values) if i % _HELD_OUT != 1])
            self._probabilities(*_encode(spread(values[1::_HELD_OUT], _TUNING_VALUES)), tune=True)
        self._orders = self._counted(values)

    def _counted(self, values: Sequence[str]) -> list[_Order]:
        orders = []
        grams = list(self._grams(*_encode(values)))
        for (history, gram), longer in zip(grams, [*grams[1:], None], strict=True):
            if longer is not None:
                _, first = np.unique(longer[1], return_index=True)
                history, gram = history[first], gram[first]
            orders.append(_Order(history, gram))
        return orders

    def log_probability(
        self, values: Sequence[str], blend: LanguageModel | None = None, share: float = _EVEN_BLEND
    ) -> Floats:
        """Each value's log-probability. A `blend` has `share` of the say on each character."""
        if not len(values):
            return np.zeros(0)
        characters, positions = _encode(values)
        p = self._probabilities(characters, positions)
        if blend:
            p += share * (blend._probabilities(characters, positions) - p)
        skipped = np.array([max(len(value) - MAX_LENGTH, 0) for value in values])
        total: Floats = np.add.reduceat(np.log(p), np.flatnonzero(positions == 0))
        total -= _NATS_PER_SKIPPED_CHARACTER * skipped
        return total

    def _probabilities(self, characters: Ints, positions: Ints, tune: bool = False) -> Floats:
        """Each character's probability. With `tune`, each order first takes its best strength."""
        p = np.full(len(characters), _UNSEEN_CHARACTER)
        live = np.arange(len(characters))
        for n, (history, gram) in enumerate(self._grams(characters, positions)):
            seen, counts, freed, totals = self._orders[n].look_up(history[live], gram[live])
            live = live[seen]
            strength = _STRENGTHS[:, None] if tune else np.array([[self._strengths[n]]])
            options = (counts + (freed + strength) * p[live]) / (totals + strength)
            best = int(np.log(options).sum(axis=1).argmax()) if tune else 0
            self._strengths[n], p[live] = float(strength[best, 0]), options[best]
        return p

    def _grams(self, characters: Ints, positions: Ints) -> Iterator[tuple[Ints, Ints]]:
        """For each order, the hash of every character's history, and of the two together."""
        history = np.ones(len(characters), dtype=np.int64)
        for back in range(_ORDER):
            if back:
                earlier = np.where(positions >= back, np.roll(characters, back), _EDGE)
                history = (history ^ earlier) * MIX
            tied = history + positions if self._positional else history
            yield tied, (tied * MIX ^ characters) * MIX


class _Order:
    def __init__(self, histories: Ints, grams: Ints) -> None:
        self._grams, first, counts = np.unique(grams, return_index=True, return_counts=True)
        self._histories, owner = np.unique(histories[first], return_inverse=True)
        once, twice = np.sum(counts == 1), np.sum(counts == 2)
        discount = float(np.clip((once + 1) / (once + 2 * twice + 2), _MIN_DISCOUNT, _MAX_DISCOUNT))
        self._counts = counts - discount
        self._freed = discount * np.bincount(owner)
        self._totals = sums(owner, counts)

    def look_up(self, histories: Ints, grams: Ints) -> tuple[Mask, Floats, Floats, Floats]:
        """Which histories were seen; for those, the discounted count, the discounts and total."""
        history, seen = locate(self._histories, histories)
        gram, found = locate(self._grams, grams[seen])
        history = history[seen]
        return seen, self._counts[gram] * found, self._freed[history], self._totals[history]


def _encode(values: Sequence[str]) -> tuple[Ints, Ints]:
    """All characters end to end, each value closed by an edge, and their places in it."""
    cut = [value[:MAX_LENGTH] for value in values]
    lengths = np.array([len(value) + 1 for value in cut], dtype=np.int64)
    joined = "".join(value + " " for value in cut).encode("utf-32-le", "surrogatepass")
    characters = np.frombuffer(joined, dtype=np.uint32).astype(np.int64)
    ends = np.cumsum(lengths)
    characters[ends - 1] = _EDGE
    return characters, np.arange(len(characters)) - np.repeat(ends - lengths, lengths)
