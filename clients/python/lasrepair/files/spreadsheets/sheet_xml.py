"""Edits cells in a worksheet's XML in place.

openpyxl reads a workbook well, but saving one through it drops charts, pictures and the results
of formulas. So the edited cells are spliced into the sheet, and every other byte is copied.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.sax.saxutils import escape

from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter, range_boundaries

from lasrepair.errors import InputError
from lasrepair.files.spreadsheets.sheet import Merge
from lasrepair.files.spreadsheets.sheet_escapes import escaped

_NS = r"(?:\w+:)?"
_DATA = re.compile(rf"<({_NS})sheetData\b")
_ROW = re.compile(rf"<{_NS}row\b([^>]*?)(?:/>|>(.*?)</{_NS}row>)", re.DOTALL)
_CELL = re.compile(rf"<{_NS}c\b([^>]*?)(?:/>|>(.*?)</{_NS}c>)", re.DOTALL)
_FORMULA = re.compile(rf"<{_NS}f\b([^>]*)>")
_FILLS_A_RANGE = "array", "dataTable"
_MERGE = re.compile(rf"<{_NS}mergeCell\b([^>]*)>".encode())
_CALCULATION = re.compile(rf"<{_NS}calcPr\b")
# The elements that precede calcPr, in the schema's order.
_BEFORE_CALCULATION = re.compile(
    rf"</({_NS})(?:sheets|functionGroups|externalReferences|definedNames)>|<({_NS})definedNames ?/>"
)


@dataclass(frozen=True)
class NewCell:
    """`type` is the attribute t: n, b or inlineStr. With no `style`, the cell keeps its own."""

    type: str
    content: str
    style: int | None = None


class SheetXml:
    """Rows and columns are numbered from 1, as in the sheet."""

    def __init__(self, xml: bytes) -> None:
        self._xml = xml.decode(errors="surrogateescape")
        if not (data := _DATA.search(self._xml)):
            raise InputError("the sheet's XML is not UTF-8; save the workbook again")
        self._ns = data[1]
        self._rows: dict[int, re.Match[str]] = {}
        number = 0
        for row in _ROW.finditer(self._xml, data.end()):
            number = int(float(_attribute(row[1], "r") or number + 1))
            self._rows[number] = row
        formulas = (formula[1] for formula in _FORMULA.finditer(self._xml))
        self._computed = [_range(f) for f in formulas if _attribute(f, "t") in _FILLS_A_RANGE]

    def obstacle(self, row: int, column: int) -> str | None:
        """Why the cell must not be written to, if so."""
        cell = self._cells(row).get(column)
        if cell and _FORMULA.search(cell[2] or ""):
            return "the cell holds a formula"
        if any(r.top <= row <= r.bottom and r.left <= column <= r.right for r in self._computed):
            return "the cell is filled by a formula"
        return None

    def style(self, row: int, column: int) -> int | None:
        cell = self._cells(row).get(column)
        return int(_attribute(cell[1], "s") or 0) if cell else None

    def edited(self, edits: dict[int, dict[int, NewCell]]) -> bytes:
        parts, done = [], 0
        for number in sorted({*edits, *self._rows}):
            row = self._rows.get(number)
            if row:
                parts.append(self._xml[done : row.start()])
                done = row.end()
            parts.append(
                row[0] if row and number not in edits else self._row(number, edits[number])
            )
        return "".join([*parts, self._xml[done:]]).encode(errors="surrogateescape")

    def _cells(self, row: int) -> dict[int, re.Match[str]]:
        found = self._rows.get(row)
        return dict(_numbered_cells(found[2] or "")) if found else {}

    def _row(self, number: int, new: dict[int, NewCell]) -> str:
        old, ns = self._cells(number), self._ns
        cells = {column: cell[0] for column, cell in old.items()}
        for column, cell in new.items():
            own = _attribute(old[column][1], "s") if column in old else None
            style = own if cell.style is None else cell.style
            text = escape(escaped(cell.content))
            body = f"<{ns}v>{text}</{ns}v>" if text else ""
            if cell.type == "inlineStr":
                body = f'<{ns}is><{ns}t xml:space="preserve">{text}</{ns}t></{ns}is>'
            place = f"{get_column_letter(column)}{number}"
            cells[column] = f'<{ns}c r="{place}" s="{style or 0}" t="{cell.type}">{body}</{ns}c>'
        attributes = self._rows[number][1] if number in self._rows else f' r="{number}"'
        # This attribute is only a hint, and a new cell may lie outside it.
        attributes = re.sub(r"""\sspans=["'][^"']*["']""", "", attributes)
        return f"<{ns}row{attributes}>{''.join(cells[j] for j in sorted(cells))}</{ns}row>"


def merged_ranges(sheet_xml: bytes) -> list[Merge]:
    found = _MERGE.findall(sheet_xml) if b"mergeCell" in sheet_xml else []
    return [_range(attributes.decode()) for attributes in found]


def _range(attributes: str) -> Merge:
    return Merge(*(bound or 1 for bound in range_boundaries(_attribute(attributes, "ref") or "A1")))


def has_formulas(sheet_xml: bytes) -> bool:
    return bool(re.search(_FORMULA.pattern.encode(), sheet_xml))


def with_recalculation(workbook_xml: bytes) -> bytes:
    """Ask the spreadsheet to compute its formulas on opening: some may read an edited cell."""
    xml = workbook_xml.decode(errors="surrogateescape")
    xml = re.sub(r"""\sfullCalcOnLoad=["']\w+["']""", "", xml)
    if found := _CALCULATION.search(xml):
        xml = f'{xml[: found.end()]} fullCalcOnLoad="1"{xml[found.end() :]}'
    elif before := list(_BEFORE_CALCULATION.finditer(xml)):
        end, ns = before[-1].end(), before[-1][1] or before[-1][2] or ""
        xml = f'{xml[:end]}<{ns}calcPr fullCalcOnLoad="1"/>{xml[end:]}'
    return xml.encode(errors="surrogateescape")


def _numbered_cells(row: str) -> Iterator[tuple[int, re.Match[str]]]:
    column = 0
    for cell in _CELL.finditer(row):
        place = _attribute(cell[1], "r")
        column = coordinate_to_tuple(place)[1] if place else column + 1
        yield column, cell


def _attribute(attributes: str, name: str) -> str | None:
    found = re.search(rf"""\s{name}\s*=\s*["']([^"']*)""", attributes)
    return found[1] if found else None
