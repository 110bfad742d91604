"""Predicting from a functional dependency: the value in rows that agree on some columns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lasrepair.corrector.arrays import locate
from lasrepair.corrector.census import shared_by
from lasrepair.corrector.groups import GroupCounts, group_rows
from lasrepair.corrector.table.context.predictor import Choices, Predictor, Voter, Votes, listed
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.search import CLEAR_GAIN, MAX_COMBINED, Score, Search
from lasrepair.corrector.table.text.lexicon import ValueIds
from lasrepair.v1.table import Floats, Ints

# These bound the work.
_PROPOSALS = 8
_PAIRS = 5
_PAIRS_TO_EXTEND = 2
_TRIPLES = 2


@dataclass(frozen=True)
class Key(Predictor):
    STORED_AS = "Key"

    columns: tuple[int, ...]

    @property
    def inputs(self) -> tuple[int, ...]:
        return self.columns

    @staticmethod
    def find(search: Search) -> Iterable[Score]:
        return [search.score(Key((k,))) for k in search.context]

    @staticmethod
    def find_more(search: Search) -> Iterable[Score]:
        """Pairs, then triples, of columns that tell more together than their best part does."""
        table, singles = (
            search.memory.table,
            dict(zip(search.context, Key.find(search), strict=True)),
        )
        dense = [k for k in singles if len(table.columns[k].values) < len(search.memory) / 2]
        columns = sorted(dense, key=lambda k: -singles[k].gain)[:MAX_COMBINED]
        pairs = [search.score(Key(pair), singles[pair[0]]) for pair in combinations(columns, 2)]
        pairs = [pair for pair in pairs if pair.gain > CLEAR_GAIN]
        pairs = sorted(pairs, key=lambda pair: -np.log(pair.beliefs).mean())[:_PAIRS]
        wider = {
            frozenset(key): search.score(Key(key), pair)
            for pair in pairs[:_PAIRS_TO_EXTEND]
            for key in ((*pair.predictor.inputs, k) for k in columns)
            if len(set(key)) == len(key)
        }
        triples = sorted(wider.values(), key=lambda triple: -triple.gain)[:_TRIPLES]
        return [search.score(s.predictor) for s in pairs + triples if s.gain > CLEAR_GAIN]

    def index(self, memory: Rows, target: Target) -> Voter:
        return _KeyIndex(self.columns, memory, target).vote

    def reasons(self, choices: Choices, votes: Votes) -> list[str]:
        table, census = choices.rows.table, choices.census
        key = [table.columns[k].cells()[choices.at] for k in self.columns]
        agreeing = census.rows_with((*self.columns, choices.column), [*key, choices.values])
        counts = zip(agreeing.tolist(), census.rows_with(self.columns, key).tolist(), strict=True)
        words = f"with this {listed(table.names, self.columns)}", f"this {choices.name}"
        return [shared_by(*each, *words) for each in counts]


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

    def vote(self, rows: Rows, candidates: ValueIds) -> Votes:
        visible = rows.visible(self._columns)
        places, found = locate(self._keys, rows.keys(self._columns))
        found &= visible
        groups = self._groups[np.where(found, places, -1)].astype(np.int64)
        counts = self._counts
        pairs = counts.heaviest(groups, min(_PROPOSALS, counts.most_values))
        ids, weights, total = counts.values(pairs), counts.weights[pairs], counts.totals[groups]
        if not rows.are_remembered:
            return _KeyVotes(ids, weights, total.astype(np.float64), visible, counts, groups, None)
        # A row never votes for itself.
        own, own_weight = self._target.own_votes(rows)
        own, own_weight = np.where(found, own, -1), own_weight * found
        is_own = ids == own[:, None]
        others = counts.counts[pairs] > is_own
        weights = np.maximum(weights - is_own * own_weight[:, None], 0) * others
        total = np.maximum(total - own_weight, 0) * (counts.sizes[groups] > (own >= 0))
        ids = np.where(others, ids, -1)
        return _KeyVotes(ids, weights, total, visible, counts, groups, (own, own_weight))


@dataclass(frozen=True, eq=False)
class _KeyVotes(Votes):
    counts: GroupCounts
    groups: Ints
    own: tuple[Ints, Floats] | None
    """The value and weight that each row added to the counts, if any row did."""

    @property
    def lists_all(self) -> bool:
        return self.counts.most_values <= _PROPOSALS

    def weight_of(self, candidates: Ints) -> Floats:
        if self.lists_all:
            return super().weight_of(candidates)
        pairs = self.counts.find(self.groups[:, None], candidates)
        if not self.own:
            return self.counts.weights[pairs]
        own, own_weight = self.own
        is_own = (candidates >= 0) & (candidates == own[:, None])
        weights = self.counts.weights[pairs] - is_own * own_weight[:, None]
        return np.where(self.counts.counts[pairs] > is_own, np.maximum(weights, 0), 0.0)
