"""Reads the tables of an HTML page, which many web applications export under the name .xls."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser
from typing import IO

from lasrepair.errors import InputError
from lasrepair.files.document import Document, ReadOptions
from lasrepair.files.spreadsheets.new_workbook import converted
from lasrepair.files.spreadsheets.sheet import Merge, Sheet, trimmed, with_value
from lasrepair.files.text.lines import find_encoding, read_lines

_CHARSET = re.compile(rb"""<meta[^>]+charset\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_HEAD_BYTES = 4096
_SPACES = re.compile(r"[ \t\r\n\f]+")
_MAX_SPAN = 1000  # HTML's own limit for columns.
_STARTS_A_LINE = "p", "div", "li"
_NOT_SHOWN = "script", "style"


@dataclass
class _Table:
    sheet: Sheet
    row: int = 0
    column: int = 0
    # For each column, the last row that a cell above spans.
    taken: dict[int, int] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    cell: tuple[int, list[str]] | None = None
    """The open cell's column, and the pieces of its text."""

    def open_cell(self, wide: int, tall: int) -> None:
        self.close_cell()
        self.row, left = max(self.row, 1), self.column + 1
        while self.taken.get(left, 0) >= self.row:
            left += 1
        self.cell, self.column = (left, []), left + wide - 1
        if wide * tall > 1:
            self.merges.append(Merge(left, self.row, self.column, self.row + tall - 1))
            self.taken |= dict.fromkeys(range(left, left + wide), self.row + tall - 1)

    def close_cell(self) -> None:
        if self.cell:
            (column, pieces), self.cell, rows = self.cell, None, self.sheet.rows
            lines = (_SPACES.sub(" ", line).strip(" ") for line in "".join(pieces).split("\n"))
            if (text := "\n".join(lines).strip("\n")).strip():
                rows[self.row] = trimmed(with_value(rows.get(self.row, ()), column, text))


class _Parser(HTMLParser):
    """Cells are text as a browser shows it. End tags may be missing, and tables may be nested."""

    def __init__(self) -> None:
        super().__init__()
        self.sheets: list[Sheet] = []
        self._open: list[_Table] = []
        self._is_shown = True

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._is_shown = tag not in _NOT_SHOWN
        if tag == "table":
            merges: list[Merge] = []
            self.sheets.append(Sheet(f"table {len(self.sheets) + 1}", {}, merges))
            self._open.append(_Table(self.sheets[-1], merges=merges))
        elif table := self._open[-1] if self._open else None:
            if tag == "tr":
                table.close_cell()
                table.row, table.column = table.row + 1, 0
            elif tag in ("td", "th"):
                table.open_cell(*(_span(dict(attrs).get(name)) for name in ("colspan", "rowspan")))
            elif table.cell and tag in ("br", *_STARTS_A_LINE):
                table.cell[1].append("\n")

    def handle_endtag(self, tag: str) -> None:
        self._is_shown = True
        if self._open and tag in ("td", "th", "tr", "table"):
            (self._open.pop() if tag == "table" else self._open[-1]).close_cell()

    def handle_data(self, data: str) -> None:
        if self._is_shown and self._open and (cell := self._open[-1].cell):
            cell[1].append(_SPACES.sub(" ", data))

    def close(self) -> None:
        super().close()
        while self._open:
            self._open.pop().close_cell()


def _span(text: str | None) -> int:
    found = re.match(r"\s*([1-9][0-9]{0,8})", text or "")
    return min(int(found[1]), _MAX_SPAN) if found else 1


def read(stream: IO[bytes], options: ReadOptions, batch_rows: int | None) -> Iterator[Document]:
    declared = _CHARSET.search(stream.read(_HEAD_BYTES))
    name = declared[1].decode().lower() if declared else None
    # Browsers read these two names as Windows' code page.
    name = "cp1252" if name in ("iso-8859-1", "us-ascii") else name
    encoding, parser = find_encoding(stream, options.encoding or name), _Parser()
    parser.feed("".join(read_lines(stream, encoding, bytearray())))
    parser.close()
    if not parser.sheets:
        raise InputError("it is a web page with no table in it")
    return converted(parser.sheets, options, encoding.notes)
