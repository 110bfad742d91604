"""Tables of text and sets of cells, as dictionary-encoded arrays."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]

_SLOTS_PER_KEY = 8
"""Up to so many, marking the keys in a table is quicker than sorting them."""


class TableError(ValueError):
    """A table, or a list of its cells, is malformed. The message names no cell's value."""


def texts(values: Iterable[str]) -> Texts:
    """An object array of `str`. NumPy's own string type would drop trailing NUL characters."""
    return np.fromiter(values, dtype=object)


def distinct(keys: Ints, bound: int) -> tuple[Ints, Ints]:
    """The sorted distinct keys, which are below `bound`, and each key's place among them."""
    if bound > _SLOTS_PER_KEY * len(keys):
        return np.unique(keys, return_inverse=True)
    used = np.zeros(bound, dtype=bool)
    used[keys] = True
    return np.flatnonzero(used), (np.cumsum(used) - 1)[keys]


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `values[codes[i]]`. The values are distinct, and some may be unused."""

    values: Texts
    codes: Ints

    @staticmethod
    def of(cells: Iterable[str]) -> Column:
        index: dict[str, int] = {}
        codes = np.fromiter((index.setdefault(c, len(index)) for c in cells), dtype=np.int32)
        return Column(texts(index), codes)

    def cells(self) -> Texts:
        return self.values[self.codes]

    def take(self, rows: Ints | slice) -> Column:
        """The given rows, keeping only the values that they use."""
        picked = self.codes[rows]
        if len(picked) < 2:
            return Column(self.values[picked], np.zeros(len(picked), np.int32))
        used, codes = distinct(picked, len(self.values))
        return Column(self.values[used], codes.astype(np.int32))

    def with_values(self, rows: Ints, values: Iterable[str]) -> Column:
        """A copy with `values` written at `rows`. Existing values keep their codes."""
        if not len(rows):
            return self
        new = Column.of(values)
        wanted = set(new.values)
        present = np.flatnonzero(np.fromiter(map(wanted.__contains__, self.values), bool))
        index = dict(zip(self.values[present], present.tolist(), strict=True))
        added = texts(value for value in new.values if value not in index)
        index.update(
            zip(added, range(len(self.values), len(self.values) + len(added)), strict=True)
        )
        codes = self.codes.copy()
        codes[rows] = np.array([index[value] for value in new.values])[new.codes]
        return Column(np.concatenate([self.values, added]), codes)


@dataclass(frozen=True, eq=False)
class Cells:
    """Cell addresses, as parallel arrays."""

    rows: Ints
    columns: Ints

    @staticmethod
    def of(rows: ArrayLike = (), columns: ArrayLike = ()) -> Cells:
        return Cells(np.asarray(rows, dtype=np.int64), np.asarray(columns, dtype=np.int64))

    @staticmethod
    def where(mask: Mask) -> Cells:
        """The true cells of a (rows, columns) mask, in row-major order."""
        return Cells.of(*np.nonzero(mask))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Ints | Mask | slice) -> Cells:
        return Cells(self.rows[which], self.columns[which])

    def run_of(self, rows: slice) -> slice:
        """Where a run of rows lies among the cells, which must be in row order."""
        return slice(*np.searchsorted(self.rows, (rows.start, rows.stop)))

    def within(self, rows: Ints | slice) -> tuple[Mask | slice, Cells]:
        """Which of the cells lie in `rows`, and those cells with `rows` numbered again from 0.

        An array of rows must ascend. A slice needs a start and a stop, and the cells in row order;
        it is found by bisection, so cutting a table into many runs stays linear.
        """
        if isinstance(rows, slice):
            run = self.run_of(rows)
            return run, Cells(self.rows[run] - rows.start, self.columns[run])
        kept = np.isin(self.rows, rows)
        return kept, Cells(np.searchsorted(rows, self.rows[kept]), self.columns[kept])

    def distinct_rows(self) -> Ints:
        return np.flatnonzero(np.bincount(self.rows))

    def keys(self, width: int) -> Ints:
        """Each cell's place in the row-major order of a table with `width` columns."""
        return self.rows.astype(np.int64) * width + self.columns

    def mask(self, shape: tuple[int, int]) -> Mask:
        mask = np.zeros(shape, dtype=bool)
        mask[self.rows, self.columns] = True
        return mask


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of equal length. There is at least one column."""

    names: tuple[str, ...]
    columns: tuple[Column, ...]

    @staticmethod
    def from_rows(names: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
        columns = (Column.of(row[j] for row in rows) for j in range(len(names)))
        return Table(tuple(names), tuple(columns))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns[0].codes), len(self.columns)

    def to_rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells() for column in self.columns), strict=True))

    def take(self, rows: Ints | slice) -> Table:
        return Table(self.names, tuple(column.take(rows) for column in self.columns))

    def at(self, cells: Cells) -> Texts:
        found = np.empty(len(cells), dtype=object)
        for j in np.unique(cells.columns).tolist():
            column, here = self.columns[j], cells.columns == j
            found[here] = column.values[column.codes[cells.rows[here]]]
        return found

    def with_values(self, cells: Cells, values: Texts) -> Table:
        columns = list(self.columns)
        for j in np.unique(cells.columns).tolist():
            here = cells.columns == j
            columns[j] = columns[j].with_values(cells.rows[here], values[here])
        return Table(self.names, tuple(columns))

    def check_cells(self, cells: Cells, what: str) -> None:
        """Raise `TableError` if one of the cells, called `what` in the message, lies outside."""
        sides = zip(("row", "column"), (cells.rows, cells.columns), self.shape, strict=True)
        for side, positions, size in sides:
            outside = positions[(positions < 0) | (positions >= size)]
            if len(outside):
                raise TableError(
                    f"{what} names {side} {outside[0]}, "
                    f"but the table has {size} {side}{'s' * (size != 1)}, numbered from 0"
                )
