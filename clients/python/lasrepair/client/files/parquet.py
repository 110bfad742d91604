"""Parquet. The schema, its metadata, the nulls and the compression stay as they were."""

from collections import defaultdict
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lasrepair.client.errors import InputError
from lasrepair.client.files.arrow_text import is_text, text_column, typed_value
from lasrepair.client.files.document import Document, Edits, MisfitError, ReadOptions, Sink
from lasrepair.client.files.header import column_names
from lasrepair.v1.table import Table

_CODECS = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4"}


class _Parquet(Document):
    def __init__(self, data: pa.Table, settings: dict[str, Any]) -> None:
        names = column_names(data.schema.names)
        super().__init__(Table(names, tuple(map(text_column, data.columns))))
        self._data, self._settings = data, settings
        self._fields = list(data.schema)
        self._values: dict[tuple[int, str], pa.Array] = {}
        self._categories: dict[int, set[str]] = {}

    def stored(self, row: int, column: int, value: str, restoring: bool) -> str:
        kind = self._fields[column].type
        if value and is_text(kind):
            return value
        typed = self._typed(column, value)
        value = "" if typed.null_count else str(typed.cast(pa.large_string())[0].as_py())
        if value and pa.types.is_dictionary(kind):
            self._add_category(column, value)
        return value

    def write(self, sink: Sink, edits: Edits) -> None:
        assert isinstance(sink, Writer)
        by_column: dict[int, dict[int, str]] = defaultdict(dict)
        for row, values in edits.items():
            for column, value in values.items():
                by_column[column][row] = value
        columns = list(self._data.columns)
        for column, values in by_column.items():
            columns[column] = self._edited(column, values)
        sink.add_typed(pa.Table.from_arrays(columns, schema=self._data.schema), self._settings)

    def _typed(self, column: int, value: str) -> pa.Array:
        if (column, value) not in self._values:
            field = self._fields[column]
            kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
            # A blank is a null, but for a column of text that has empty strings and no null.
            uses_empty = not value and is_text(kind) and not self._data[column].null_count
            if value or (uses_empty and "" in self.table.columns[column].values):
                typed = typed_value(value, kind)
            else:
                typed = pa.nulls(1, kind) if field.nullable else typed_value(value, kind)
            self._values[column, value] = typed
        return self._values[column, value]

    def _add_category(self, column: int, value: str) -> None:
        kind = self._fields[column].type
        if column not in self._categories:
            known = self._data[column].combine_chunks().dictionary.cast(pa.large_string())
            self._categories[column] = set(known.to_pylist())
        categories = self._categories[column]
        full = len(categories) >= 2 ** (kind.index_type.bit_width - 1) - 1
        if value not in categories and (kind.ordered or full):
            raise MisfitError("the value is not one of the column's categories")
        categories.add(value)

    def _edited(self, column: int, values: dict[int, str]) -> pa.ChunkedArray:
        old = self._data[column]
        distinct = {value: code for code, value in enumerate(dict.fromkeys(values.values()))}
        new = pa.concat_arrays([self._typed(column, value) for value in distinct])
        if pa.types.is_dictionary(old.type):
            new = new.dictionary_encode().cast(old.type)
        picks = np.arange(len(old))
        picks[list(values)] = [len(old) + distinct[value] for value in values.values()]
        both = pa.chunked_array([*old.chunks, new])
        if is_text(old.type):
            # Only this type of string can pass 2 GB, and views cannot be picked from.
            both = both.cast(pa.large_string())
        return both.take(picks).cast(old.type)


def read(stream: IO[bytes], options: ReadOptions, batch_rows: int | None) -> Iterator[Document]:
    try:
        file = pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
        if not file.schema_arrow.names:
            raise InputError("it has no columns")
        settings = _settings(file)
        if not batch_rows or not file.metadata.num_rows:
            yield _Parquet(file.read(), settings)
            return
        for batch in file.iter_batches(batch_rows):
            yield _Parquet(pa.Table.from_batches([batch], file.schema_arrow), settings)
    except (pa.ArrowException, OSError) as error:
        cause = str(error).splitlines()[0][:120]
        raise InputError(f"it is damaged, or is not Parquet ({cause})") from None


def _settings(file: pq.ParquetFile) -> dict[str, Any]:
    """The writer's settings that reproduce the file's physical form."""
    leaves = [file.schema.column(j) for j in range(file.metadata.num_columns)]
    settings: dict[str, Any] = {
        "use_deprecated_int96_timestamps": any(leaf.physical_type == "INT96" for leaf in leaves),
        "store_decimal_as_integer": any(
            leaf.logical_type.type == "DECIMAL" and leaf.physical_type.startswith("INT")
            for leaf in leaves
        ),
    }
    if file.num_row_groups:
        codec = file.metadata.row_group(0).column(0).compression
        settings["compression"] = _CODECS.get(codec, codec)
    return settings


class Writer(Sink):
    _writer: pq.ParquetWriter | None = None

    def add(self, table: Table, guarded: bool) -> None:
        columns = [pa.array(c.values, pa.large_string()).take(c.codes) for c in table.columns]
        self.add_typed(pa.Table.from_arrays(columns, list(table.names)), {})

    def add_typed(self, data: pa.Table, settings: dict[str, Any]) -> None:
        self._writer = self._writer or pq.ParquetWriter(self.stream, data.schema, **settings)
        self._writer.write_table(data)

    def close(self) -> None:
        if self._writer:
            self._writer.close()
