"""Array steps that several parts of the corrector share."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lasrepair.v1.table import Floats, Ints, Mask

T = TypeVar("T")

MIX = np.int64(-0x61C8864680B583EB)  # 2^64 over the golden ratio: multiplying by it mixes a hash.


def locate(ordered: NDArray[Any], wanted: NDArray[Any]) -> tuple[Ints, Mask]:
    """Where each of `wanted` stands in a sorted array, and whether it is there at all."""
    if not len(ordered):
        return np.zeros(wanted.shape, dtype=np.int64), np.zeros(wanted.shape, dtype=bool)
    places = np.minimum(ordered.searchsorted(wanted), len(ordered) - 1)
    return places, ordered[places] == wanted


def ranks_in_runs(groups: Ints) -> Ints:
    """0, 1, 2, ... within each run of equal values of a sorted array."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def sums(groups: Ints, amounts: Floats | Ints | Mask, size: int = 0) -> Floats:
    """The total amount of each group, for at least `size` groups."""
    return np.bincount(groups, amounts, size).astype(np.float64, copy=False)


def softmax(logits: Floats) -> Floats:
    """Over the last axis."""
    exponentials = np.exp(logits - logits.max(axis=-1, keepdims=True))
    shares: Floats = exponentials / exponentials.sum(axis=-1, keepdims=True)
    return shares


def spread(items: Sequence[T], limit: int) -> list[T]:
    """At most `limit` of the items, evenly spaced."""
    if len(items) <= limit:
        return list(items)
    return [items[i * len(items) // limit] for i in range(limit)]


def sample(rows: Ints, limit: int, rng: np.random.Generator) -> Ints:
    """At most `limit` of the rows, in ascending order."""
    return rows if len(rows) <= limit else np.sort(rng.choice(rows, limit, replace=False))
