"""Dates, with or without a time of day."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from lasrepair.corrector.values.calendars import month_number, spelling_of, weekdays
from lasrepair.corrector.values.kind import Change, Format, Rewriting, Sample, shared_out
from lasrepair.corrector.values.numerals import plain_digits
from lasrepair.corrector.values.text import fold
from lasrepair.corrector.values.times import MIDNIGHT, TIME, Time, TimeFormat

_SERIAL_EPOCH = date(1899, 12, 30)  # Day 0 of a spreadsheet.
_YEARS = range(1000, 2300)
_LONGEST = 60
_EXAMPLE = date(2001, 12, 31)  # No two of its fields can be confused.
# Derived from the calendar.
_CENTURY = 100
_YEAR_DIGITS = 4
_LEAST_OF_TWO_DIGITS = 10
# Stated priors.
_MIN_SHARE = 0.6
_MIN_COMPACT_SHARE = 0.95  # Eight digits are as often a number.
_MIN_SIBLINGS = 3  # So many dates of one foreign layout, all in one order, settle its order.
_OUT_OF_RANGE = 0.01
_MIN_MARGIN = timedelta(days=45)
_MARGINS_PER_RANGE = 4  # The margin on each side is the column's range over this.
_EARLIEST_SHORT_YEAR = 1950
_SHORT_YEAR_FIRST = 0.05
_STRAYS = 100  # One date in so many may lie outside the column's range.

_FIELD = r"([0-9]{1,4}|[^\W\d_年月日년월일]{3,12})"
_MARKS = r"[-/., 年月년월]{1,3}(?:(?:de|del|of) )?"
_NO_MARK = r"(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)"  # As in 21MAR2024.
_GAP = rf"((?:st|nd|rd|th|er|º)?(?:{_MARKS}|{_NO_MARK}))"
_DATE = re.compile(rf"{_FIELD}{_GAP}{_FIELD}{_GAP}{_FIELD}(日|일| ?г\.|\.|)", re.IGNORECASE)
_COMPACT = re.compile(r"([12][0-9]{3})()([01][0-9])()([0-3][0-9])()")
_WITH_TIME = re.compile(rf"(.{{6,}}?)(T|,? (?:at )?)({TIME.pattern})", re.IGNORECASE)
_WEEKDAY = re.compile(r"([^\W\d_][^\d\s,.]+)\.?,? (.+)")
_SERIAL = re.compile(r"([0-9]{4,5})(?:\.0+)?")
_ORDINAL = re.compile("^(?:st|nd|rd|th|er|º)")


class _Parts(NamedTuple):
    fields: tuple[str, ...]
    marks: tuple[str, ...]
    """What follows each field."""
    gap: str
    time: re.Match[str] | None


class _Layout(NamedTuple):
    order: str
    """The order of the fields, such as "dmy"."""
    marks: tuple[str, ...]
    named_month: bool
    year_digits: int


@dataclass(frozen=True, eq=False)
class DateFormat(Format):
    KIND = "date"

    layout: _Layout
    order_is_settled: bool
    months: tuple[str, ...]
    """The months' names, if the column writes them."""
    padded: frozenset[str]
    """Which of "d" and "m" have two digits."""
    time: tuple[str, TimeFormat] | None
    """What stands before the time of day, and how that is written."""
    span: tuple[date, date]
    """The column's range, with a margin."""
    foreign_orders: dict[tuple[str, ...], str]
    """By their marks: the order of dates in other layouts, where those dates settle it."""

    @classmethod
    def learn(cls, sample: Sample) -> DateFormat | None:
        total = sum(sample.counts.values())
        split = {value: parts for value in sample.counts if (parts := _split(value))}
        if sum(sample.counts[value] for value in split) < _MIN_SHARE * total:
            return None
        options = {value: dict(_options(parts)) for value, parts in split.items()}
        votes = Counter(layout for found in options.values() for layout in found)
        if not votes:
            return None
        layout = max(votes, key=lambda each: (votes[each], _order_weight(each)))
        read = sum(sample.counts[value] for value, found in options.items() if found)
        if (
            read
            < (_MIN_SHARE if any(layout.marks) or layout.named_month else _MIN_COMPACT_SHARE)
            * total
        ):
            return None
        own = [split[value] for value, found in options.items() if layout in found]
        days = sorted(found[layout] for found in options.values() if layout in found)
        first, last = days[len(days) // _STRAYS], days[-1 - len(days) // _STRAYS]
        margin = max((last - first) / _MARGINS_PER_RANGE, _MIN_MARGIN)
        fields = {f: [p.fields[layout.order.index(f)] for p in own] for f in "dm"}
        timed = [parts for parts in own if parts.time]
        clock = TimeFormat.of([parts.time for parts in own if parts.time]) if timed else None
        swapped = layout._replace(order=layout.order.translate(str.maketrans("dm", "md")))
        return cls(
            layout,
            layout.named_month or votes[layout] > votes[swapped],
            spelling_of(fields["m"]) if layout.named_month else (),
            _padded(fields, layout),
            (timed[0].gap, clock) if clock and 2 * len(timed) > len(own) else None,
            (first - margin, last + margin),
            _foreign_orders([*split.values(), *filter(None, map(_split, sample.flagged))]),
        )

    def conforms(self, text: str) -> bool:
        parts = _split(text)
        day = parts and dict(_options(parts)).get(self.layout)
        return bool(parts and day and self._write(day, self._time_of(parts)) == text)

    def meanings(self, text: str) -> set[Hashable]:
        readings = [(day, time) for day, time, _, _ in self._readings(text)]
        if self.conforms(text):
            return {text}
        return {self._write(day, time) or (day, time) for day, time in readings}

    def rewritings(self, text: str) -> list[Rewriting]:
        weighted = []
        for day, time, change, weight in self._readings(text) if self.order_is_settled else ():
            fit = 1.0 if self.span[0] <= day <= self.span[1] else _OUT_OF_RANGE
            if (value := self._write(day, time)) and value != text:
                weighted.append((Rewriting(value, change, fit=fit), weight * fit))
        return shared_out(weighted)

    def loss(self, text: str) -> str | None:
        parts = _split(text)
        dated = parts and sum(map(str.isdigit, parts.fields)) > 1 and any(parts.marks)
        return "there is no such date" if parts and dated and not any(_options(parts)) else None

    def describe(self) -> str:
        example = self._write(_EXAMPLE, MIDNIGHT) if self.order_is_settled else None
        return f"written like {example}" if example else "in an order that no date settles"

    def _readings(self, text: str) -> Iterator[tuple[date, Time | None, Change, float]]:
        """Each date that the text may be, with its time or None, its change and prior weight."""
        text = plain_digits(text.removeprefix("'"))
        if serial := _SERIAL.fullmatch(text):
            if self.span[0] <= (day := _SERIAL_EPOCH + timedelta(int(serial[1]))) <= self.span[1]:
                yield day, None, Change.SERIAL, 1.0
            return
        if not (parts := _split(text) or _without_weekday(text)):
            return
        if (time := self._time_of(parts)) is None and parts.time:
            return
        options = dict(_options(parts))
        known = self.foreign_orders.get(parts.marks)
        settled = {layout: day for layout, day in options.items() if layout.order == known}
        for layout, day in (settled or options).items():
            for each in self._centuries(day) if layout.year_digits == 2 else [day]:
                yield each, time, Change.LAYOUT, _order_weight(layout)

    def _centuries(self, day: date) -> list[date]:
        """The dates with this one's two-digit year that lie in the column's range, or nearest."""
        first, last = self.span
        centuries = range(first.year // _CENTURY - 1, last.year // _CENTURY + 2)
        years = (_CENTURY * century + day.year % _CENTURY for century in centuries)
        days = [d for year in years if (d := _date(year, day.month, day.day))]
        inside = [d for d in days if first <= d <= last]
        return inside or sorted(days, key=lambda d: max(first - d, d - last))[:1]

    def _time_of(self, parts: _Parts) -> Time | None:
        clock = self.time[1] if self.time else TimeFormat("", True, True, None)
        return clock.read(parts.time) if parts.time else None

    def _write(self, day: date, time: Time | None) -> str | None:
        """The date in the column's format; None if that would drop a time of day or make one up."""
        layout = self.layout
        fields = {
            "y": f"{day.year:04}"[-layout.year_digits :],
            "m": self.months[day.month - 1]
            if self.months
            else f"{day.month:0{1 + ('m' in self.padded)}}",
            "d": f"{day.day:0{1 + ('d' in self.padded)}}",
        }
        text = "".join(fields[f] + mark for f, mark in zip(layout.order, layout.marks, strict=True))
        if not self.time:
            return text if time is None or time._replace(zone="") == MIDNIGHT else None
        clock = time and self.time[1].write(time)
        return text + self.time[0] + clock if clock else None


def _split(text: str) -> _Parts | None:
    if len(text) > _LONGEST:
        return None
    timed = _WITH_TIME.fullmatch(text) if ":" in text else None
    day = timed[1] if timed else text
    if not (match := _DATE.fullmatch(day) or _COMPACT.fullmatch(day)):
        return None
    groups = match.groups()
    time = TIME.fullmatch(timed[3]) if timed else None
    marks = tuple(_ORDINAL.sub("", mark) for mark in groups[1::2])
    return _Parts(groups[::2], marks, timed[2] if timed else "", time)


def _without_weekday(text: str) -> _Parts | None:
    match = _WEEKDAY.fullmatch(text)
    return _split(match[2]) if match and fold(match[1]) in weekdays() else None


def _options(parts: _Parts) -> Iterator[tuple[_Layout, date]]:
    """Each layout under which the parts are a date. A two-digit year is put near 2000 for now."""
    for order in "ymd", "dmy", "mdy":
        year, month, day = (parts.fields[order.index(f)] for f in "ymd")
        if not (
            year.isdigit() and len(year) in (2, _YEAR_DIGITS) and day.isdigit() and len(day) <= 2
        ):
            continue
        named = not month.isdigit()
        number = month_number(month) if named else int(month) * (len(month) <= 2)
        full = int(year) if len(year) == _YEAR_DIGITS else _full_year(int(year))
        if found := _date(full, number, int(day)):
            yield _Layout(order, parts.marks, named, len(year)), found


def _full_year(short: int) -> int:
    return (short - _EARLIEST_SHORT_YEAR) % _CENTURY + _EARLIEST_SHORT_YEAR


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if year in _YEARS else None
    except ValueError:
        return None


def _order_weight(layout: _Layout) -> float:
    return _SHORT_YEAR_FIRST if layout.order == "ymd" and layout.year_digits == 2 else 1.0


def _padded(fields: dict[str, list[str]], layout: _Layout) -> frozenset[str]:
    """The fields that have two digits. A field that is never below 10 follows the other one."""
    small = {
        f: [len(t) == 2 for t in texts if t.isdigit() and int(t) < _LEAST_OF_TWO_DIGITS]
        for f, texts in fields.items()
    }
    either = small["d"] + small["m"] or [not layout.named_month]
    return frozenset(f for f in "dm" if 2 * sum(small[f] or either) > len(small[f] or either))


def _foreign_orders(dates: Sequence[_Parts]) -> dict[tuple[str, ...], str]:
    orders: dict[tuple[str, ...], Counter[str]] = {}
    for parts in dates:
        possible = [layout.order for layout, _ in _options(parts) if _order_weight(layout) == 1]
        if len(possible) == 1 and possible[0] != "ymd" and all(map(str.isdigit, parts.fields)):
            orders.setdefault(parts.marks, Counter())[possible[0]] += 1
    return {
        marks: next(iter(seen))
        for marks, seen in orders.items()
        if len(seen) == 1 and seen.total() >= _MIN_SIBLINGS
    }
