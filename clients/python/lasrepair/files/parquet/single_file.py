"""One Parquet file: its columns as Arrow arrays, and a column stored again in its own way."""

import io
from collections.abc import Iterator
from functools import cached_property
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lasrepair.errors import InputError
from lasrepair.files.arrow_text import edited
from lasrepair.files.document import MisfitError
from lasrepair.files.parquet.chunks import Chunks

# Arrow calls Hadoop's LZ4 unknown, and writes only the plain kind.
_CODECS = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4", "UNKNOWN": "LZ4"}
_BUFFER_BYTES = 1 << 20
_INT96 = np.dtype([("nanoseconds", "<i8"), ("julian_day", "<i4")])
_JULIAN_DAY_OF_1970 = 2_440_588
_DAY_NANOSECONDS = 86_400 * 10**9
_NANOSECONDS = {"ns": 1, "us": 1000}


class ParquetFile:
    def __init__(self, stream: IO[bytes]) -> None:
        self._reader = _reader(stream, "ns")
        self.chunks = Chunks.of(stream)
        self.leaves = self.chunks.first_leaves
        metadata = self._reader.metadata
        if not self.leaves:
            raise InputError("it has no columns")
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        self.group_rows: list[int] = [group.num_rows for group in groups]
        self._too_fine: set[int] = set()
        self._find_int96_unit(_reader(stream, "us"))
        self.schema: pa.Schema = self._reader.schema_arrow
        self.stored_schema: pq.ParquetSchema = self._reader.schema

    def whole(self) -> pa.Table:
        return self._reader.read()

    def batches(self, rows: int) -> Iterator[pa.Table]:
        """The file's rows in batches, of which there is at least one."""
        if not any(self.group_rows):
            yield self.whole()
            return
        for batch in self._reader.iter_batches(rows):
            yield pa.Table.from_batches([batch], self.schema)

    def check_fit(self, column: int, value: pa.Array) -> None:
        if column in self._unwritable:
            raise MisfitError("the column could not be stored again as the file stores it")
        if pa.types.is_timestamp(value.type) and value.type != self.schema[column].type:
            try:
                value.cast(self.schema[column].type)
            except pa.ArrowInvalid:
                raise MisfitError("the column's type cannot hold this value in its part") from None

    def edited_chunk(self, group: int, column: int, values: dict[int, pa.Array]) -> Chunks:
        """A file of one chunk: the column in that row group, with new values in some rows."""
        leaf = self.leaves[column]
        old = self._reader.reader.read_row_group(group, column_indices=[leaf]).column(0)
        codec = self._reader.metadata.row_group(group).column(leaf).compression
        return Chunks.of(self._written(column, edited(old, values), _CODECS.get(codec, codec)))

    def _find_int96_unit(self, coarse: pq.ParquetFile) -> None:
        """Arrow's nanoseconds wrap around outside 1677 to 2262. Its microseconds do not."""
        is_far, too_fine = False, set()
        for column, leaf in enumerate(self.leaves):
            is_int96 = coarse.schema.column(leaf).physical_type == "INT96"
            if not (is_int96 and pa.types.is_timestamp(coarse.schema_arrow[column].type)):
                continue
            for group in range(len(self.group_rows)):
                nano, micro = (
                    _integers(file.reader.read_row_group(group, column_indices=[leaf]).column(0))
                    for file in (self._reader, coarse)
                )
                is_far |= bool(np.any(nano // _NANOSECONDS["us"] != micro))
                if np.any(micro * _NANOSECONDS["us"] != nano):  # Both sides wrap alike.
                    too_fine.add(column)
        if is_far:
            self._reader, self._too_fine = coarse, too_fine

    @cached_property
    def _unwritable(self) -> set[int]:
        columns = range(len(self.leaves))
        return self._too_fine | {j for j in columns if not self._is_stored_alike(j)}

    def _is_stored_alike(self, column: int) -> bool:
        own, kind = self.stored_schema.column(self.leaves[column]), self.schema[column].type
        if pa.types.is_nested(kind):
            return False
        if own.physical_type == "INT96" or pa.types.is_decimal(kind):
            return True
        try:
            new = pq.read_metadata(self._written(column, pa.chunked_array([], kind), "NONE"))
        except pa.ArrowException:
            return False
        return _layout(new.schema.column(0)) == _layout(own)

    def _written(self, column: int, array: pa.ChunkedArray, codec: str) -> IO[bytes]:
        own = self.stored_schema.column(self.leaves[column])
        physical = _physical(array, own)
        field = pa.field("column", physical.type, nullable=bool(own.max_definition_level))
        pq.write_table(
            pa.table([physical], pa.schema([field])),
            file := io.BytesIO(),
            row_group_size=max(len(array), 1),
            compression=codec,
            # Bytes do not sort as the numbers that they stand for.
            write_statistics=physical is array or pa.types.is_integer(physical.type),
            store_schema=False,
        )
        return file


def _reader(stream: IO[bytes], int96_unit: str) -> pq.ParquetFile:
    return pq.ParquetFile(
        stream, buffer_size=_BUFFER_BYTES, pre_buffer=False, coerce_int96_timestamp_unit=int96_unit
    )


def _integers(array: pa.ChunkedArray) -> Any:
    return array.cast(pa.int64()).fill_null(0).to_numpy()


def _layout(column: pq.ColumnSchema) -> tuple[object, ...]:
    """What a reader of its chunks relies on."""
    length = column.length if column.physical_type == "FIXED_LEN_BYTE_ARRAY" else None
    unit = next((u for u in ("milli", "micro", "nano") if u in str(column.logical_type)), None)
    return column.physical_type, length, unit, column.max_definition_level


def _physical(array: pa.ChunkedArray, column: pq.ColumnSchema) -> pa.ChunkedArray | pa.Array:
    """The array as the file's bare values, for the types that Arrow would store otherwise."""
    if column.physical_type == "INT96":
        step = _NANOSECONDS[array.type.unit]
        days, rest = np.divmod(_integers(array), _DAY_NANOSECONDS // step)
        packed = np.empty(len(array), _INT96)
        packed["nanoseconds"], packed["julian_day"] = rest * step, days + _JULIAN_DAY_OF_1970
        kind = pa.binary(_INT96.itemsize)
        whole = pa.Array.from_buffers(kind, len(array), [None, pa.py_buffer(packed.tobytes())])
        return whole.take(pa.array(np.arange(len(array)), mask=array.is_null().to_numpy()))
    if not pa.types.is_decimal(array.type):
        return array
    ratios = (None if value is None else value.as_integer_ratio() for value in array.to_pylist())
    digits = [ratio and ratio[0] * 10**array.type.scale // ratio[1] for ratio in ratios]
    if column.physical_type in ("INT32", "INT64"):
        return pa.array(digits, column.physical_type.lower())
    fixed = column.physical_type == "FIXED_LEN_BYTE_ARRAY"

    def packed_digits(number: int) -> bytes:
        size = column.length if fixed else number.bit_length() // 8 + 1
        return number.to_bytes(size, "big", signed=True)

    values = [None if number is None else packed_digits(number) for number in digits]
    return pa.array(values, pa.binary(column.length if fixed else -1))
