"""A quick reader for the body of a large, plain CSV file: UTF-8, with one full row on each line."""

import numpy as np
import pyarrow as pa
import pyarrow.csv

from lasrepair.files.text.dialect import Dialect
from lasrepair.v1.table import Column, Ints, Table

_BLOCK_BYTES = 16 << 20


def read_plain(
    data: bytes, start: int, dialect: Dialect, names: tuple[str, ...]
) -> tuple[Table, Ints] | None:
    """The rows from byte `start` on, and the bounds of their lines. None if they are not plain."""
    bounds = _line_bounds(data, start)
    if (
        len(bounds) < 2
        or start == len(data)
        or not dialect.is_well_quoted([data[bounds[-2] :].decode(errors="replace")])
    ):
        return None
    numbers = list(map(str, range(len(names))))
    try:
        read = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            pyarrow.csv.ReadOptions(column_names=numbers, block_size=_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(
                delimiter=dialect.delimiter, quote_char=dialect.quotes and '"'
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(numbers, pa.large_string())),
        )
    except (pa.ArrowException, ValueError):
        return None
    # An empty line or a line break in a cell gives fewer rows than lines.
    if read.num_rows != len(bounds) - 1:
        return None
    columns = []
    while read.num_columns:
        encoded, read = read[0].combine_chunks().dictionary_encode(), read.remove_column(0)
        values = encoded.dictionary.to_numpy(zero_copy_only=False)
        columns.append(Column(values, encoded.indices.to_numpy().copy()))
    pa.default_memory_pool().release_unused()
    return Table(names, tuple(columns)), bounds


def _line_bounds(data: bytes, start: int) -> Ints:
    """Only the start, if a line ends in a lone carriage return, or Arrow would drop a mark."""
    if data.count(b"\r") != data.count(b"\r\n") or data.startswith("\ufeff".encode(), start):
        return np.array([start])
    ends = np.flatnonzero(np.frombuffer(data, np.uint8)[start:] == ord("\n")) + start + 1
    return np.concatenate([[start], ends[ends < len(data)], [len(data)]])
