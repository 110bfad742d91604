"""CSV and TSV. The file's bytes are kept, and only the edited cells are written anew."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO

import numpy as np

from lasrepair.errors import InputError
from lasrepair.files.document import (
    Document,
    Edits,
    MisfitError,
    ReadOptions,
    Sink,
    TableBuilder,
)
from lasrepair.files.formulas import guard
from lasrepair.files.header import HEAD_ROWS, column_names, extent, find_header, header_note
from lasrepair.files.text.dialect import (
    ESCAPED_QUOTE,
    Dialect,
    decimal_comma_columns,
    find_dialect,
)
from lasrepair.files.text.lines import (
    BATCH_BYTES,
    Encoding,
    Records,
    find_encoding,
    holds,
    read_lines,
)
from lasrepair.v1.table import Cells, Column, Table, Texts, texts

_BACKSLASHES_NOTE = 'inside its quotes, \\" was read as a quote and \\\\ as a backslash'
_MIN_BYTES_FOR_ARROW = 4 << 20
_SWAP_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class _Layout:
    encoding: Encoding
    dialect: Dialect
    header: int
    names: tuple[str, ...]
    decimal_commas: list[int]
    notes: tuple[str, ...]


class _Delimited(Document):
    def __init__(self, layout: _Layout, table: Table, records: Records) -> None:
        self._layout, self._records = layout, records
        columns = list(table.columns)
        for j in layout.decimal_commas:
            columns[j] = Column(_swap_marks(columns[j].values), columns[j].codes)
        super().__init__(Table(table.names, tuple(columns)))
        self.notes = layout.notes
        self.guessed_encoding = layout.encoding.name if layout.encoding.guessed else None

    def respell(self, cells: Cells, values: Texts) -> Texts:
        swapped = np.isin(cells.columns, self._layout.decimal_commas)
        values = values.copy()
        values[swapped] = _swap_marks(values[swapped])
        return values

    def stored(self, row: int, column: int, value: str, restoring: bool) -> str:
        dialect = self._layout.dialect
        if not dialect.quotes and dialect.needs_quotes(value):
            raise MisfitError("the file uses no quotes, so a cell cannot hold a tab or line break")
        self._layout.encoding.check(value)
        return value

    def keeps_form_in(self, format: str) -> bool:
        return format == self.format or (format, self._layout.dialect.delimiter) == ("tsv", "\t")

    def write(self, sink: Sink, edits: Edits) -> None:
        self._records.write(sink.stream, edits, self._layout.dialect.edit)


def _swap_marks(values: Texts) -> Texts:
    return texts(value.translate(_SWAP_MARKS) for value in values)


def read(stream: IO[bytes], options: ReadOptions, batch_rows: int | None) -> Iterator[Document]:
    layout = _find_layout(stream, options)
    width = len(layout.names)
    is_whole = not (batch_rows or options.skip_empty_rows)
    if is_whole and (document := _read_quickly(stream, layout)):
        yield document
        return
    records, rows = Records(layout.encoding), TableBuilder(layout.names)
    seen = bytearray()
    reader = layout.dialect.read(read_lines(stream, layout.encoding, seen))
    line = 0
    for position, row in enumerate(reader):
        start, line = line + 1, reader.line_num
        if line > start or (row and row[-1].endswith(("\n", "\r"))):
            _check_quotes(layout, seen, start)
        if position <= layout.header:
            records.skip(seen)
            continue
        if len(row) != width:
            row = _to_width(row, width, start)
        if not row or (options.skip_empty_rows and not extent(row)):
            records.skip(seen)
            continue
        if batch_rows and (rows.row_count == batch_rows or len(records.data) > BATCH_BYTES):
            yield _Delimited(layout, rows.build(), records)
            records, rows = Records(layout.encoding), TableBuilder(layout.names)
        records.add(seen)
        rows.add(row)
    yield _Delimited(layout, rows.build(), records)


def _read_quickly(stream: IO[bytes], layout: _Layout) -> Document | None:
    """None for a file that is small, or needs the general reader."""
    dialect = layout.dialect
    is_plain = layout.encoding.name == "utf-8" and not (dialect.spaced or dialect.backslashes)
    if not (is_plain and len(layout.names) > 1 and dialect.delimiter.isascii()):
        return None
    if stream.seek(0, io.SEEK_END) < _MIN_BYTES_FOR_ARROW:
        return None
    from lasrepair.files.text.plain import read_plain

    head = bytearray()
    list(islice(dialect.read(read_lines(stream, layout.encoding, head)), layout.header + 1))
    stream.seek(0)
    data = stream.read()
    if not (
        found := read_plain(data, len(head) or len(layout.encoding.mark), dialect, layout.names)
    ):
        return None
    return _Delimited(layout, found[0], Records.of_lines(layout.encoding, data, found[1]))


def _find_layout(stream: IO[bytes], options: ReadOptions) -> _Layout:
    encoding = find_encoding(stream, options.encoding)
    above = (options.header_line or 1) - 1
    lines = list(islice(read_lines(stream, encoding, bytearray()), above + HEAD_ROWS))
    usual = "\t" if options.format == "tsv" else ","

    def whole() -> Iterator[str]:
        seen = bytearray()
        for line in read_lines(stream, encoding, seen):
            seen.clear()
            yield line

    may_escape = holds(stream, encoding, ESCAPED_QUOTE)
    dialect, declared = find_dialect(
        lines[above:], options.delimiter, usual, whole if may_escape else None
    )
    skipped = len(list(dialect.read(lines[: above + declared])))
    rows = list(dialect.read(lines[above + declared :]))
    header = find_header(rows)
    if header is None:
        raise InputError(f"it has nothing from line {above + 1} on" if above else "it is empty")
    if options.header_line:
        header = next(i for i, row in enumerate(rows) if extent(row))
    names = column_names(rows[header])
    if options.no_header:
        header, names = -1, column_names([""] * max(map(len, rows)))
    commas = decimal_comma_columns(rows[header + 1 :], len(names))
    notes = encoding.notes + (_BACKSLASHES_NOTE,) * dialect.backslashes
    if header > 0 and any(map(extent, rows[:header])):
        titles = dialect.read(lines[above + declared :])
        list(islice(titles, header))
        notes += (header_note(above + declared + titles.line_num + 1),)
    commas *= dialect.delimiter != ","
    return _Layout(encoding, dialect, skipped + header, names, commas, notes)


def _check_quotes(layout: _Layout, record: bytearray, line: int) -> None:
    """A stray quote would swallow the lines after it, and shift every row number."""
    if not layout.dialect.is_well_quoted([record.decode(layout.encoding.name).lstrip("\ufeff")]):
        raise InputError(f"a quote on line {line} is never closed; close it or double it")


def _to_width(row: list[str], width: int, line: int) -> list[str]:
    """Pad a short row and trim a long one. An empty line, which is no row, comes back empty."""
    if len(row) <= 1 and not "".join(row).strip(" \t\x1a"):
        return []
    if extent(row) > width:
        raise InputError(
            f"line {line} has {extent(row)} cells, but the header has {width}; "
            "quote the cell that holds the delimiter, or pass --delimiter or --header-line"
        )
    return row[:width] + [""] * (width - len(row))


class Writer(Sink):
    """Writes UTF-8, with quotes only where they are needed."""

    def add(self, table: Table, guarded: bool) -> None:
        if guarded:
            columns = (Column(texts(map(guard, c.values)), c.codes) for c in table.columns)
            table = Table(table.names, tuple(columns))
        text = io.TextIOWrapper(self.stream, "utf-8", newline="")
        writer = csv.writer(text, delimiter="\t" if self.format == "tsv" else ",")
        if self.wants_header:
            writer.writerow(table.names)
        self.wants_header = False
        writer.writerows(zip(*(column.cells() for column in table.columns), strict=True))
        text.detach()
