"""xlsx workbooks: one sheet is the table, and all else is carried over untouched."""

import io
import re
import warnings
import zlib
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from typing import IO, Any
from xml.etree.ElementTree import iterparse
from zipfile import BadZipFile, ZipFile

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.datetime import to_excel
from openpyxl.xml.constants import REL_NS, SHARED_STRINGS, SHEET_MAIN_NS

from lasrepair.errors import InputError
from lasrepair.files.document import Document, Edits, MisfitError, ReadOptions, Sink
from lasrepair.files.kinds import TEXT
from lasrepair.files.spreadsheets.new_workbook import Writer as Writer
from lasrepair.files.spreadsheets.sheet import (
    Sheet,
    SheetDocument,
    choice_notes,
    empty,
    sheets_to_try,
    trimmed,
)
from lasrepair.files.spreadsheets.sheet_escapes import unescaped
from lasrepair.files.spreadsheets.sheet_values import NUMBERS, looks_like, value_of
from lasrepair.files.spreadsheets.sheet_xml import (
    NewCell,
    SheetXml,
    has_formulas,
    merged_ranges,
    with_recalculation,
)

_WORKBOOK_PART = "xl/workbook.xml"
_BINARY_PART = "xl/workbook.bin"
_STALE = (
    "formulas keep their old results until the workbook is recalculated; "
    "in LibreOffice, press Ctrl+Shift+F9"
)
# For its cells, the strict form of xlsx differs from the usual one in these names alone.
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": SHEET_MAIN_NS.encode(),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": REL_NS.encode(),
}


class _Workbook(SheetDocument):
    def __init__(
        self,
        data: bytes,
        part: str,
        epoch: datetime,
        sheet: Sheet,
        options: ReadOptions,
        notes: tuple[str, ...],
    ) -> None:
        super().__init__(sheet, options, notes)
        self._data, self._part, self._epoch = data, part, epoch

    def stored(self, row: int, column: int, value: str, restoring: bool) -> str:
        if obstacle := self._xml.obstacle(*self.place(row, column)):
            raise MisfitError(obstacle)
        return super().stored(row, column, value, restoring)

    def write(self, sink: Sink, edits: Edits) -> None:
        if not edits:
            sink.stream.write(self._data)
            return
        cells: dict[int, dict[int, NewCell]] = {}
        for i, values in edits.items():
            for j, value in values.items():
                number, column = self.place(i, j)
                cells.setdefault(number, {})[column] = self._cell(i, j, value)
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
        number, place = self.place(row, column)
        own = self._xml.style(number, place)
        old = self.table.columns[column]
        # A date is a number in a date's style. So a plain cell that changes its kind, and any
        # that becomes or stops being a date, takes the style of its new kind in that column.
        kinds = {kind, looks_like(old.values[old.codes[row]])}
        restyle = own is None or (len(kinds) > 1 and (not own or not kinds <= {TEXT, NUMBERS}))
        example = self._examples[column].get(kind)
        style = self._xml.style(example, place) if restyle and example and text else None
        if kind == TEXT and text:
            return NewCell("inlineStr", text, style)
        value = value_of(text)
        if isinstance(value, bool):
            return NewCell("b", str(int(value)), style)
        if isinstance(value, str | float):
            return NewCell("n", text, style)
        serial = to_excel(value, self._epoch)  # type: ignore[no-untyped-call]
        return NewCell("n", str(serial), style)


class _Reader(ExcelReader):
    def read_strings(self) -> None:
        """Reads strings with their escapes. openpyxl takes out some, confusing the rest."""
        if (part := self.package.find(SHARED_STRINGS)) is not None:  # type: ignore[no-untyped-call]
            texts = f"{{{SHEET_MAIN_NS}}}t", f"{{{SHEET_MAIN_NS}}}r/{{{SHEET_MAIN_NS}}}t"
            with self.archive.open(part.PartName[1:]) as xml:
                for _, item in iterparse(xml):
                    if item.tag == f"{{{SHEET_MAIN_NS}}}si":
                        runs = (run for path in texts for run in item.findall(path))
                        self.shared_strings.append("".join(run.text or "" for run in runs))
                        item.clear()


def read(stream: IO[bytes], options: ReadOptions, batch_rows: int | None) -> Iterator[Document]:
    data = stream.read()
    try:
        with warnings.catch_warnings(action="ignore"):
            document = _open(data, options)
    except InputError:
        raise
    except (BadZipFile, LookupError, ValueError, TypeError, SyntaxError, OSError, zlib.error):
        raise InputError("it is damaged, or is not an xlsx workbook; save it as one") from None
    yield document


def _open(data: bytes, options: ReadOptions) -> _Workbook:
    reader = _Reader(_in_usual_form(data), read_only=True, data_only=True)
    reader.read()
    sheets: dict[str, Any] = {sheet.title: sheet for sheet in reader.wb.worksheets}
    sizes = {
        title: reader.archive.getinfo(sheet._worksheet_path).file_size
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible"
    }
    tried = sheets_to_try(list(sheets), sizes, options.sheet)
    for title in tried:
        # Some programs record the wrong size for a sheet.
        sheets[title].reset_dimensions()
        rows = (
            trimmed([unescaped(value) if type(value) is str else value for value in row])
            for row in sheets[title].iter_rows(values_only=True)
        )
        if filled := {number: row for number, row in enumerate(rows, 1) if row}:
            part, notes = sheets[title]._worksheet_path, choice_notes(title, tried, list(sheets))
            sheet = Sheet(title, filled, merged_ranges(reader.archive.read(part)))
            return _Workbook(data, part, reader.wb.epoch, sheet, options, notes)
    raise empty(options.sheet)


def _in_usual_form(data: bytes) -> io.BytesIO:
    with ZipFile(io.BytesIO(data)) as old:
        names = old.namelist()
        if _BINARY_PART in names:
            raise InputError("it is a binary workbook, .xlsb; save it as .xlsx")
        book = old.read(_WORKBOOK_PART) if _WORKBOOK_PART in names else b""
        if not any(name in book for name in _STRICT):
            return io.BytesIO(data)
        with ZipFile(copy := io.BytesIO(), "w") as new:
            for entry in old.infolist():
                content = old.read(entry)
                for strict, usual in _STRICT.items():
                    content = re.sub(b"(?<==[\"'])" + re.escape(strict), usual, content)
                new.writestr(entry.filename, content)
    return copy
