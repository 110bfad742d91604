"""Reads the .ods spreadsheets of LibreOffice."""

import io
import re
import zlib
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import IO
from xml.etree.ElementTree import Element, ParseError, iterparse
from zipfile import BadZipFile, ZipFile

from lasrepair.errors import InputError
from lasrepair.files.document import Document, ReadOptions
from lasrepair.files.spreadsheets.new_workbook import converted
from lasrepair.files.spreadsheets.sheet import (
    MAX_CHARACTERS,
    MAX_COLUMNS,
    Merge,
    Row,
    Sheet,
    trimmed,
)
from lasrepair.files.spreadsheets.sheet_values import Value

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "text", "style")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_BREAKS = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_MAX_CELLS = 50_000_000
"""A few bytes can say that a cell is repeated a billion times."""


def read(stream: IO[bytes], options: ReadOptions, batch_rows: int | None) -> Iterator[Document]:
    try:
        with ZipFile(io.BytesIO(stream.read())) as archive, archive.open("content.xml") as content:
            sheets = list(_sheets(content))
    except InputError:
        raise
    except (BadZipFile, LookupError, ParseError, ValueError, OverflowError, zlib.error):
        raise InputError(
            "it is password-protected, damaged, or no spreadsheet; save it as a plain .xlsx"
        ) from None
    return converted(sheets, options)


def _sheets(content: IO[bytes]) -> Iterator[Sheet]:
    rows, merges, hidden = dict[int, Row](), list[Merge](), set[str | None]()
    number, cells = 1, 0
    for _, element in iterparse(content):
        if element.tag == f"{_STYLE}style":
            if any(each.get(f"{_TABLE}display") == "false" for each in element):
                hidden.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table-row":
            row, repeats = _row(element, number, merges), _count(element, "rows-repeated")
            if (cells := cells + len(row) * repeats) > _MAX_CELLS:
                raise InputError(f"it has more than {_MAX_CELLS:,} cells; export it as CSV")
            rows |= dict.fromkeys(range(number, number + repeats * bool(row)), row)
            number += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            is_visible = element.get(f"{_TABLE}style-name") not in hidden
            yield Sheet(element.get(f"{_TABLE}name", ""), rows, merges, is_visible)
            rows, merges, number = {}, [], 1


def _row(element: Element, number: int, merges: list[Merge]) -> Row:
    """Adds the ranges that start in the row to `merges`."""
    values: list[Value] = []
    column = 1
    for cell in element:
        wide, tall = _count(cell, "columns-spanned"), _count(cell, "rows-spanned")
        if wide * tall > 1:
            merges.append(Merge(column, number, column + wide - 1, number + tall - 1))
        repeats = _count(cell, "columns-repeated")
        if (value := _value(cell)) is not None:
            if column + repeats - 1 > MAX_COLUMNS:
                raise InputError(f"row {number} has more than {MAX_COLUMNS:,} cells")
            values += [None] * (column - 1 - len(values)) + [value] * repeats
        column += repeats
    return trimmed(values)


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _value(cell: Element) -> Value:
    is_error = cell.get(f"{_CALC}value-type") == "error"
    match None if is_error else cell.get(f"{_OFFICE}value-type"):
        case "float" | "percentage" | "currency":
            return float(cell.attrib[f"{_OFFICE}value"])
        case "boolean":
            return cell.get(f"{_OFFICE}boolean-value") == "true"
        case "date":
            return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"]).replace(tzinfo=None)
        case "time" if parts := _DURATION.fullmatch(cell.attrib[f"{_OFFICE}time-value"]):
            days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
            span = timedelta(days, seconds, minutes=minutes, hours=hours)
            if parts[1] or span.days:
                return -span if parts[1] else span
            return (datetime.min + span).time()
    shown = "\n".join(map(_text, cell.findall(f"{_TEXT}p")))
    return cell.get(f"{_OFFICE}string-value") or shown or None


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), MAX_CHARACTERS)
    inner = "".join(_text(child) + (child.tail or "") for child in element)
    return _BREAKS.get(element.tag, "") + (element.text or "") + inner
