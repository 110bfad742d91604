"""Rows as evidence: which of their cells may be read, and the known cells of a target column."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np

from lasrepair.corrector.arrays import MIX
from lasrepair.corrector.table.text.lexicon import Lexicon
from lasrepair.corrector.values.numerals import NumberStyle
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Column, Floats, Ints, Mask, Table

# Stated priors.
_MIN_CONTEXT_CONFIDENCE = 0.8
_MAX_REPAIR_TRUST = 0.9995  # The largest 16-bit float below 1, which marks a known cell.
_MAX_DISCOUNT = 0.995
_NEW_VALUE_COUNT = 0.5  # Jeffreys' half count, so that a new value is never impossible.
_COMMONEST = 12


class _TakenColumns(Sequence[Column]):
    """Some rows of a table. A column is cut only when it is read, as most never are."""

    def __init__(self, table: Table, rows: Ints) -> None:
        self._table, self._rows, self._cut = table, rows, dict[int, Column]()

    def __len__(self) -> int:
        return len(self._table.columns)

    def __getitem__(self, k: Any) -> Any:
        if k not in self._cut:
            self._cut[k] = self._table.columns[k].take(self._rows)
        return self._cut[k]


@dataclass(frozen=True, eq=False)
class Rows:
    table: Table
    trust: Floats
    """(rows, columns): each cell's trust: 1 if known, below 1 for a repair, and 0 for a suspect."""
    origin: Ints
    """(rows,): each row's place in the model's own table, or -1. A row never votes for itself."""
    _hashes: dict[int, Ints] = field(default_factory=dict)
    _numbers: dict[tuple[int, NumberStyle], Floats] = field(default_factory=dict)

    @staticmethod
    def of(snapshot: Snapshot, *, remembered: bool = False) -> Rows:
        """The snapshot with its labels and its confident repairs written in."""
        repairs, pending = snapshot.repairs, snapshot.pending_mask
        sure = repairs.confidences >= _MIN_CONTEXT_CONFIDENCE
        sure &= pending[repairs.cells.rows, repairs.cells.columns]
        cells = repairs.cells[sure]
        trust = (~pending).astype(np.float16)
        trust[cells.rows, cells.columns] = np.minimum(repairs.confidences[sure], _MAX_REPAIR_TRUST)
        table = snapshot.labelled_table().with_values(cells, repairs.values[sure])
        return Rows(table, trust, np.arange(len(trust)) if remembered else np.full(len(trust), -1))

    def __len__(self) -> int:
        return len(self.origin)

    def take(self, rows: Ints, shown: Mask | None = None) -> Rows:
        """The given rows, hiding every cell that is not in `shown`."""
        trust = self.trust[rows] if shown is None else self.trust[rows] * shown
        columns = cast(tuple[Column, ...], _TakenColumns(self.table, rows))
        return Rows(Table(self.table.names, columns), trust, self.origin[rows])

    @cached_property
    def are_remembered(self) -> bool:
        """Whether any of the rows is one of the model's own table."""
        return bool((self.origin >= 0).any())

    @cached_property
    def _shown(self) -> Mask:
        """(columns, rows): whether the cell may be read."""
        return np.ascontiguousarray((self.trust != 0).T)

    def visible(self, columns: tuple[int, ...]) -> Mask:
        """(rows,): whether all of these columns may be read."""
        if len(columns) == 1:
            return np.array(self._shown[columns[0]])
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
        """(rows,): column k as numbers; NaN where the cell is hidden or no number."""
        if (k, style) not in self._numbers:
            column = self.table.columns[k]
            self._numbers[k, style] = np.fromiter(map(style.read, column.values), np.float64)
        return np.where(
            self._shown[k], self._numbers[k, style][self.table.columns[k].codes], np.nan
        )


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
        self._total = self._mass.sum() + _NEW_VALUE_COUNT
        once, twice = np.sum(self.counts == 1), np.sum(self.counts == 2)
        self._discount = min(float(once / (once + 2 * twice + 1)), _MAX_DISCOUNT)
        freed = self._discount * np.sum(self._mass / np.maximum(self.counts, 1))
        self.novelty = float((freed + _NEW_VALUE_COUNT) / self._total)
        """The probability that the next value is a new one, by absolute discounting."""
        commonest = np.argsort(-self._mass, kind="stable")[:_COMMONEST]
        self.commonest = commonest[self.counts[commonest] > 0]

    @staticmethod
    def of(memory: Rows, j: int, weights: Floats, lexicon: Lexicon | None = None) -> Target:
        """Column j of the model's own table. `lexicon` is used again if it still fits."""
        column, known = memory.table.columns[j], (memory.trust[:, j] == 1) & (weights > 0)
        used = np.flatnonzero(np.bincount(column.codes[known]))
        ids = lexicon.ids(column.values) if lexicon and len(lexicon) == len(used) else None
        if lexicon is None or ids is None or (ids[used] < 0).any():
            values = column.values[used].tolist()
            order = sorted(range(len(values)), key=values.__getitem__)
            lexicon, ids = Lexicon(map(values.__getitem__, order)), np.full(len(column.values), -1)
            ids[used[order]] = np.arange(len(used))
        return Target(lexicon, np.where(known, ids[column.codes], -1).astype(np.int32), weights)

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
        """(rows, values): each value's `share` among the other rows."""
        if not rows.are_remembered:
            return self.share(ids)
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
