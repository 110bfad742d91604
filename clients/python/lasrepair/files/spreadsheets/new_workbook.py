"""Writes an xlsx workbook from nothing, for a table that did not come from one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.worksheet.cell_range import CellRange

from lasrepair.errors import InputError
from lasrepair.files.document import Document, Edits, ReadOptions, Sink
from lasrepair.files.kinds import TEXT
from lasrepair.files.spreadsheets.sheet import (
    MAX_CHARACTERS,
    MAX_COLUMNS,
    MAX_ROWS,
    Sheet,
    SheetDocument,
    choice_notes,
    empty,
    sheets_to_try,
    with_value,
)
from lasrepair.files.spreadsheets.sheet_escapes import escaped
from lasrepair.files.spreadsheets.sheet_values import Value, value_of
from lasrepair.v1.table import Table

_MAX_TITLE_CHARACTERS = 31
_NOT_IN_A_TITLE = str.maketrans("[]:*?/\\", "_______")
_VALUES_ONLY = "the .xlsx has every sheet's values, but no formula, format or chart"


class Writer(Sink):
    """Text is stored and formatted as text, so none becomes a formula."""

    _book: openpyxl.Workbook | None = None
    _row_count = 1

    def add(self, table: Table, guarded: bool) -> None:
        self._row_count += table.shape[0]
        _check_size(self._row_count, table.shape[1])
        if not self._book:
            self._begin("Sheet1")
            if self.wants_header:
                self._append(table.names)
        for row in zip(*(column.cells() for column in table.columns), strict=True):
            self._append(row)

    def add_sheet(self, sheet: Sheet) -> None:
        last = max(sheet.rows, default=0)
        _check_size(last, max(map(len, sheet.rows.values()), default=0))
        self._begin(sheet.title.translate(_NOT_IN_A_TITLE)[:_MAX_TITLE_CHARACTERS])
        self._sheet.sheet_state = "visible" if sheet.is_visible else "hidden"
        for number in range(1, last + 1):
            self._append(sheet.rows.get(number, ()))
        self._sheet.merged_cells.ranges.update(CellRange(None, *merge) for merge in sheet.merges)

    def close(self) -> None:
        if self._book:
            self._book.save(self.stream)

    def _begin(self, title: str) -> None:
        self._book = self._book or openpyxl.Workbook(write_only=True)
        self._sheet = self._book.create_sheet(title)

    def _append(self, row: Sequence[Value]) -> None:
        self._sheet.append([self._text(v) if isinstance(v, str) else v for v in row])

    def _text(self, text: str) -> Any:
        if len(text := escaped(text)) > MAX_CHARACTERS:
            raise InputError("a cell is too long for a workbook; write CSV")
        cell = WriteOnlyCell(self._sheet, text or None)
        cell.data_type, cell.number_format = "s", "@"
        return cell


def _check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise InputError("the table is too large for a sheet; write CSV or Parquet")


class _Converted(SheetDocument):
    def __init__(
        self, sheets: Sequence[Sheet], chosen: Sheet, options: ReadOptions, notes: tuple[str, ...]
    ) -> None:
        super().__init__(chosen, options, notes)
        self._sheets, self._chosen = sheets, chosen

    def keeps_form_in(self, format: str) -> bool:
        return format == "xlsx"

    def write(self, sink: Sink, edits: Edits) -> None:
        assert isinstance(sink, Writer)
        rows = dict(self._chosen.rows)
        for i, values in edits.items():
            for j, text in values.items():
                number, column = self.place(i, j)
                value = text if self._kinds[j].choose(text) == TEXT else value_of(text)
                rows[number] = with_value(rows.get(number, ()), column, value)
        for sheet in self._sheets:
            sink.add_sheet(replace(sheet, rows=rows) if sheet is self._chosen else sheet)
        self.notes += (_VALUES_ONLY,)


def converted(
    sheets: Sequence[Sheet], options: ReadOptions, notes: tuple[str, ...] = ()
) -> Iterator[Document]:
    """The table in sheets whose own format cannot be written. They can be, as xlsx."""
    titles = [sheet.title for sheet in sheets]
    sizes = {s.title: sum(map(len, s.rows.values())) for s in sheets if s.is_visible}
    tried = sheets_to_try(titles, sizes, options.sheet)
    if not (chosen := next((s for t in tried if (s := sheets[titles.index(t)]).rows), None)):
        raise empty(options.sheet)
    yield _Converted(sheets, chosen, options, notes + choice_notes(chosen.title, tried, titles))
