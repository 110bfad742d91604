"""Times of day, alone or after a date."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lasrepair.corrector.values.kind import Change, Format, Rewriting, Sample

TIME = re.compile(
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9](?:\.[0-9]+)?))?"
    r"(?P<half> ?[ap]\.?(?: ?m\.?)?)?(?P<zone> ?(?:Z|UTC|GMT|[-+][0-9]{2}:?[0-9]{2}))?",
    re.IGNORECASE,
)
_MIN_SHARE = 0.6  # A stated prior.
_NOON = 12
_LEAST_OF_TWO_DIGITS = 10


class Time(NamedTuple):
    hour: int
    minute: str
    second: str
    zone: str


MIDNIGHT = Time(0, "00", "00", "")


def read_time(match: re.Match[str]) -> Time | None:
    """The time in a match of `TIME`; None if its hour is out of range."""
    hour, half = int(match["hour"]), (match["half"] or "").strip().lower()
    if not (1 <= hour <= _NOON if half else hour < 2 * _NOON):
        return None
    hour = hour % _NOON + _NOON * half.startswith("p") if half else hour
    return Time(hour, match["minute"], match["second"] or "00", (match["zone"] or "").strip())


@dataclass(frozen=True, eq=False)
class TimeFormat(Format):
    KIND = "time"

    morning: str
    """What follows a time before noon, as " a.m."; empty on the 24-hour clock."""
    padded: bool
    seconds: bool
    zone_gap: str | None
    """What stands before the time zone; None where the column names none."""

    @classmethod
    def learn(cls, sample: Sample) -> TimeFormat | None:
        found = {v: m for v in sample.counts if (m := TIME.fullmatch(v)) and read_time(m)}
        enough = sum(sample.counts[v] for v in found) >= _MIN_SHARE * sum(sample.counts.values())
        return cls.of(list(found.values())) if enough else None

    @classmethod
    def of(cls, matches: Sequence[re.Match[str]]) -> TimeFormat:
        halves = Counter((m["half"] or "").replace("p", "a").replace("P", "A") for m in matches)
        early = [m["hour"] for m in matches if int(m["hour"]) < _LEAST_OF_TWO_DIGITS]
        gaps = Counter(m["zone"] and " " * m["zone"].startswith(" ") for m in matches)
        return cls(
            halves.most_common(1)[0][0],
            2 * sum(len(hour) == 2 for hour in early) >= len(early),
            2 * sum(bool(m["second"]) for m in matches) > len(matches),
            gaps.most_common(1)[0][0],
        )

    def conforms(self, text: str) -> bool:
        return (time := self._read(text)) is not None and self.write(time) == text

    def meanings(self, text: str) -> set[Hashable]:
        return {time} if (time := self._read(text)) else set()

    def rewritings(self, text: str) -> list[Rewriting]:
        value = self.write(time) if (time := self._read(text)) else None
        return [Rewriting(value, Change.LAYOUT)] if value else []

    def describe(self) -> str:
        return f"on the {_NOON if self.morning else 2 * _NOON}-hour clock"

    def read(self, match: re.Match[str]) -> Time | None:
        """As `read_time`, but None too for "7:05" among times that say a.m. or p.m."""
        unclear = self.morning and not match["half"] and 1 <= int(match["hour"]) <= _NOON
        return None if unclear else read_time(match)

    def write(self, time: Time) -> str | None:
        """The time in this format; None if that would drop seconds, or drop or add a time zone."""
        if (time.second != "00" and not self.seconds) or bool(time.zone) == (self.zone_gap is None):
            return None
        hour, half = time.hour, self.morning
        if half:
            hour = (hour - 1) % _NOON + 1
            half = half.replace("a", "p").replace("A", "P") if time.hour >= _NOON else half
        clock = f"{hour:0{1 + self.padded}}:{time.minute}" + f":{time.second}" * self.seconds
        return clock + half + (self.zone_gap or "") + time.zone

    def _read(self, text: str) -> Time | None:
        return self.read(match) if (match := TIME.fullmatch(text)) else None
