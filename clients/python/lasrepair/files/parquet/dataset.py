"""Parquet, as one file or as a folder of parts. Only chunks that hold a repair are written anew."""

import io
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lasrepair.errors import InputError
from lasrepair.files.arrow_text import TypedColumn, text_column
from lasrepair.files.document import Document, Edits, MisfitError, ReadOptions, Sink
from lasrepair.files.header import column_names
from lasrepair.files.parquet.chunks import Splicer
from lasrepair.files.parquet.parts import Folder, find_parts, partition
from lasrepair.files.parquet.single_file import ParquetFile
from lasrepair.v1.table import Column, Table


@dataclass(frozen=True)
class _Run:
    """Rows that follow one another in one file."""

    file: ParquetFile
    first_row: int
    data: pa.Table
    part: str = ""


class _Parquet(Document):
    def __init__(self, runs: Sequence[_Run], folder: Folder | None = None) -> None:
        self._runs, self.folder = runs, folder
        sizes = [run.data.num_rows for run in runs]
        self._starts = [0, *accumulate(sizes)]
        # INT96 is read in microseconds where a part has a far date, and then so are the others.
        schemas = (run.data.schema for run in runs)
        schema = min(schemas, key=lambda each: each.types.count(pa.timestamp("ns")))
        data = pa.concat_tables(_in_schema(run.data, schema) for run in runs)
        columns = list(map(text_column, data.columns))
        self._columns = list(map(TypedColumn, data.schema, data.columns, columns))
        keys = [key for key in partition(runs[0].part) if key not in data.schema.names]
        for key in keys:
            by_run = Column.of(partition(run.part)[key] for run in runs)
            columns.append(Column(by_run.values, np.repeat(by_run.codes, sizes)))
        super().__init__(Table(column_names([*data.schema.names, *keys]), tuple(columns)))

    def stored(self, row: int, column: int, value: str, restoring: bool) -> str:
        if column >= len(self._columns):
            raise MisfitError("the value names the folder of the row's part")
        file = self._runs[bisect_right(self._starts, row) - 1].file
        stored = self._columns[column].stored(value)
        file.check_fit(column, self._columns[column].typed(value))
        return stored

    def write(self, sink: Sink, edits: Edits) -> None:
        by_run: list[Edits] = [{} for _ in self._runs]
        for row, values in edits.items():
            i = bisect_right(self._starts, row) - 1
            by_run[i][row - self._starts[i]] = values
        for run, own in zip(self._runs, by_run, strict=True):
            writer = sink.of_part(run.part)
            assert isinstance(writer, Writer)
            writer.add_run(run, own, self._columns)


def _in_schema(data: pa.Table, schema: pa.Schema) -> pa.Table:
    return data if data.schema.equals(schema) else data.cast(schema, safe=False)


def read(stream: IO[bytes], options: ReadOptions, batch_rows: int | None) -> Iterator[Document]:
    with _naming_damage("it"):
        for run in _runs(stream, batch_rows):
            yield _Parquet([run])


def read_folder(path: Path, batch_rows: int | None) -> Iterator[Document]:
    folder = find_parts(path)
    runs = _runs_of_parts(path, folder, batch_rows)
    for some in ([run] for run in runs) if batch_rows else [list(runs)]:
        with _naming_damage("it"):
            yield _Parquet(some, folder)


def _runs_of_parts(path: Path, folder: Folder, batch_rows: int | None) -> Iterator[_Run]:
    first = None
    for part in folder.parts:
        with (path / part).open("rb") as stream, _naming_damage(f"its part {part}"):
            for run in _runs(stream, batch_rows, part):
                first = first or run.file
                if not run.file.stored_schema.equals(first.stored_schema):
                    raise InputError(
                        f"its parts {folder.parts[0]} and {part} differ in their columns or "
                        "types; repair them one by one"
                    )
                yield run


def _runs(stream: IO[bytes], batch_rows: int | None, part: str = "") -> Iterator[_Run]:
    """A whole file is written after its stream has closed, so its bytes are kept."""
    file, first_row = ParquetFile(stream if batch_rows else io.BytesIO(stream.read())), 0
    for data in file.batches(batch_rows) if batch_rows else [file.whole()]:
        yield _Run(file, first_row, data, part)
        first_row += data.num_rows


@contextmanager
def _naming_damage(what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        cause = str(error).partition("\n")[0][:120]
        raise InputError(f"{what} is damaged, or is not Parquet ({cause})") from None


class Writer(Sink):
    def __init__(self, stream: IO[bytes], format: str) -> None:
        super().__init__(stream, format)
        self._text: pq.ParquetWriter | None = None
        self._splicer: Splicer | None = None
        # New values that wait for the rest of their row group: by group, column and row in it.
        self._waiting = defaultdict[int, dict[int, dict[int, pa.Array]]](dict)

    def add(self, table: Table, guarded: bool) -> None:
        columns = [pa.array(c.values, pa.large_string()).take(c.codes) for c in table.columns]
        data = pa.Table.from_arrays(columns, list(table.names))
        self._text = self._text or pq.ParquetWriter(self.stream, data.schema)
        self._text.write_table(data)

    def add_run(self, run: _Run, edits: Edits, columns: Sequence[TypedColumn]) -> None:
        """Writes the row groups that end in this run."""
        file, bounds = run.file, [0, *accumulate(run.file.group_rows)]
        self._splicer = self._splicer or Splicer(self.stream)
        self._splicer.begin(file.chunks)
        for row, values in edits.items():
            group = bisect_right(bounds, run.first_row + row) - 1
            for j, value in values.items():
                new = self._waiting[group].setdefault(j, {})
                new[run.first_row + row - bounds[group]] = columns[j].typed(value)
        for group, rows in enumerate(file.group_rows):
            if rows and 0 < bounds[group + 1] - run.first_row <= run.data.num_rows:
                waiting = self._waiting.pop(group, {}).items()
                chunks = {file.leaves[j]: file.edited_chunk(group, j, new) for j, new in waiting}
                self._splicer.add_row_group(file.chunks, group, chunks)

    def close(self) -> None:
        if writer := self._text or self._splicer:
            writer.close()
