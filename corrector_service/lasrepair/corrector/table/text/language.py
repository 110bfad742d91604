"""A character n-gram model: how likely a string is as a new value of a column."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from lasrepair.corrector.table.arrays import MIX, locate
from lasrepair.corrector.table.text.tokens import MAX_LENGTH
from lasrepair.v1.table import Floats, Ints, Mask

_ORDER = 6
_EDGE = 0x110000  # Past Unicode: it ends one value and starts the next.
_UNSEEN_CHARACTER = 1 / 100
_NATS_PER_SKIPPED_CHARACTER = 2.0


class LanguageModel:
    """Interpolated Kneser-Ney, with n-grams kept as sorted 64-bit hashes."""

    def __init__(self, values: Sequence[str]) -> None:
        # An n-gram cannot count, so where lengths are fixed each one is tied to its position.
        lengths = Counter(map(len, values)).most_common(3)
        self._positional = len(values) >= 20 and sum(n for _, n in lengths) >= 0.97 * len(values)
        self._orders: list[_Order] = []
        grams = list(self._grams(*_encode(values)))
        for (history, gram), longer in zip(grams, [*grams[1:], None], strict=True):
            if longer is not None:
                _, first = np.unique(longer[1], return_index=True)
                history, gram = history[first], gram[first]
            self._orders.append(_Order(history, gram))

    def log_probability(
        self, values: Sequence[str], blend: LanguageModel | None = None, share: float = 0.5
    ) -> Floats:
        """With `blend`, that model has `share` of the say on each character."""
        if not len(values):
            return np.zeros(0)
        characters, positions = _encode(values)
        p = self._probabilities(characters, positions)
        if blend:
            p += share * (blend._probabilities(characters, positions) - p)
        skipped = np.array([max(len(value) - MAX_LENGTH, 0) for value in values])
        total: Floats = np.add.reduceat(np.log(p), np.flatnonzero(positions == 0))
        return total - _NATS_PER_SKIPPED_CHARACTER * skipped

    def _probabilities(self, characters: Ints, positions: Ints) -> Floats:
        p = np.full(len(characters), _UNSEEN_CHARACTER)
        live = np.arange(len(characters))
        grams = self._grams(characters, positions)
        for order, (history, gram) in zip(self._orders, grams, strict=True):
            seen, updated = order.interpolate(history[live], gram[live], p[live])
            live = live[seen]
            p[live] = updated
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
        discount = float(np.clip((once + 1) / (once + 2 * twice + 2), 0.3, 0.95))
        totals = np.bincount(owner, counts)
        self._shares = (counts - discount) / totals[owner]
        self._rests = discount * np.bincount(owner) / totals

    def interpolate(self, histories: Ints, grams: Ints, shorter: Floats) -> tuple[Mask, Floats]:
        """Which histories were seen, and the probability of the characters that follow those."""
        history, seen = locate(self._histories, histories)
        gram, found = locate(self._grams, grams[seen])
        return seen, self._rests[history[seen]] * shorter[seen] + self._shares[gram] * found


def _encode(values: Sequence[str]) -> tuple[Ints, Ints]:
    """All characters end to end, each value closed by an edge, and each one's place in its value."""
    cut = [value[:MAX_LENGTH] for value in values]
    lengths = np.array([len(value) + 1 for value in cut], dtype=np.int64)
    joined = "".join(value + " " for value in cut).encode("utf-32-le", "surrogatepass")
    characters = np.frombuffer(joined, dtype=np.uint32).astype(np.int64)
    ends = np.cumsum(lengths)
    characters[ends - 1] = _EDGE
    return characters, np.arange(len(characters)) - np.repeat(ends - lengths, lengths)
