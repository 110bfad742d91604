"""A workbook's typed values as text, and text as the value that it spells."""

import math
import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from lasrepair.files.kinds import BLANK, TEXT

Value = str | bool | float | date | time | timedelta | None
NUMBERS = "numbers"
KINDS = {
    str: TEXT,
    type(None): BLANK,
    bool: "booleans",
    int: NUMBERS,
    float: NUMBERS,
    date: "dates",
    datetime: "dates",
    time: "times",
    timedelta: "durations",
}
# A spreadsheet keeps 15 digits and no leading zero, so `007` and a card number are text.
_DIGITS = 15
_NUMBER = re.compile(r"-?((?:0|[1-9]\d*)(?:\.\d+)?)([eE][-+]?\d+)?", re.ASCII)
_DATE = re.compile(r"(19|[2-9]\d)\d\d-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{3}(000)?)?)?)?", re.ASCII)
_TIME = re.compile(r"\d\d:\d\d(:\d\d(\.\d{3}(000)?)?)?", re.ASCII)
_DURATION = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d) h", re.ASCII)


def text_of(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{value:.{_DIGITS}g}"
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02} h"
    return "" if value is None else str(value)


def value_of(text: str) -> Value:
    if text.upper() in ("TRUE", "FALSE"):
        return text.upper() == "TRUE"
    if number := _NUMBER.fullmatch(text):
        exact = len(number[1].replace(".", "").strip("0")) <= _DIGITS
        return float(text) if exact and math.isfinite(float(text)) else text
    if parts := _DURATION.fullmatch(text):
        return timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=int(parts[3]))
    with suppress(ValueError):
        if _DATE.fullmatch(text):
            return datetime.fromisoformat(text)
        if _TIME.fullmatch(text):
            return time.fromisoformat(text)
    return text


def looks_like(text: str) -> str:
    return KINDS[type(value_of(text))]
