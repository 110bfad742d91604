"""The witness of dependencies: rows that agree with this one on some columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.corrector.arrays import locate
from lasrepair.corrector.census import shared_by
from lasrepair.corrector.groups import GroupCounts, group_rows
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.votes import Voter, Votes, listed
from lasrepair.corrector.table.text.lexicon import Candidates
from lasrepair.v1.table import Floats, Ints

_PROPOSALS = 8


@dataclass(frozen=True)
class Key:
    columns: tuple[int, ...]

    def index(self, memory: Rows, target: Target) -> Voter:
        return _KeyIndex(self.columns, memory, target).vote

    def reason(self, names: Sequence[str], target: str, agreeing: int, voters: int) -> str:
        return shared_by(
            agreeing, voters, f"with this {listed(names, self.columns)}", f"this {target}"
        )


class _KeyIndex:
    """The target's counts in each group of rows with one key."""

    def __init__(self, columns: tuple[int, ...], memory: Rows, target: Target) -> None:
        self._columns, self._target = columns, target
        rows = target.rows[memory.visible(columns)[target.rows]]
        key = [memory.table.columns[k] for k in columns]
        groups, count = group_rows([c.codes[rows] for c in key], [len(c.values) for c in key])
        members = np.zeros(count, dtype=np.int64)
        members[groups] = rows
        keys = memory.keys(columns, members)
        order = np.argsort(keys)
        self._keys, self._groups = keys[order], np.append(order, count).astype(np.int32)
        self._counts = GroupCounts(
            groups, target.ids[rows], target.weights[rows], count, len(target.lexicon)
        )

    def vote(self, rows: Rows, candidates: Candidates) -> Votes:
        visible = rows.visible(self._columns)
        places, found = locate(self._keys, rows.keys(self._columns))
        found &= visible
        groups = self._groups[np.where(found, places, -1)].astype(np.int64)
        own, own_weight = self._target.own_votes(rows)
        own, own_weight = np.where(found, own, -1), own_weight * found

        counts = self._counts
        pairs = counts.heaviest(groups, _PROPOSALS)
        pairs = pairs[:, : max((counts.counts[pairs] > 0).sum(axis=1).max(initial=0), 1)]
        ids = counts.values(pairs)
        is_own = ids == own[:, None]
        others = counts.counts[pairs] > is_own
        weights = (counts.weights[pairs] - is_own * own_weight[:, None]).clip(min=0) * others
        total = (counts.totals[groups] - own_weight).clip(min=0) * (
            counts.sizes[groups] > (own >= 0)
        )
        ids = np.where(others, ids, -1)
        return _KeyVotes(ids, weights, total, visible, counts, groups, own, own_weight)


@dataclass(frozen=True, eq=False)
class _KeyVotes(Votes):
    counts: GroupCounts
    groups: Ints
    own: Ints
    own_weight: Floats

    def weight_of(self, candidates: Ints) -> Floats:
        pairs = self.counts.find(self.groups[:, None], candidates)
        is_own = (candidates >= 0) & (candidates == self.own[:, None])
        weights = self.counts.weights[pairs] - is_own * self.own_weight[:, None]
        return np.where(self.counts.counts[pairs] > is_own, weights.clip(min=0), 0.0)
