"""One functional dependency: its groups' votes, and how its exceptions are spread."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lasrepair.corrector.arrays import locate, sums
from lasrepair.corrector.groups import GroupCounts
from lasrepair.corrector.screen.assessment import Features
from lasrepair.corrector.screen.discovery import Key
from lasrepair.v1.table import Floats, Ints, Mask, distinct

# These only bound what is looked at.
_MIN_HOLD = 0.7
_MIN_CANDIDATE_SHARE = 0.3
_MOST_OWN_WEIGHT = 1.01
_BEYOND_LUCK = 3
"""Standard errors. The best of a hundred keys that mean nothing seldom leads chance by so many."""
# These keep a divisor from 0.
_MIN_FILLED_SHARE = 1e-9
_MIN_WEIGHT = 1e-6


class _Exceptions(NamedTuple):
    """Where a dependency fails. Arrays by value have a last slot for one that it has not seen."""

    values: Ints
    """The value of each pair of a group and a value."""
    leaders: Ints
    """The leading value of each group."""
    strays: np.ndarray
    """By pair: its rows, unless its value leads its group."""
    at_home: Floats
    """By value: its rows in the groups of several rows that it leads."""
    astray: Floats
    """By value: its rows in the groups that another value leads."""
    totals: Floats
    """By value: all its rows."""


class KeyGroups(NamedTuple):
    """The fitted rows, grouped by a key. All dependencies on that key share one."""

    key: Key
    keys: Ints
    """Each group's value of the key, in order."""
    groups: Ints
    """Each row's group; -1 if it lacks a cell of the key."""
    rows_in: Ints
    """How many rows each group has, blanks included; then 0, for no group."""

    @staticmethod
    def of(key: Key, ids: Sequence[Ints]) -> KeyGroups:
        joined, known = key.of(ids)
        if len(key.columns) == 1:
            keys, places = distinct(joined[known], int(joined.max(initial=0)) + 1)
        else:
            keys, places = np.unique(joined[known], return_inverse=True)
        groups = np.full(len(known), -1, dtype=np.int32)
        groups[known] = places
        return KeyGroups(key, keys, groups, np.bincount(places, minlength=len(keys) + 1))


def _far_outdoes(hold: float, chance: float, trials: int) -> bool:
    """Whether a key mends most of the misses of a guess that is right by `chance`, beyond luck."""
    standard_error = np.sqrt(chance * (1 - chance) / trials)
    return bool(hold - chance > max(_MIN_HOLD * (1 - chance), _BEYOND_LUCK * standard_error))


