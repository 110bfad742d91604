"""Rows as evidence: which of their cells may be read, and the known cells of a target column."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lasrepair.corrector.arrays import MIX
from lasrepair.corrector.table.text.lexicon import Lexicon
from lasrepair.corrector.values.numerals import NumberStyle
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Floats, Ints, Mask, Table

_MIN_CONTEXT_CONFIDENCE = 0.8


@dataclass(frozen=True, eq=False)
class Rows:
    table: Table
    trust: Floats
    """(rows, columns): 1 for a known cell, a repair's confidence below 1, and 0 for a suspect."""
    origin: Ints
    """(rows,): each row's place in the model's own table, or -1. A row never votes for itself."""
    _hashes: dict[int, Ints] = field(default_factory=dict)

    @staticmethod
    def of(snapshot: Snapshot, *, remembered: bool = False) -> Rows:
        """The snapshot with its labels and its confident repairs written in."""
        repairs, pending = snapshot.repairs, snapshot.pending_mask
        sure = repairs.confidences >= _MIN_CONTEXT_CONFIDENCE
        sure &= pending[repairs.cells.rows, repairs.cells.columns]
        cells = repairs.cells[sure]
        trust = (~pending).astype(np.float16)
        trust[cells.rows, cells.columns] = np.minimum(repairs.confidences[sure], 0.9995)
        table = snapshot.labelled_table().with_values(cells, repairs.values[sure])
        return Rows(table, trust, np.arange(len(trust)) if remembered else np.full(len(trust), -1))

    def __len__(self) -> int:
        return len(self.origin)

    def take(self, rows: Ints, shown: Mask | None = None) -> Rows:
        """The given rows, hiding every cell that is not in `shown`."""
        trust = self.trust[rows] if shown is None else self.trust[rows] * shown
        return Rows(self.table.take(rows), trust, self.origin[rows])

    @cached_property
    def _shown(self) -> Mask:
        """(columns, rows)"""
        return np.ascontiguousarray((self.trust != 0).T)

    def visible(self, columns: tuple[int, ...]) -> Mask:
        """(rows,): whether all of these columns may be read."""
        visible = np.ones(len(self), dtype=bool)
        for k in columns:
            visible &= self._shown[k]
        return visible

    def keys(self, columns: tuple[int, ...], rows: Ints | None = None) -> Ints:
        """A hash of these cells in each row. It differs between processes: never store it."""
        keys = np.zeros(len(self if rows is None else rows), dtype=np.int64)
        for k in columns:
            column = self.table.columns[k]
            if k not in self._hashes:
                self._hashes[k] = np.fromiter(map(hash, column.values), dtype=np.int64)
            keys = (
                keys * MIX + self._hashes[k][column.codes if rows is None else column.codes[rows]]
            )
        return keys

    def numbers(self, k: int, style: NumberStyle) -> Floats:
        """(rows,): NaN where the cell is hidden or no number."""
        column = self.table.columns[k]
        numbers = np.fromiter(map(style.read, column.values), dtype=np.float64)
        return np.where(self.visible((k,)), numbers[column.codes], np.nan)


class Target:
    """The known cells of the column to repair, and p(value) before any context is read."""

    def __init__(self, lexicon: Lexicon, ids: Ints, weights: Floats) -> None:
        """`ids` is -1 where a row's cell is not known."""
        self.lexicon = lexicon
        self.ids = ids
        self.weights = weights
        self.rows = np.flatnonzero(self.ids >= 0).astype(np.int32)
        # One spare slot at the end stands for every new value.
        self.counts = np.bincount(self.ids[self.rows], minlength=len(lexicon) + 1)
        self._mass = np.bincount(self.ids[self.rows], weights[self.rows], len(lexicon) + 1)
        self._total = self._mass.sum() + 0.5
        once, twice = np.sum(self.counts == 1), np.sum(self.counts == 2)
        self._discount = min(float(once / (once + 2 * twice + 1)), 0.995)
        freed = self._discount * np.sum(self._mass / np.maximum(self.counts, 1))
        self.novelty = float((freed + 0.5) / self._total)
        """The probability that the next value is a new one, by absolute discounting."""
        commonest = np.argsort(-self._mass, kind="stable")[:12]
        self.commonest = commonest[self.counts[commonest] > 0]

    @staticmethod
    def of(memory: Rows, j: int, weights: Floats, lexicon: Lexicon | None = None) -> Target:
        """Column j of the model's own table. `lexicon` is used again if it still fits."""
        column, known = memory.table.columns[j], (memory.trust[:, j] == 1) & (weights > 0)
        used = np.flatnonzero(np.bincount(column.codes[known]))
        ids = lexicon.ids(column.values) if lexicon and len(lexicon) == len(used) else None
        if lexicon is None or ids is None or (ids[used] < 0).any():
            lexicon = Lexicon(column.values[used])
            ids = lexicon.ids(column.values)
        return Target(lexicon, np.where(known, ids[column.codes], -1), weights)

    def without(self, rows: Mask) -> Target:
        return Target(self.lexicon, np.where(rows, -1, self.ids), self.weights)

    def own_votes(self, rows: Rows) -> tuple[Ints, Floats]:
        """The value and weight that each of `rows` added to the counts: (-1, 0) for none."""
        ids, weights = np.full(len(rows), -1), np.zeros(len(rows))
        mine = np.flatnonzero(rows.origin >= 0)
        ids[mine] = self.ids[rows.origin[mine]]
        weights[mine] = self.weights[rows.origin[mine]] * (ids[mine] >= 0)
        return ids, weights

    def count(self, ids: Ints) -> Ints:
        """How many rows hold each value."""
        counts: Ints = self.counts[ids.clip(max=len(self.lexicon))]
        return counts

    def share(self, ids: Ints) -> Floats:
        """The discounted share of the rows that hold each value; 0 for a new one, and for -1."""
        slots = ids.clip(max=len(self.lexicon))
        return self._discounted(self.counts[slots], self._mass[slots])

    def frequency(self, ids: Ints, rows: Rows) -> Floats:
        """(rows, values): as `share`, but among the other rows."""
        own, weight = self.own_votes(rows)
        slots = ids.clip(max=len(self.lexicon))
        is_own = (ids == own[:, None]) & (ids >= 0)
        return self._discounted(
            self.counts[slots] - is_own, self._mass[slots] - is_own * weight[:, None]
        )

    def _discounted(self, counts: Ints, mass: Floats) -> Floats:
        kept = (counts - self._discount).clip(min=0) / np.maximum(counts, 1)
        shares: Floats = kept * mass.clip(min=0) / self._total
        return shares
