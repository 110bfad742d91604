"""xlsx workbooks: one sheet is the table, and all else is carried over untouched."""

import io
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import IO, Any
from zipfile import BadZipFile, ZipFile

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils.datetime import to_excel

from lasrepair.client.errors import InputError
from lasrepair.client.files.document import Document, Edits, MisfitError, ReadOptions, Sink
from lasrepair.client.files.header import HEAD_ROWS, column_names, extent, find_header, header_note
from lasrepair.client.files.kinds import BLANK, TEXT, ColumnKinds
from lasrepair.client.files.sheet_values import KINDS, NUMBERS, Value, looks_like, text_of, value_of
from lasrepair.client.files.sheet_xml import NewCell, SheetXml, has_formulas, with_recalculation
from lasrepair.v1.table import Column, Table

_MAX_ROWS, _MAX_COLUMNS, _MAX_CHARACTERS = 1_048_576, 16_384, 32_767
_WORKBOOK_PART = "xl/workbook.xml"
_STALE = (
    "formulas keep their old results until the workbook is recalculated; "
    "in LibreOffice, press Ctrl+Shift+F9"
)


@dataclass
class _Sheet:
    part: str
    epoch: datetime
    # The rows that hold something, by their number in the sheet.
    rows: dict[int, tuple[Value, ...]]
    notes: tuple[str, ...]


class _Workbook(Document):
    def __init__(self, data: bytes, sheet: _Sheet, options: ReadOptions) -> None:
        self._data, self._part, self._epoch = data, sheet.part, sheet.epoch
        self.notes = sheet.notes
        header = _header_row(sheet.rows, options.header_line)
        if header > min(sheet.rows) and not options.header_line:
            self.notes += (header_note(header),)
        filled = [row for number, row in sheet.rows.items() if number >= header]
        self._left, right = min(map(_indent, filled)), max(map(len, filled))
        # An empty row is like an empty line of a CSV, unless it is a lone column's blank cell.
        keep_empty = right - self._left == 1 and not options.skip_empty_rows
        below = range(header + 1, max(sheet.rows) + 1)
        self._numbers = [number for number in below if keep_empty or number in sheet.rows]
        if len(self._numbers) < len(below) and not options.skip_empty_rows:
            self.notes += ("its empty rows do not count in row numbers",)
        rows = [sheet.rows.get(number, ()) for number in (header, *self._numbers)]
        names, columns, self._kinds = [], [], []
        # For each column and kind of value, a row whose style shows such a value properly.
        self._models: list[dict[str, int]] = []
        for j in range(self._left, right):
            name, *values = (row[j] if j < len(row) else None for row in rows)
            kinds = [KINDS.get(type(value), TEXT) for value in values]
            names.append(text_of(name))
            columns.append(Column.of(map(text_of, values)))
            self._kinds.append(ColumnKinds(columns[-1], Counter(kinds), looks_like))
            self._models.append(dict(zip(kinds[::-1], self._numbers[::-1], strict=True)))
        super().__init__(Table(column_names(names), tuple(columns)))

    def stored(self, row: int, column: int, value: str, restoring: bool) -> str:
        if obstacle := self._xml.obstacle(self._numbers[row], self._left + column + 1):
            raise MisfitError(obstacle)
        if not _is_storable(value):
            raise MisfitError("a workbook's cell cannot hold this text")
        kind = self._kinds[column].choose(value, restoring)
        return value if kind in (TEXT, BLANK) else text_of(value_of(value))

    def write(self, sink: Sink, edits: Edits) -> None:
        if not edits:
            sink.stream.write(self._data)
            return
        cells = {
            self._numbers[i]: {self._left + j + 1: self._cell(i, j, v) for j, v in values.items()}
            for i, values in edits.items()
        }
        with ZipFile(io.BytesIO(self._data)) as old, ZipFile(copy := io.BytesIO(), "w") as new:
            for entry in old.infolist():
                content = old.read(entry)
                if "/worksheets/" in entry.filename and _STALE not in self.notes:
                    self.notes += (_STALE,) * has_formulas(content)
                if entry.filename == self._part:
                    content = self._xml.edited(cells)
                elif entry.filename == _WORKBOOK_PART:
                    content = with_recalculation(content)
                new.writestr(entry, content)
        sink.stream.write(copy.getbuffer())

    @cached_property
    def _xml(self) -> SheetXml:
        with ZipFile(io.BytesIO(self._data)) as archive:
            return SheetXml(archive.read(self._part))

    def _cell(self, row: int, column: int, text: str) -> NewCell:
        kind = self._kinds[column].choose(text)
        place = self._left + column + 1
        own = self._xml.style(self._numbers[row], place)
        old = self.table.columns[column]
        # A date is a number in a date's style. So a plain cell that changes its kind, and any
        # that becomes or stops being a date, takes the style of its new kind in that column.
        kinds = {kind, looks_like(old.values[old.codes[row]])}
        restyle = own is None or (len(kinds) > 1 and (not own or not kinds <= {TEXT, NUMBERS}))
        model = self._models[column].get(kind)
        style = self._xml.style(model, place) if restyle and model and text else None
        if kind == TEXT and text:
            return NewCell("inlineStr", text, style)
        value = value_of(text)
        if isinstance(value, bool):
            return NewCell("b", str(int(value)), style)
        if isinstance(value, str | float):
            return NewCell("n", text, style)
        serial = to_excel(value, self._epoch)  # type: ignore[no-untyped-call]
        return NewCell("n", str(serial), style)


