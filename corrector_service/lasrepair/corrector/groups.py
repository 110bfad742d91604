"""Counting a column's values in groups of rows that share a key. All votes by key use this."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lasrepair.v1.table import Floats, Ints, distinct

# A table of all pairs is quicker than a search, where it is small and is used much.
_DENSE_SLOTS = 32
_FEW_LOOK_UPS = 2000


def group_rows(codes: Sequence[Ints], bounds: Sequence[int]) -> tuple[Ints, int]:
    """Each row's group, from 0, and the number of groups. A column's codes are below its bound."""
    groups: Ints = np.zeros(len(codes[0]), dtype=np.int64)
    count = 1
    for column, bound in zip(codes, bounds, strict=True):
        found, groups = distinct(groups * bound + column, count * bound)
        count = len(found)
    return groups, count


class GroupCounts:
    """Rows and their weight for each *pair* of a group and a value, sorted by group, then value.

    Every array ends in a spare entry with no rows. A failed look-up gives -1, which is that.
    """

    def __init__(
        self, groups: Ints, ids: Ints, weights: Floats, group_count: int, value_count: int
    ) -> None:
        self._width = value_count + 1
        keys = groups.astype(np.int64) * self._width + ids
        pairs, pair = distinct(keys, group_count * self._width)
        self._pairs = np.append(pairs, group_count * self._width + value_count)
        self.counts = np.bincount(pair, minlength=len(self._pairs)).astype(np.int32)
        self.weights = np.bincount(pair, weights, len(self._pairs)).astype(np.float32)
        self.groups: Ints = (self._pairs // self._width).astype(np.int32)
        """The group of each pair."""
        self.sizes = np.bincount(self.groups, self.counts).astype(np.int32)
        self.totals = np.bincount(self.groups, self.weights).astype(np.float32)
        self._lengths = np.bincount(self.groups).astype(np.int32)
        self.most_values = int(self._lengths.max())
        """The most distinct values in any one group."""
        self._starts = (self._lengths.cumsum() - self._lengths).astype(np.int32)
        self._values = np.where(self.counts > 0, self._pairs % self._width, -1).astype(np.int32)
        by_weight = self.groups - self.weights.astype(np.float64) / (2 * self.weights.max() + 1)
        self._by_weight = np.argsort(by_weight, kind="stable").astype(np.int32)

    def find(self, groups: Ints, ids: Ints) -> Ints:
        """The pair of each group and value."""
        keys = groups.astype(np.int64) * self._width + ids
        keys[(groups < 0) | (ids < 0) | (ids >= self._width - 1)] = self._width - 1
        if self._pairs[-1] < _DENSE_SLOTS * len(self._pairs) and keys.size > _FEW_LOOK_UPS:
            pairs: Ints = self._dense[keys]
            return pairs
        places = np.searchsorted(self._pairs, keys)
        return np.where((self._pairs[places] == keys) & (self.counts[places] > 0), places, -1)

    @cached_property
    def _dense(self) -> Ints:
        table = np.full(self._pairs[-1] + 1, -1, dtype=np.int32)
        table[self._pairs[:-1]] = np.arange(len(self._pairs) - 1)
        return table

    def heaviest(self, groups: Ints, count: int) -> Ints:
        """(groups, count): each group's pairs, from the heaviest down."""
        ranks = np.arange(count)
        places = np.where(
            ranks < self._lengths[groups, None], self._starts[groups, None] + ranks, -1
        )
        pairs: Ints = self._by_weight[places]
        return pairs

    def values(self, pairs: Ints | slice = slice(None)) -> Ints:
        """The id of each pair's value; -1 for the spare one."""
        values: Ints = self._values[pairs].astype(np.int64)
        return values
