"""Finds the table in a sheet of cells, whichever kind of file the sheet came from."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from lasrepair.errors import InputError
from lasrepair.files.changes import UNRESOLVED, Changes
from lasrepair.files.document import Document, MisfitError, ReadOptions
from lasrepair.files.header import HEAD_ROWS, column_names, extent, find_header, header_note
from lasrepair.files.kinds import BLANK, TEXT, ColumnKinds
from lasrepair.files.spreadsheets.sheet_values import KINDS, Value, looks_like, text_of, value_of
from lasrepair.v1.table import Column, Table

MAX_ROWS, MAX_COLUMNS, MAX_CHARACTERS = 1_048_576, 16_384, 32_767
_COVER_PAGE_SHARE = 1 / 5
_MERGED = "the cell is merged with others, which do not all get this repair"

Row = tuple[Value, ...]


class Merge(NamedTuple):
    """Rows and columns are numbered from 1, and both ends are included."""

    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True)
class Sheet:
    title: str
    rows: dict[int, Row]
    """The rows that hold something, `trimmed`, by their number in the sheet."""
    merges: Sequence[Merge] = field(default_factory=list)
    is_visible: bool = True


def trimmed(row: Sequence[Value]) -> Row:
    end = len(row)
    while end and row[end - 1] in (None, ""):
        end -= 1
    return tuple(row[:end])


def with_value(row: Row, column: int, value: Value) -> Row:
    return (*row[: column - 1], *[None] * (column - 1 - len(row)), value, *row[column:])


def sheets_to_try(titles: Sequence[str], sizes: Mapping[str, int], asked: str | None) -> list[str]:
    """The visible sheets, which have `sizes`, in order. A small cover page comes last."""
    if asked is None:
        least = _COVER_PAGE_SHARE * max(sizes.values(), default=0)
        return sorted(sizes, key=lambda title: sizes[title] < least)
    if asked not in titles:
        raise InputError(f"it has no sheet {asked!r}; it has {', '.join(map(repr, titles))}")
    return [asked]


def choice_notes(chosen: str, tried: Sequence[str], titles: Sequence[str]) -> tuple[str, ...]:
    note = f"sheet {chosen!r} was read, of {', '.join(map(repr, titles))}; --sheet names another"
    return (note,) * (len(tried) > 1)


def empty(asked: str | None) -> InputError:
    return InputError(f"its sheet {asked!r} is empty" if asked else "it is empty")


class SheetDocument(Document):
    def __init__(self, sheet: Sheet, options: ReadOptions, notes: tuple[str, ...]) -> None:
        self.notes, top = notes, min(sheet.rows)
        header = top - 1 if options.no_header else _header_row(sheet.rows, options.header_line)
        if header > top and not options.header_line:
            self.notes += (header_note(header),)
        rows, self._merged = _unmerged(sheet, header)
        filled = [row for number, row in rows.items() if number >= header]
        self._left, right = min(map(_indent, filled)), max(map(len, filled))
        # An empty row is like an empty line of a CSV, unless it is a lone column's blank cell.
        keep_empty = right - self._left == 1 and not options.skip_empty_rows
        below = range(header + 1, max(rows) + 1)
        self._numbers = [number for number in below if keep_empty or number in rows]
        if len(self._numbers) < len(below) and not options.skip_empty_rows:
            self.notes += ("its empty rows do not count in row numbers",)
        kept = [rows.get(number, ()) for number in (header, *self._numbers)]
        names, columns, self._kinds = [], [], []
        # For each column and kind of value, the number of the first row that has one.
        self._examples: list[dict[str, int]] = []
        for j in range(self._left, right):
            name, *values = (row[j] if j < len(row) else None for row in kept)
            kinds = [KINDS.get(type(value), TEXT) for value in values]
            names.append(text_of(name))
            columns.append(Column.of(map(text_of, values)))
            self._kinds.append(ColumnKinds(columns[-1], Counter(kinds), looks_like))
            self._examples.append(dict(zip(kinds[::-1], self._numbers[::-1], strict=True)))
        super().__init__(Table(column_names(names), tuple(columns)))
        tall = Counter(
            m.left for (_, j), m in self._merged.items() if j == m.left and m.top < m.bottom
        )
        self.merged_columns = tuple(
            name
            for j, name in enumerate(self.table.names, self._left + 1)
            if 2 * tall[j] > len(self._numbers)
        )

    def place(self, row: int, column: int) -> tuple[int, int]:
        """The row and column of the sheet that hold a cell's value."""
        place = self._numbers[row], self._left + column + 1
        return (self._merged[place].top, place[1]) if place in self._merged else place

    def stored(self, row: int, column: int, value: str, restoring: bool) -> str:
        if (merge := self._merged.get(place := self.place(row, column))) and merge.left != place[1]:
            raise MisfitError("the cell is merged into another")
        if len(value) > MAX_CHARACTERS:
            raise MisfitError("a workbook's cell cannot hold this text")
        kind = self._kinds[column].choose(value, restoring)
        return value if kind in (TEXT, BLANK) else text_of(value_of(value))

    def fit(self, changes: Changes, *, restoring: bool = False) -> Changes:
        """A merged cell changes in all its rows, so all need that repair, or the user's word."""
        changes = super().fit(changes, restoring=restoring)
        members: dict[Merge, list[int]] = {}
        for i in np.flatnonzero(changes.written).tolist() if self._merged else ():
            place = self.place(int(changes.cells.rows[i]), int(changes.cells.columns[i]))
            if merge := self._merged.get(place):
                members.setdefault(merge, []).append(i)
        statuses, reasons = changes.statuses.copy(), changes.reasons.copy()
        for merge, own in members.items():
            first, end = np.searchsorted(self._numbers, [merge.top, merge.bottom + 1])
            settled = len(own) == end - first or changes.confidences[own].max() == 1
            if not settled or len(set(changes.values[own])) > 1:
                statuses[own], reasons[own] = UNRESOLVED, _MERGED
        return replace(changes, statuses=statuses, reasons=reasons)


def _unmerged(sheet: Sheet, header: int) -> tuple[dict[int, Row], dict[tuple[int, int], Merge]]:
    """The rows, each with the values that are merged down into it, and the range of each place."""
    rows, merged = dict(sheet.rows), dict[tuple[int, int], Merge]()
    last, width = max(rows), max(map(len, rows.values()))
    for merge in sheet.merges:
        value = next(iter(rows.get(merge.top, ())[merge.left - 1 :]), None)
        bottom = min(merge.bottom, last if merge.top > header else header)
        for number in range(merge.top, bottom + 1):
            columns = range(merge.left, min(merge.right, width) + 1)
            merged |= {(number, column): merge for column in columns}
            if number in rows and value not in (None, ""):
                rows[number] = with_value(rows[number], merge.left, value)
    return rows, merged


def _indent(row: Row) -> int:
    return next(j for j, value in enumerate(row) if value not in (None, ""))


def _header_row(rows: dict[int, Row], given: int | None) -> int:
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