def read(stream: IO[bytes], options: ReadOptions, batch_rows: int | None) -> Iterator[Document]:
    data = stream.read()
    try:
        with warnings.catch_warnings(action="ignore"):
            sheet = _read_sheet(data, options.sheet)
    except InputError:
        raise
    except (BadZipFile, LookupError, ValueError, TypeError, SyntaxError, OSError):
        raise InputError("it is damaged, or is not an xlsx workbook; save it as one") from None
    yield _Workbook(data, sheet, options)


def _read_sheet(data: bytes, name: str | None) -> _Sheet:
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
    listed = ", ".join(map(repr, sheets))
    if name is not None and name not in sheets:
        raise InputError(f"it has no sheet {name!r}; it has {listed}")
    with ZipFile(io.BytesIO(data)) as archive:
        sizes = {
            title: archive.getinfo(sheet._worksheet_path).file_size
            for title, sheet in sheets.items()
            if title == name or (name is None and sheet.sheet_state == "visible")
        }
    # The first visible sheet, but not one so small beside the others that it is a cover page.
    for title in sorted(sizes, key=lambda title: 5 * sizes[title] < max(sizes.values())):
        # Some programs record the wrong size for a sheet.
        sheets[title].reset_dimensions()
        numbered = enumerate(map(_trimmed, sheets[title].iter_rows(values_only=True)), 1)
        if rows := {number: row for number, row in numbered if row}:
            note = f"sheet {title!r} was read, of {listed}; --sheet names another"
            return _Sheet(
                sheets[title]._worksheet_path, book.epoch, rows, (note,) * (len(sizes) > 1)
            )
    raise InputError(f"its sheet {name!r} is empty" if name else "it is empty")


def _trimmed(row: tuple[Value, ...]) -> tuple[Value, ...]:
    end = len(row)
    while end and row[end - 1] in (None, ""):
        end -= 1
    return tuple(row[:end])


def _indent(row: tuple[Value, ...]) -> int:
    return next(j for j, value in enumerate(row) if value not in (None, ""))


def _header_row(rows: dict[int, tuple[Value, ...]], given: int | None) -> int:
    if given:
        if given not in rows:
            raise InputError(f"row {given} of the sheet is empty; check --header-line")
        return given
    top = min(rows)
    head = [rows.get(number, ()) for number in range(top, top + HEAD_ROWS)]
    left = min(_indent(row) for row in head if row)
    cells = [[text_of(value) for value in row[left:]] for row in head]
    width = max(map(extent, cells))
    return top + (find_header([row + [""] * (width - len(row)) for row in cells]) or 0)


def _is_storable(text: str) -> bool:
    illegal = ILLEGAL_CHARACTERS_RE.search(text) or "\ufffe" in text or "\uffff" in text
    return len(text) <= _MAX_CHARACTERS and not illegal


class Writer(Sink):
    """Every cell is stored as text and formatted as text, so none becomes a formula."""

    _book: openpyxl.Workbook | None = None
    _row_count = 1

    def add(self, table: Table, guarded: bool) -> None:
        self._row_count += table.shape[0]
        if self._row_count > _MAX_ROWS or table.shape[1] > _MAX_COLUMNS:
            raise InputError("the table is too large for a sheet; write CSV or Parquet")
        if not self._book:
            self._book = openpyxl.Workbook(write_only=True)
            self._sheet = self._book.create_sheet("Sheet1")
            self._sheet.append([self._cell(name) for name in table.names])
        for row in zip(*(column.cells() for column in table.columns), strict=True):
            self._sheet.append([self._cell(text) for text in row])

    def close(self) -> None:
        if self._book:
            self._book.save(self.stream)

    def _cell(self, text: str) -> Any:
        if not _is_storable(text):
            raise InputError(
                "a cell is too long for a workbook, or holds a control character; write CSV"
            )
        cell = WriteOnlyCell(self._sheet, text or None)
        cell.data_type, cell.number_format = "s", "@"
        return cell
