"""Reads the files that name cells of a table: errors, labels and changes."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from unicodedata import normalize

import numpy as np

from lasrepair.errors import InputError
from lasrepair.files.changes import LABELLED, REPAIRED, UNRESOLVED, Changes
from lasrepair.files.document import Document, ReadOptions, empty_rows
from lasrepair.files.flags import PROBABILITY, Flags
from lasrepair.files.formats import FilePath, open_table, shown
from lasrepair.files.formulas import unguard
from lasrepair.files.text.lines import CODE_PAGES
from lasrepair.v1.snapshot import Labels
from lasrepair.v1.table import Cells, Column, Ints, Table, TableError, Texts, texts

_TRUE = {"true", "t", "yes", "y", "x", "1", "1.0", "wahr", "vrai", "verdadero"}
_FALSE = {"false", "f", "no", "n", "", "0", "0.0", "falsch", "faux", "falso"}
_SKIPPED = {UNRESOLVED, "rejected"}


class _BadListError(Exception):
    """Becomes an `InputError` that names the file."""


def read_errors(path: FilePath, document: Document) -> Flags:
    """The flagged cells, from a list of `row,column` and perhaps `probability`, or a mask.

    Given a batch, this and `read_labels` return the cells of the whole file, numbered in it.
    """
    with _reading(path, document) as listing:
        mask_like = listing.source.table.names == document.table.names
        if listing.has("row", "column") and not (mask_like and listing.is_true_or_false()):
            cells = listing.cells(document)
            listing.check_old(document, cells)
            probabilities = listing.column(PROBABILITY) if listing.has(PROBABILITY) else None
            return Flags.listed(cells, document.table.names, probabilities)
        return Flags.listed(_mask_cells(listing.source.table, document), document.table.names)


def read_labels(path: FilePath, document: Document) -> Labels:
    with _reading(path, document) as listing:
        listing.require("row", "column", "value")
        cells = listing.cells(document)
        return Labels(cells, document.respell(cells, listing.texts("value")))


def read_changes(path: FilePath, document: Document) -> Changes:
    """A reviewed list. Without a `status` column, every line counts as a repair."""
    with _reading(path, document) as listing:
        listing.require("row", "column", "old", "value")
        cells = listing.cells(document)
        statuses = np.full(len(cells), REPAIRED, dtype=object)
        if listing.has("status"):
            statuses = texts(map(_status, listing.texts("status")))
        old, values = (document.respell(cells, listing.texts(f)) for f in ("old", "value"))
        blank = np.full(len(cells), "", dtype=object)
        return Changes(cells, old, values, np.ones(len(cells)), statuses, blank)


@contextmanager
def _reading(path: FilePath, document: Document) -> Iterator["_Listing"]:
    listing = _Listing(_open_list(path, document))
    try:
        yield listing
    except (_BadListError, InputError, TableError) as error:
        raise InputError(f"{shown(path)}: {error}") from None


def _open_list(path: FilePath, document: Document) -> Document:
    """A list is too short to show its code page, so the one that gives the table's letters wins."""
    source = open_table(path)
    if not source.guessed_encoding or not Path(path).is_file():
        return source
    known = _letters(document.table)
    readings = {source.guessed_encoding: source}
    for name in CODE_PAGES:
        with suppress(InputError):
            readings.setdefault(name, open_table(path, ReadOptions(encoding=name)))
    best = max(readings, key=lambda name: len(_letters(readings[name].table) & known))
    document.notes += (f"{path}: it was read as {best}; if that is wrong, save it as UTF-8",)
    return readings[best]


def _letters(table: Table) -> set[str]:
    parts = (table.names, *(column.values for column in table.columns))
    return {letter for part in parts for letter in set("".join(part)) if not letter.isascii()}


