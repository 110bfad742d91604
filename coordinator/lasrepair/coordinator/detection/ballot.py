"""The rows that share each value of a key, as votes on the value of another column."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lasrepair.coordinator.detection.dependency import NO_LEADER, keyed_rows, locate
from lasrepair.coordinator.detection.profile import Reading
from lasrepair.v1.table import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Ballot:
    """`keys` has an entry for each group, and the other arrays for each row that has a key."""

    keys: Ints
    rows: Ints
    groups: Ints
    values: Ints
    weights: Floats
    """0 for a missing value, and less than 1 for one that looks wrong."""
    labels: Ints
    """The id of the right value, or -1."""

    @staticmethod
    def of(
        readings: Sequence[Reading], key: Sequence[int], target: Reading, labels: Ints
    ) -> Ballot:
        rows, joined = keyed_rows(readings, key)
        ordered = np.sort(joined)
        keys = ordered[np.flatnonzero(np.diff(ordered, prepend=ordered[:1] - 1))]
        weights = (1 - target.doubt(rows)) * ~target.missing[rows]
        return Ballot(keys, rows, locate(keys, joined)[0], target.ids[rows], weights, labels[rows])

    @cached_property
    def votes(self) -> Floats:
        return self.total(self.weights)

    @cached_property
    def truth(self) -> Ints:
        """For each group, a label that one of its rows has, or -1."""
        truth = np.full(len(self.keys), -1)
        truth[self.groups[self.labels >= 0]] = self.labels[self.labels >= 0]
        return truth

    def total(self, amounts: Floats | Mask | None = None) -> Floats:
        return np.bincount(self.groups, amounts, len(self.keys)).astype(float)

    def holding(self, values: Ints) -> Floats:
        """For each group, the number of its rows that hold the given value."""
        return self.total(self.values == values[self.groups])

    def leaders(self, weights: Floats) -> tuple[Ints, Floats, Floats]:
        """For each group: its leading value, that value's votes, and the runner-up's."""
        leaders, first = np.full(len(self.keys), NO_LEADER), np.zeros(len(self.keys))
        second = np.minimum(self.total(weights * (self.values < 0)), 1)
        voting = (self.values >= 0) & (weights > 0)
        cast = self.groups[voting] << 32 | self.values[voting]
        pairs, which = np.unique(cast, return_inverse=True)
        votes, groups, values = np.bincount(which, weights[voting]), pairs >> 32, pairs & 0xFFFFFFFF
        np.maximum.at(first, groups, votes)
        leading = votes == first[groups]
        leaders[groups[leading]] = values[leading]
        np.maximum.at(second, groups, votes * (values != leaders[groups]))
        return leaders, first, second
