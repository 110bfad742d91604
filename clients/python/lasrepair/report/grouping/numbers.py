"""Patterns of changes to numbers. A change of format is never grouped with one of value."""

import re
from decimal import Decimal
from typing import NamedTuple

from lasrepair.report.grouping.pattern import Pattern

_NUMBER = re.compile(r"(\D{0,12}?)([.,]?\d(?:[.,' \xa0\u202f]?\d){0,40})(\D{0,12})")
# For each decimal mark, the numbers that may be written with it.
_NOTATIONS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' \xa0\u202f]\d{2,3})*[,' \xa0\u202f]\d{3})(\.\d+)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' \xa0\u202f]\d{3})+)(,\d+)?"),
}
# As in "AX-110", where the dash is no sign and the letters are no unit.
_CODE_PREFIX = re.compile(r"\w[-_]")
_MINUS = re.compile(r"[-\u2212\u2013(]")
_NOT_A_UNIT = re.compile(r"[-+\u2212\u2013()'\s]")
_NOT_A_DIGIT = re.compile(r"\D")

_SIGN = Pattern("sign changed")
_ZEROS_ADDED = Pattern("leading zeros added")
_ZEROS_REMOVED = Pattern("leading zeros removed")
_FORMAT = Pattern("number in another format")
_UNIT = Pattern("unit or symbol changed", is_mixed=True)
_ROUNDED = Pattern("number rounded")
_ROUNDED_WITH_UNIT = Pattern("number rounded, and its unit changed", is_mixed=True)
_SCALE = Pattern("decimal point moved", is_mixed=True)
_CHANGED = Pattern("number changed", is_mixed=True)


class _Number(NamedTuple):
    figures: str
    sizes: set[Decimal]
    """What it may mean without its sign: 1,250 has two readings."""
    is_negative: bool
    unit: str


def number_pattern(old: str, new: str) -> Pattern | None:
    """The pattern of a change between numbers, perhaps with signs and units; else None."""
    if not (before := _read(old)) or not (after := _read(new)):
        return None
    if not before.sizes & after.sizes:
        if _is_rounded(before, after):
            if before.unit == after.unit:
                return _ROUNDED
            return _ROUNDED_WITH_UNIT._replace(edit=f"rounded, and {_unit_edit(before, after)}")
        if before.unit != after.unit:
            return None
        return _SCALE if _significant(before) == _significant(after) else _CHANGED
    if before.is_negative != after.is_negative:
        return _SIGN
    if before.unit != after.unit:
        return _UNIT._replace(edit=_unit_edit(before, after))
    if before.figures != after.figures and before.figures.lstrip("0") == after.figures.lstrip("0"):
        return _ZEROS_ADDED if len(after.figures) > len(before.figures) else _ZEROS_REMOVED
    return _FORMAT


def _read(text: str) -> _Number | None:
    if not (match := _NUMBER.fullmatch(text)):
        return None
    start, figures, end = match.groups()
    if _CODE_PREFIX.search(start):
        return None
    sizes = {
        Decimal(".".join(_NOT_A_DIGIT.sub("", part) for part in figures.split(mark)))
        for mark, notation in _NOTATIONS.items()
        if notation.fullmatch(figures)
    }
    is_negative = bool(_MINUS.search(start) or _MINUS.fullmatch(end.strip()))
    unit = _NOT_A_UNIT.sub("", start + end)
    return _Number(figures, sizes, is_negative, unit) if sizes else None


def _is_rounded(before: _Number, after: _Number) -> bool:
    """A number that can be read two ways never counts."""
    if len(before.sizes) > 1 or len(after.sizes) > 1 or before.is_negative != after.is_negative:
        return False
    (old,), (new,) = before.sizes, after.sizes
    last_place = Decimal(1).scaleb(int(new.as_tuple().exponent))
    return 2 * abs(old - new) <= last_place


def _unit_edit(before: _Number, after: _Number) -> str:
    old, new = before.unit, after.unit
    if old and new:
        return f'"{old}" changed to "{new}"'
    return f'"{old}" removed' if old else f'"{new}" added'


def _significant(number: _Number) -> str:
    return _NOT_A_DIGIT.sub("", number.figures).strip("0")