class Dependency:
    """A key that may determine a column, with the counts of the column's values in its groups.

    Every filled cell counts in its exceptions, however doubtful. Only votes are weighted.
    """

    def __init__(
        self, grouping: KeyGroups, target: int, ids: Sequence[Ints], weights: Floats
    ) -> None:
        """`ids` has each column's values, with -1 where a cell does not count."""
        self.key, self._keys, self.fitted_groups, self.rows_in = grouping
        self.target, known = target, self.fitted_groups >= 0
        voters = known & (ids[target] >= 0)
        self._width = int(ids[target].max(initial=0)) + 1
        self.counts = GroupCounts(
            self.fitted_groups[voters],
            ids[target][voters],
            weights[voters],
            len(self._keys),
            self._width,
        )
        self._top = self.counts.heaviest(np.arange(len(self.rows_in)), 2)
        self.leaders = self.counts.values(self._top[:, 0])
        first, second = self.counts.weights[self._top].T
        self.is_close: Mask = (second > 0) & (first - second <= _MOST_OWN_WEIGHT)
        """By group: whether one vote could turn it."""
        # The first row of a group agrees with itself, which shows nothing.
        self._trials = (self.counts.sizes - 1).clip(min=0)
        self.leading: Ints = self.counts.counts[self._top[:, 0]]
        """By group: how many rows hold its leading value."""
        self._hits = (self.leading - 1).clip(min=0)
        self.hold = float(self._hits.sum() / (self._trials.sum() + 1))
        self.reach = int(self._hits.sum())
        """How many rows the dependency is right about."""
        self._tried = self._trials > 0
        self._pure = self._tried & (self._hits == self._trials)
        self.purity = float(self._pure.sum() / (self._tried.sum() + 1))
        self.holds = max(self.hold, self.purity) >= _MIN_HOLD
        """Whether the dependency may replace a value that can be read."""
        chance = np.bincount(ids[target][voters], minlength=1).max() / max(voters.sum(), 1)
        self.fills = _far_outdoes(self.hold, chance, int(self._trials.sum()) + 1)
        """Whether the dependency settles a blank: it must far outdo naming the commonest value."""

    def votes(self, ids: Sequence[Ints], weights: Floats | None) -> Votes:
        """The groups' votes on the fitted rows, given their `weights`, or else on new rows."""
        if weights is not None:
            return Votes(self, self.fitted_groups, ids[self.target], weights)
        return Votes(self, self.groups_of(ids), ids[self.target], None)

    def groups_of(self, ids: Sequence[Ints] | Mapping[int, Ints]) -> Ints:
        """Each row's group; -1 for a key that the fitted table lacks."""
        joined, known = self.key.of(ids)
        places, found = locate(self._keys, joined)
        return np.where(found & known, places, -1)

    def challenger(self, groups: Ints, own: Ints) -> Ints:
        """The pair with the most weight in each group, among those with another value."""
        pairs: Ints = np.where(
            self.leaders[groups] == own, self._top[groups, 1], self._top[groups, 0]
        )
        return pairs

    def hold_without(self, groups: Ints) -> Floats:
        holds: Floats = (self._hits.sum() - self._hits[groups]) / (
            self._trials.sum() - self._trials[groups] + 1
        )
        return holds

    def _blank_clumping(self) -> float:
        """The correlation of blanks within groups: near 1 where the key determines them."""
        rows = self.rows_in.astype(float)
        blanks = rows - self.counts.sizes
        share = blanks.sum() / max(rows.sum(), 1)
        together = blanks @ (blanks - 1) / (blanks @ (rows - 1) + 1)
        return float((together - share) / max(1 - share, _MIN_FILLED_SHARE))

    def features(self, groups: Ints, old: Ints, new: Ints) -> Features:
        """How well the dependency holds, and whether `old` for `new` is a usual exception to it."""
        old, new = (np.where(ids < self._width, ids, -1) for ids in (old, new))
        exceptions = self._exceptions()
        return (
            self._key_features(exceptions, groups)
            | self._new_value_features(exceptions, groups, new)
            | self._old_value_features(exceptions, old, new)
        )

    def _exceptions(self) -> _Exceptions:
        counts, width = self.counts, self._width + 1
        values, leaders = counts.values() % width, self.leaders % width
        strays = counts.counts * (values != leaders[counts.groups])
        at_home = sums(values, (counts.counts - strays) * self._tried[counts.groups], width)
        astray, totals = sums(values, strays, width), sums(values, counts.counts, width)
        return _Exceptions(values, leaders, strays, at_home, astray, totals)

    def _key_features(self, exceptions: _Exceptions, groups: Ints) -> Features:
        """How well the dependency holds, in all and outside each of `groups`."""
        _, leaders, strays, at_home, astray, totals = exceptions
        size, tried = len(groups), self._tried
        others = tried.sum() - tried[groups]
        return {
            "key columns": np.full(size, len(self.key.columns) * (self.key.default < 0)),
            "key hold": np.full(size, self.hold),
            "key hold elsewhere": self.hold_without(groups),
            "key purity": (self._pure.sum() - self._pure[groups]) / (others + 1),
            "key clumping": np.full(
                size,
                self.purity - np.mean(self.hold ** self._trials[tried]) if tried.any() else 0,
            ),
            "key groups": others,
            "key leaders": np.full(size, len(np.unique(leaders[tried]))),
            "key chance": np.full(size, totals.max() / max(totals.sum(), 1)),
            "key lone exceptions": np.full(size, (strays == 1).sum() / (strays.sum() + 1)),
            "key exceptions": np.full(size, strays.sum()),
            "key exceptions at home": np.full(size, astray @ (at_home > 0) / (strays.sum() + 1)),
            "key blank clumping": np.full(size, self._blank_clumping()),
        }

    def _new_value_features(self, exceptions: _Exceptions, groups: Ints, new: Ints) -> Features:
        """How well the dependency holds in the other groups that each new value leads."""
        leads = exceptions.leaders[groups] == new
        hits, trials, led = (
            sums(exceptions.leaders, amounts, self._width + 1)[new] - amounts[groups] * leads
            for amounts in (self._hits, self._trials, self._tried)
        )
        return {"new hold elsewhere": (hits + 1) / (trials + 2), "new leads groups": led}

    def _old_value_features(self, exceptions: _Exceptions, old: Ints, new: Ints) -> Features:
        """How usual each old value is as an exception: anywhere, and where the new one leads."""
        values, leaders, strays, at_home, astray, totals = exceptions
        width = self._width + 1
        same_step = GroupCounts(leaders[self.counts.groups], values, strays, width, width)
        steps = same_step.find(new, old)
        filled = np.where(old >= 0, 1, np.nan)
        return {
            "old at home": filled * at_home[old] / (totals[old] + 1),
            "old share of exceptions": filled * astray[old] / (strays.sum() + 1),
            "old exception lift": filled
            * (astray[old] / (strays.sum() + 1))
            / ((totals[old] + 1) / (totals.sum() + 1)),
            "same exceptions": filled * same_step.weights[steps],
            "same exception groups": filled * same_step.counts[steps],
        }


