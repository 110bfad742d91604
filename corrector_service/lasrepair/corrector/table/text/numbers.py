"""Reading numbers out of text, and writing them the way a column does."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

_MAX_DIGITS = 24
_MIN_NUMERIC_SHARE = 0.8


def _pattern(point: str, groups: str) -> re.Pattern[str]:
    whole = rf"[0-9]{{1,3}}(?:[{groups}][0-9]{{3}})+(?![0-9])|[0-9]+|(?=[{point}][0-9])"
    fraction = rf"(?:[{point}]([0-9]+))?([eE][-+]?[0-9]{{1,2}})?"
    return re.compile(rf"([^0-9]{{0,8}}?)(-?)({whole}){fraction}([^0-9]{{0,40}})", re.DOTALL)


_PATTERNS = {".": _pattern(".", ", '_\xa0"), ",": _pattern(",", ". '_\xa0")}


class Number(NamedTuple):
    prefix: str
    whole: str
    fraction: str
    suffix: str
    value: Decimal


def read_number(text: str, point: str = ".") -> Number | None:
    """The one number in `text`, with whatever stands around it."""
    if len(text) > 3 * _MAX_DIGITS or not (match := _PATTERNS[point].fullmatch(text)):
        return None
    prefix, sign, whole, fraction, exponent, suffix = match.groups("")
    digits = whole if whole.isdigit() else re.sub("[^0-9]", "", whole)
    value = Decimal(f"{sign}{digits or 0}.{fraction or 0}{exponent}")
    if len(digits + fraction) > _MAX_DIGITS or value.adjusted() > _MAX_DIGITS // 2 + 3:
        return None
    return Number(prefix, whole, fraction, suffix, value)


@dataclass(frozen=True)
class NumberStyle:
    prefix: str = ""
    suffix: str = ""
    point: str = "."
    group: str = ""
    width: int = 0
    """Whole parts are padded with zeros to this many digits."""
    min_decimals: int = 0
    max_decimals: int = 0

    @staticmethod
    def infer(values: Sequence[str]) -> NumberStyle | None:
        """The style that writes most of `values` as they are; None for a column of other text."""
        filled = [value for value in values if not value.isspace() and value]
        best, most = None, _MIN_NUMERIC_SHARE * len(filled) - 1
        for point in _PATTERNS:
            read = [(v, number) for v in filled if (number := read_number(v, point))]
            if len(read) > max(most, 0):
                style = _style_of([number for _, number in read], point)
                if (kept := sum(style.write(n.value) == v for v, n in read)) > max(most, 0):
                    best, most = style, kept
        return best

    def read(self, text: str) -> float:
        """NaN for text that is no number in this style."""
        if not (self.prefix or self.suffix) and self.point == "." and len(text) < 16:
            try:
                return value if math.isfinite(value := float(text)) else math.nan
            except ValueError:
                pass
        number = read_number(text, self.point)
        if number is None or (number.prefix, number.suffix) != (self.prefix, self.suffix):
            return math.nan
        return float(number.value)

    def write(self, value: Decimal, decimals: int | None = None) -> str:
        """Rounded to `decimals`, by default the most that the column shows."""
        step = Decimal(1).scaleb(-(self.max_decimals if decimals is None else decimals))
        rounded = value.quantize(step, ROUND_HALF_UP)
        whole, _, fraction = f"{abs(rounded):,f}".partition(".")
        fraction = fraction.rstrip("0").ljust(self.min_decimals, "0")
        digits = whole.replace(",", self.group).zfill(self.width)
        tail = self.point + fraction if fraction else ""
        return f"{self.prefix}{'-' * (rounded < 0)}{digits}{tail}{self.suffix}"


MAX_DECIMALS = 10


def _style_of(numbers: list[Number], point: str) -> NumberStyle:
    prefix, suffix = Counter((n.prefix, n.suffix) for n in numbers).most_common(1)[0][0]
    groups = Counter(n.whole[-4] for n in numbers if len(n.whole) > 4 and not n.whole.isdigit())
    padded = Counter(len(n.whole) for n in numbers if len(n.whole) > 1 and n.whole[0] == "0")
    decimals = sorted(min(len(n.fraction), MAX_DECIMALS) for n in numbers)
    strays = len(decimals) // 100
    return NumberStyle(
        prefix,
        suffix,
        point,
        group=groups.most_common(1)[0][0] if groups else "",
        width=padded.most_common(1)[0][0] if padded.total() > strays else 0,
        min_decimals=decimals[strays],
        max_decimals=decimals[-1 - strays],
    )
