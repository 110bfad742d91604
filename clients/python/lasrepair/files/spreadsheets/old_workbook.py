"""Reads the .xls workbooks of Excel 95 to 2003."""

import io
from collections.abc import Iterator
from datetime import timedelta
from typing import IO, Any

import xlrd
from openpyxl.styles.numbers import is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from lasrepair.errors import InputError
from lasrepair.files.document import Document, ReadOptions
from lasrepair.files.spreadsheets.new_workbook import converted
from lasrepair.files.spreadsheets.sheet import Merge, Sheet, trimmed
from lasrepair.files.spreadsheets.sheet_values import Value


def read(stream: IO[bytes], options: ReadOptions, batch_rows: int | None) -> Iterator[Document]:
    try:
        book = xlrd.open_workbook(
            file_contents=stream.read(),
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
            encoding_override=options.encoding,
        )
        sheets = [_sheet(sheet, book) for sheet in book.sheets()]
    except MemoryError:
        raise
    except Exception:  # xlrd meets damage with errors of any kind.
        raise InputError(
            "it is password-protected, damaged, or no workbook; save it as a plain .xlsx"
        ) from None
    return converted(sheets, options)


def _sheet(sheet: Any, book: Any) -> Sheet:
    rows = (trimmed([_value(cell, book) for cell in row]) for row in sheet.get_rows())
    merges = [Merge(left + 1, top + 1, right, end) for top, end, left, right in sheet.merged_cells]
    filled = {number: row for number, row in enumerate(rows, 1) if row}
    return Sheet(sheet.name, filled, merges, not sheet.visibility)


def _value(cell: Any, book: Any) -> Value:
    value: Value = cell.value
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_DATE:
        style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        try:
            if is_timedelta_format(style):
                return timedelta(days=cell.value)
            value = from_excel(cell.value, MAC_EPOCH if book.datemode else WINDOWS_EPOCH)
        except (OverflowError, ValueError):  # A number in a date's style.
            return value
    return None if value == "" else value
