"""Batches of rows into one table. A column that this process already holds is not decoded again."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from weakref import WeakValueDictionary

import numpy as np

from lasrepair.v1 import table_pb2
from lasrepair.v1.table import Column, Ints, Table, TableError, texts

_MIN_ROWS_FOR_ARROW = 100_000
"""Its hash table is several times as fast as a dict, but importing it takes a tenth of a second."""
_held = WeakValueDictionary[tuple[str, bytes], Column]()


class RowDecoder:
    """Raises `TableError` on a malformed batch, as it arrives."""

    def __init__(self, names: Sequence[str], *, keep: bool = True) -> None:
        """Unless it is to `keep` the rows, they are only checked, and the table comes out blank."""
        self.row_count = 0
        self._names, self._keep = tuple(names), keep
        self._parts: list[list[bytes]] = [[] for _ in names]

    def add(self, batch: table_pb2.RowBatch) -> None:
        if len(batch.columns) != len(self._names):
            raise TableError(
                f"a batch of rows has {len(batch.columns)} columns, "
                f"but the table has {len(self._names)}"
            )
        lengths = {len(column.indices) or len(column.values) for column in batch.columns}
        if len(lengths) > 1:
            raise TableError("the columns of a batch of rows differ in length")
        for column, parts in zip(batch.columns, self._parts, strict=True):
            if column.indices and _indices(column).max() >= len(column.values):
                raise TableError("a batch of rows has an index past the end of its values")
            if self._keep:
                parts.append(column.SerializeToString())
        self.row_count += lengths.pop()

    def table(self, owner: str | None = None) -> Table:
        """With an `owner`, a column is the very object that the same batches gave that owner
        before, for as long as anything else holds it."""
        if not self._keep:
            blank = Column(texts([""]), np.broadcast_to(np.int32(0), self.row_count))
            return Table(self._names, (blank,) * len(self._names))
        return Table(self._names, tuple(self._column(parts, owner) for parts in self._parts))

    def _column(self, parts: list[bytes], owner: str | None) -> Column:
        key = owner or "", b"" if owner is None else _digest(parts)
        if owner is None or (column := _held.get(key)) is None:
            decode = _by_arrow if self.row_count >= _MIN_ROWS_FOR_ARROW else _by_dict
            column = decode(list(map(table_pb2.ColumnBatch.FromString, parts)))
        parts.clear()
        return column if owner is None else _held.setdefault(key, column)


def _digest(parts: list[bytes]) -> bytes:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).digest()


def _indices(part: table_pb2.ColumnBatch) -> Ints:
    return np.array(part.indices, np.int64)


def _by_dict(parts: list[table_pb2.ColumnBatch]) -> Column:
    index = defaultdict[str, int](count().__next__)
    codes = [np.fromiter(map(index.__getitem__, part.values[:]), np.int32) for part in parts]
    return Column(texts(index), _by_row(parts, codes))


def _by_arrow(parts: list[table_pb2.ColumnBatch]) -> Column:
    import pyarrow as pa

    encoded = pa.concat_arrays([pa.array(p.values[:], pa.large_string()) for p in parts])
    encoded = encoded.dictionary_encode()
    ends = np.cumsum([len(part.values) for part in parts])
    codes = np.split(encoded.indices.to_numpy(), ends[:-1])
    column = Column(encoded.dictionary.to_numpy(zero_copy_only=False), _by_row(parts, codes))
    del encoded, codes
    pa.default_memory_pool().release_unused()
    return column


def _by_row(parts: list[table_pb2.ColumnBatch], codes: Sequence[Ints]) -> Ints:
    """`codes` has, for each part, those of its values."""
    rows = (own[_indices(p)] if p.indices else own for p, own in zip(parts, codes, strict=True))
    return np.concatenate([np.zeros(0, np.int32), *rows])