class _Listing:
    """A list's lines without the empty ones, and its fields by their names in any case."""

    def __init__(self, source: Document) -> None:
        self.source = source
        table = source.table
        self._fields = {_loose(name): j for j, name in reversed(list(enumerate(table.names)))}
        self._lines = np.flatnonzero(~empty_rows(table))

    def has(self, *fields: str) -> bool:
        return all(field in self._fields for field in fields)

    def require(self, *fields: str) -> None:
        if missing := [field for field in fields if field not in self._fields]:
            raise _BadListError(
                f"it has no column {missing[0]!r}; its header must include {','.join(fields)}"
            )

    def is_true_or_false(self) -> bool:
        values = (value for column in self.source.table.columns for value in column.values)
        return all(_loose(value) in _TRUE | _FALSE for value in values)

    def texts(self, field: str) -> Texts:
        return self.column(field).cells()

    def cells(self, document: Document) -> Cells:
        rows, names = self.column("row"), self.column("column")
        numbers = np.array([_row_number(value) for value in rows.values], np.int64)
        cells = Cells(numbers[rows.codes], _positions(names.values, document.table)[names.codes])
        document.table.check_cells(cells[cells.rows < 0] if document.is_batch else cells, "it")
        return cells

    def check_old(self, document: Document, cells: Cells) -> None:
        """Refuse a list whose `old` values show that it was made from another table."""
        if not self.has("old") or document.is_batch or not len(cells):
            return
        if np.mean(document.respell(cells, self.texts("old")) == document.table.at(cells)) < 0.1:
            raise _BadListError(
                "its old values are not those of this table; "
                "make the list again, or drop its column 'old'"
            )

    def column(self, field: str) -> Column:
        j = self._fields[field]
        column = self.source.table.columns[j].take(self._lines)
        here = np.full(len(column.values), j)
        values = self.source.respell(Cells.of(here, here), column.values)
        if self.source.format in ("csv", "tsv"):
            values = texts(map(unguard, values))
        return Column(values, column.codes)


def _loose(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().split())


def _row_number(text: str) -> int:
    # A spreadsheet or a DataFrame may have written 12 as 12.0, 12,0 or 1.2E+01, but 1,000 is not 1.
    with suppress(ValueError):
        number = float(text.removesuffix(",0").removesuffix(",00"))
        if number.is_integer() and abs(number) < 2**53 and not text.endswith(".000"):
            return int(number)
    raise _BadListError(f"{text[:40]!r} is not a row number; rows are whole numbers, from 0")


def _positions(names: Texts, table: Table) -> Ints:
    """Names match exactly or, where only one column fits, whatever their case and spacing."""
    exact = {name: j for j, name in enumerate(table.names)}
    loose: dict[str, list[int]] = {}
    for name, j in exact.items():
        loose.setdefault(_loose(name), []).append(j)
    positions = []
    for name in names:
        found = [exact[name]] if name in exact else loose.get(_loose(name), [])
        if len(found) != 1:
            known = ", ".join(map(repr, table.names[:12])) + ", ..." * (len(table.names) > 12)
            known += "; if it has no header, use --no-header" * name.startswith("column_")
            raise _BadListError(f"the table has no column {name[:80]!r}; it has {known}")
        positions += found
    return np.array(positions, np.int64)


def _status(text: str) -> str:
    status = _loose(text)
    if status in _SKIPPED:
        return UNRESOLVED
    if status not in (REPAIRED, LABELLED):
        raise _BadListError(
            f"{text[:40]!r} is not a status; use repaired, labelled, unresolved or rejected"
        )
    return status


def _mask_cells(mask: Table, document: Document) -> Cells:
    table = document.table
    truths = []
    for column in mask.columns:
        words = [_loose(value) for value in column.values]
        if strange := [word for word in words if word not in _TRUE and word not in _FALSE]:
            raise _BadListError(
                "it must have the columns row,column or be a table of true and false, "
                f"but it has no such columns and holds {strange[0][:40]!r}"
            )
        truths.append(np.array([word in _TRUE for word in words], bool)[column.codes])
    # A spreadsheet may have saved the table with empty rows below it or empty columns beside it.
    used = np.flatnonzero(~empty_rows(table))
    rows_fit = document.is_batch or used.max(initial=-1) < mask.shape[0] <= table.shape[0]
    beside = table.columns[mask.shape[1] :]
    if not rows_fit or mask.shape[1] > table.shape[1] or any(any(c.values) for c in beside):
        raise _BadListError(
            f"it has {mask.shape[0]} rows and {mask.shape[1]} columns, but the table has "
            f"{table.shape[0]} and {table.shape[1]}; a true/false table must have the same shape"
        )
    cells = Cells.where(np.column_stack(truths))
    if not set(map(_loose, mask.names)) <= set(map(_loose, table.names)):
        return cells
    return Cells(cells.rows, _positions(texts(mask.names), table)[cells.columns])
