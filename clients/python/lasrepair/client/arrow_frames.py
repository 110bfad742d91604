"""Tables that offer the Arrow stream interface. Each comes back as its own kind, with its schema.

polars and DuckDB are imported only by those who pass their tables.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from lasrepair.errors import InputError
from lasrepair.files import Changes, Document
from lasrepair.files.arrow_text import TypedColumn, edited, text_column
from lasrepair.files.document import MisfitError
from lasrepair.files.header import column_names
from lasrepair.v1.table import Table

# Arrow would not give these of DuckDB's types back as they were. Their text does.
_NOT_FOR_ARROW = re.compile(
    r"\b(U?HUGEINT|UUID|JSON|TIME WITH TIME ZONE|BIT|VARINT|BIGNUM|INTERVAL|GEOMETRY)\b"
)


class ArrowDocument(Document):
    """Columns are spelled as a Parquet file's are, so that one saved model serves both."""

    has_fixed_categories = False

    def __init__(self, source: Any) -> None:
        self._source = source
        try:
            self._data = data = self._read()
        except pa.ArrowException as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"the table cannot be read as Arrow columns ({cause})") from None
        if not data.num_columns:
            raise InputError("the table has no columns")
        texts = tuple(map(text_column, data.columns))
        self._columns = [
            TypedColumn(*parts, closed=self.has_fixed_categories)
            for parts in zip(data.schema, data.columns, texts, strict=True)
        ]
        self.axes = pd.RangeIndex(data.num_rows), pd.Index(data.schema.names)
        super().__init__(Table(column_names(data.schema.names), texts))

    def stored(self, row: int, column: int, value: str, restoring: bool) -> str:
        return self._columns[column].stored(value)

    def repaired(self, changes: Changes) -> Any:
        """A copy with the changes, which have been through `fit`."""
        changes, new = changes[changes.written], {}
        for j in np.unique(changes.cells.columns).tolist():
            here = changes[changes.cells.columns == j]
            values = zip(
                here.cells.rows.tolist(), map(self._columns[j].typed, here.values), strict=True
            )
            new[j] = edited(self._data[j], dict(values))
        return self._with_columns(new)

    def _read(self) -> pa.Table:
        return pa.RecordBatchReader.from_stream(self._source).read_all()

    def _with_columns(self, new: Mapping[int, pa.ChunkedArray]) -> Any:
        """A kind that cannot be made from an Arrow table comes back as one."""
        data, kind = self._table_with(new), type(self._source)
        if isinstance(self._source, pa.Table):
            return data
        if isinstance(self._source, pa.RecordBatchReader):
            return data.to_reader()
        if isinstance(self._source, pa.RecordBatch):
            columns = [column.combine_chunks() for column in data.columns]
            return pa.RecordBatch.from_arrays(columns, schema=data.schema)
        with suppress(TypeError, ValueError, AttributeError):
            return getattr(kind, "from_arrow", kind)(data)
        return data

    def _table_with(self, new: Mapping[int, pa.ChunkedArray]) -> pa.Table:
        columns = [new.get(j, old) for j, old in enumerate(self._data.columns)]
        return pa.Table.from_arrays(columns, schema=self._data.schema)


class _PolarsDocument(ArrowDocument):
    """A polars frame, in which only the repaired columns are made anew."""

    def stored(self, row: int, column: int, value: str, restoring: bool) -> str:
        if column in self._foreign:
            raise MisfitError(f"a column of {self._frame.dtypes[column]} cannot be repaired")
        categories = self._enums.get(column)
        if value and categories is not None and value not in categories:
            raise MisfitError("the value is not one of the column's categories")
        return super().stored(row, column, value, restoring)

    def _read(self) -> pa.Table:
        self._is_lazy = hasattr(self._source, "collect")
        self._frame = self._source.collect() if self._is_lazy else self._source
        types = enumerate(self._frame.dtypes)
        self._enums = {j: set(t.categories) for j, t in types if type(t).__name__ == "Enum"}
        self._foreign, columns = set[int](), []
        for j, series in enumerate(self._frame.get_columns()):
            if re.search(r"\b(Object|U?Int128)\b", str(series.dtype)):
                self._foreign.add(j)
                columns.append(pa.array([v if v is None else str(v) for v in series], pa.string()))
            else:
                columns.append(series.to_arrow())
        return pa.Table.from_arrays(columns, self._frame.columns)

    def _with_columns(self, new: Mapping[int, pa.ChunkedArray]) -> Any:
        import polars

        names, types = self._frame.columns, self._frame.dtypes
        columns = [polars.Series(names[j], array).cast(types[j]) for j, array in new.items()]
        frame = self._frame.with_columns(columns)
        return frame.lazy() if self._is_lazy else frame


class _DuckDbDocument(ArrowDocument):
    """The query runs once. The result is a relation of the same connection."""

    has_fixed_categories = True

    def stored(self, row: int, column: int, value: str, restoring: bool) -> str:
        if value and _NOT_FOR_ARROW.search(kind := str(self._source.types[column])):
            import duckdb

            with duckdb.connect() as connection:
                found = connection.execute(f"SELECT TRY_CAST(? AS {kind})::VARCHAR", [value])
                if found.fetchone() != (value,):
                    raise MisfitError(f"the column's type, {kind}, cannot hold this value")
        return super().stored(row, column, value, restoring)

    def _read(self) -> pa.Table:
        columns = (
            f"#{j}{'::VARCHAR' * bool(_NOT_FOR_ARROW.search(str(kind)))} AS c{j}"
            for j, kind in enumerate(self._source.types, 1)
        )
        data = pa.RecordBatchReader.from_stream(self._source.project(", ".join(columns))).read_all()
        return data.rename_columns(self._source.columns)

    def _with_columns(self, new: Mapping[int, pa.ChunkedArray]) -> Any:
        source = self._source
        quoted = (name.replace('"', '""') for name in source.columns)
        columns = ", ".join(
            f'CAST(#{j} AS {kind}) AS "{name}"'
            for j, (name, kind) in enumerate(zip(quoted, source.types, strict=True), 1)
        )
        lasrepair_repaired = self._table_with(new)  # noqa: F841 (DuckDB finds it by this name)
        return source.query("lasrepair_source", f"SELECT {columns} FROM lasrepair_repaired")


def arrow_document(table: Any) -> ArrowDocument | None:
    """The document for this kind of table, or None if it has no Arrow interface."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(table).__mro__}
    if kinds & {("polars", "DataFrame"), ("polars", "LazyFrame")}:
        return _PolarsDocument(table)
    if any(name == "DuckDBPyRelation" for _, name in kinds):
        return _DuckDbDocument(table)
    return ArrowDocument(table) if hasattr(table, "__arrow_c_stream__") else None
