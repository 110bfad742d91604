"""The witness of dependencies: rows that agree with this one on some columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.corrector.table.arrays import distinct, locate
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.votes import Voter, Votes, listed
from lasrepair.corrector.table.text.lexicon import Candidates
from lasrepair.v1.table import Floats, Ints, Mask

_PROPOSALS = 8


@dataclass(frozen=True)
class Key:
    columns: tuple[int, ...]

    def index(self, memory: Rows, target: Target) -> Voter:
        return _KeyIndex(self.columns, memory, target).vote

    def reason(self, names: Sequence[str], target: str, agreeing: int, voters: int) -> str:
        key = listed(names, self.columns)
        if voters == 1:
            return f"the one other row with this {key} has this {target}"
        return f"{agreeing} of {voters} rows with this {key} have this {target}"


class _KeyIndex:
    """Counts for each (group of rows with one key, value), sorted by group and then by value."""

    def __init__(self, columns: tuple[int, ...], memory: Rows, target: Target) -> None:
        self._columns, self._target = columns, target
        self.width = len(target.lexicon) + 1
        rows = target.rows[memory.visible(columns)[target.rows]]
        groups: Ints = np.zeros(len(rows), dtype=np.int64)
        count = 1
        for column in (memory.table.columns[k] for k in columns):
            size = len(column.values)
            found, groups = distinct(groups * size + column.codes[rows], count * size)
            count = len(found)
        members = np.zeros(count, dtype=np.int64)
        members[groups] = rows
        keys = memory.keys(columns, members)
        order = np.argsort(keys)
        self._keys, self._groups = keys[order], np.append(order, count).astype(np.int32)
        pairs, pair = distinct(groups * self.width + target.ids[rows], count * self.width)
        # Each array ends in a spare entry with no votes, where failed look-ups point.
        self.pairs = np.append(pairs, len(self._keys) * self.width + self.width - 1)
        self.counts = np.bincount(pair, minlength=len(self.pairs)).astype(np.int32)
        self.weights = np.bincount(pair, target.weights[rows], len(self.pairs)).astype(np.float32)
        owners = self.pairs // self.width
        self._starts = np.flatnonzero(np.diff(owners, prepend=-1, append=-1)).astype(np.int32)
        self.sizes = np.add.reduceat(self.counts, self._starts[:-1], dtype=np.int32)
        self._totals = np.add.reduceat(self.weights, self._starts[:-1])
        by_weight = owners - self.weights.astype(np.float64) / (2 * self.weights.max() + 1)
        self._heaviest = np.argsort(by_weight, kind="stable").astype(np.int32)

    def vote(self, rows: Rows, candidates: Candidates) -> Votes:
        visible = rows.visible(self._columns)
        places, found = locate(self._keys, rows.keys(self._columns))
        found &= visible
        groups = self._groups[np.where(found, places, -1)].astype(np.int64)
        own, own_weight = self._target.own_votes(rows)
        own, own_weight = np.where(found, own, -1), own_weight * found

        places = self._starts[groups, None] + np.arange(_PROPOSALS)
        places = np.where(places < self._starts[groups + 1, None], places, -1)
        pairs = self._heaviest[places[:, : max((places >= 0).sum(axis=1).max(initial=0), 1)]]
        ids = self.pairs[pairs] % self.width
        is_own = ids == own[:, None]
        others = self.counts[pairs] > is_own
        weights = (self.weights[pairs] - is_own * own_weight[:, None]).clip(min=0) * others
        total = (self._totals[groups] - own_weight).clip(min=0) * (self.sizes[groups] > (own >= 0))
        ids = np.where(others, ids, -1)
        return _KeyVotes(ids, weights, total, visible, self, groups, own, own_weight)


@dataclass(frozen=True, eq=False)
class _KeyVotes(Votes):
    index: _KeyIndex
    groups: Ints
    own: Ints
    own_weight: Floats

    def weight_of(self, candidates: Ints) -> Floats:
        pairs, is_own = self._find(candidates)
        weights = self.index.weights[pairs] - is_own * self.own_weight[:, None]
        return np.where(self.index.counts[pairs] > is_own, weights.clip(min=0), 0.0)

    def tally(self, chosen: Ints) -> tuple[Ints, Ints]:
        pairs, is_own = self._find(chosen[:, None])
        agreeing = (self.index.counts[pairs] - is_own)[:, 0]
        return agreeing, self.index.sizes[self.groups] - (self.own >= 0)

    def _find(self, candidates: Ints) -> tuple[Ints, Mask]:
        width = self.index.width
        asked = (candidates >= 0) & (candidates < width - 1) & (self.total > 0)[:, None]
        wanted = (self.groups[:, None] * width + candidates)[asked]
        places, found = locate(self.index.pairs, wanted)
        pairs = np.full(candidates.shape, -1)
        pairs[asked] = np.where(found, places, -1)
        return pairs, asked & (candidates == self.own[:, None])
