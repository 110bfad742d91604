"""Patterns of changes to dates. Only their layout is read, so any language's months will do."""

import re
from collections import Counter
from typing import NamedTuple

from lasrepair.report.grouping.pattern import Pattern

_WORD = r"[^\W\d_]{3,12}"
_PART = rf"(\d{{4}}|\d{{1,2}}(?:st|nd|rd|th)?|{_WORD})"
_GAP = r"(?:[-/., ]{1,2}| de )"
_TIME = r"(?:[T ](\d{1,2}:\d\d[\d:.+\- APMapmZ]{0,20}))?"
_DATE = re.compile(rf"{_PART}{_GAP}{_PART}{_GAP}{_PART}{_TIME}")
_PLACEHOLDERS = (
    (re.compile(_WORD), "month"),
    (re.compile(r"\d{4}"), "year"),
    (re.compile(r"\d+(?:st|nd|rd|th)?"), "n"),
)
_DIGITS = re.compile(r"\d+")
_TRAILING_ZEROS = re.compile(r"(:0)+$")
_CENTURY = 100
_LEAST_NUMBERS = 2

_MADE_A_DATE = Pattern("number turned into a date")
_REORDERED = Pattern("parts of a date swapped")
_CHANGED = Pattern("date changed", is_mixed=True)


class _Date(NamedTuple):
    layout: str
    numbers: list[int]
    """Its two or three numbers, in the order written."""
    month_name: str
    time: str
    """Its time of day, without the zeros that pad it, and with a p for PM."""


def date_pattern(old: str, new: str) -> Pattern | None:
    """The pattern of a change from a date or a number to a date; None for any other."""
    if not (after := _read(new)):
        return None
    if not (before := _read(old)):
        return _MADE_A_DATE if old.isdecimal() else None
    if before.time != after.time:
        return _CHANGED
    if before.layout != after.layout:
        if not _may_be_one_day(before, after):
            return _CHANGED
        return Pattern("date in another layout", layouts=(before.layout, after.layout))
    if before.numbers == after.numbers:
        is_padding = before.month_name == after.month_name and len(old) != len(new)
        return Pattern("date in another layout", layouts=(before.layout,)) if is_padding else None
    return _REORDERED if sorted(before.numbers) == sorted(after.numbers) else _CHANGED


def _read(text: str) -> _Date | None:
    if not (match := _DATE.fullmatch(text)):
        return None
    *parts, time = match.groups("")
    numbers = [int(digits[0]) for digits in map(_DIGITS.match, parts) if digits]
    if len(numbers) < _LEAST_NUMBERS:
        return None
    layout = text
    for part, placeholder in _PLACEHOLDERS:
        layout = part.sub(placeholder, layout)
    clock = _TRAILING_ZEROS.sub("", "".join(f":{int(n)}" for n in _DIGITS.findall(time)))
    clock += "p" * ("p" in time.lower())
    return _Date(layout, numbers, "".join(filter(str.isalpha, parts)), clock)


def _may_be_one_day(a: _Date, b: _Date) -> bool:
    """Whether both hold the same numbers, but for a century left out or a month that is named."""
    if sum(n >= _CENTURY for n in {*a.numbers, *b.numbers}) > 1:
        return False
    first, second = (Counter(n % _CENTURY for n in date.numbers) for date in (a, b))
    return first <= second or second <= first