@dataclass(frozen=True, eq=False)
class Votes:
    """What the other rows of its group say of each row."""

    dependency: Dependency
    groups: Ints
    own: Ints
    weights: Floats | None
    """The weight of each row's own vote, which is taken out. New rows cast none."""

    def others(self, rows: Ints) -> Ints:
        return self.dependency.counts.sizes[self.groups[rows]] - self._voted(rows)

    def support(self, rows: Ints, ids: Ints) -> tuple[Ints, Floats]:
        """How many other rows hold each value, and their share of the other rows' weight."""
        counts, groups, voted = self.dependency.counts, self.groups[rows], self._voted(rows)
        pairs, is_own = counts.find(groups, ids), voted & (ids == self.own[rows])
        own_weight = 0 if self.weights is None else self.weights[rows] * voted
        weight = (counts.weights[pairs] - is_own * own_weight).clip(min=0)
        holding = counts.counts[pairs] - is_own
        return holding, (holding > 0) * weight / np.maximum(
            counts.totals[groups] - own_weight, _MIN_WEIGHT
        )

    def strength(self, rows: Ints, ids: Ints) -> Floats:
        """From 0 to 1: roughly the group's support, for choosing between dependencies."""
        holding, share = self.support(rows, ids)
        return self.dependency.hold * share * holding / (holding + 1)

    def challenges(self, suspected: Mask) -> tuple[Ints, Ints]:
        """The rows for which the group favours another value, and that value."""
        dependency, counts = self.dependency, self.dependency.counts
        # A row that has its group's leading value can be outvoted only once its own vote is out.
        open_ = self.own != dependency.leaders[self.groups]
        if self.weights is not None:
            open_ |= dependency.is_close[self.groups]
        rows = np.flatnonzero(open_ & (self.groups >= 0) & (suspected | dependency.holds))
        if not len(rows):
            return rows, rows
        pairs = dependency.challenger(self.groups[rows], self.own[rows])
        rows, ids = rows[counts.counts[pairs] > 0], counts.values(pairs[counts.counts[pairs] > 0])
        _, theirs = self.support(rows, ids)
        _, ours = self.support(rows, self.own[rows])
        kept = (theirs >= _MIN_CANDIDATE_SHARE) & (theirs > ours)
        return rows[kept], ids[kept]

    def features(self, rows: Ints, ids: Ints) -> Features:
        groups, own, others = self.groups[rows], self.own[rows], self.others(rows)
        holding, share = self.support(rows, ids)
        members = self.dependency.rows_in[groups] - (self.weights is not None)
        return self.dependency.features(groups, own, ids) | {
            "group votes for new": holding,
            "group votes for old": self.support(rows, own)[0],
            "group votes for others": others - holding,
            "group share for new": share,
            "group blank share": 1 - others / np.maximum(members, 1),
        }

    def _voted(self, rows: Ints) -> Mask:
        return (self.own[rows] >= 0) & (self.groups[rows] >= 0) & (self.weights is not None)
