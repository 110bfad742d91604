"""Reading the one number in a text, and writing a number in a column's style."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

from lasrepair.corrector.values.missing import may_be_missing

MAX_DECIMALS = 10
POINTS = ".,"
_GROUP_DIGITS = 3  # Thousands.
_MAX_DIGITS = 24
_MAX_LENGTH = 3 * _MAX_DIGITS  # Of a text with a number, its marks and affixes. It bounds the work.
_MAX_MAGNITUDE = 15  # Powers of ten. Past it, a float no longer holds every whole number.
_MIN_NUMERIC_SHARE = 0.8
_STRAYS = 100  # One number in so many may break the style.
_EXACT = Context(prec=400)  # Enough for any finite float, written out.

_MINUS = "-\u2212\u2013\u2014\u2010\u2011\ufe63\uff0d\u25b2\u25b3"  # Triangles: Japanese accounts.
_GROUP_MARKS = " '_\u2019\xa0\u202f\u2009"
_CURRENCY = "$€£¥₹₩₽₺₪₫฿₴₦"
_OTHER_DIGITS = re.compile(r"(?![0-9])\d")
_OTHER_MARKS = str.maketrans("\uff0e\uff0c\uff08\uff09\u066b\u066c", ".,().,")
_LETTERS_FOR_DIGITS = str.maketrans("OoIl", "0011")


def _pattern(point: str, groups: str) -> re.Pattern[str]:
    # The second form is the Indian grouping, as in 12,34,567.
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{groups}][0-9]{{3}})+|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
    whole = rf"(?:{grouped})(?![0-9])|[0-9]+|(?=[{point}][0-9])"
    fraction = rf"(?:[{point}]([0-9]+))?([eE][-+]?[0-9]{{1,2}})?"
    return re.compile(rf"([^0-9]{{0,10}}?)({whole}){fraction}([^0-9]{{0,40}})", re.DOTALL)


_PATTERNS = {".": _pattern(".", "," + _GROUP_MARKS), ",": _pattern(",", "." + _GROUP_MARKS)}
# Each puts the sign around `{}`, which is the digits, or `{all}`, which has the affixes too.
PLAIN_MINUS = "-{}"


class Number(NamedTuple):
    prefix: str
    whole: str
    fraction: str
    suffix: str
    value: Decimal
    sign: str = ""
    """How the sign was written, as a pattern for `signed`; empty for no sign."""
    exponent: str = ""

    @property
    def group(self) -> str:
        """The mark between groups of digits, if any."""
        return "" if self.whole.isdigit() or not self.whole else self.whole[-_GROUP_DIGITS - 1]

    @property
    def digits(self) -> str:
        """The digits of the whole part."""
        return self.whole if not self.group else re.sub("[^0-9]", "", self.whole)


def read_number(text: str, point: str = ".") -> Number | None:
    """The one number in `text`, with whatever stands around it.

    >>> [float(read_number(text).value) for text in ("(1,441.96)", "5-", "-$3", "12 kg")]
    [-1441.96, -5.0, -3.0, 12.0]
    """
    if len(text) > _MAX_LENGTH:
        return None
    if not (match := _PATTERNS[point].fullmatch(text if text.isascii() else plain_digits(text))):
        return None
    prefix, whole, fraction, exponent, suffix = match.groups("")
    if prefix and may_be_missing(text):
        return None
    prefix, suffix, sign = _take_sign(prefix, suffix) if prefix or suffix else ("", "", "")
    digits = whole if whole.isdigit() else re.sub("[^0-9]", "", whole)
    minus = "-" * (sign not in ("", "+{}"))
    value = Decimal(f"{minus}{digits or 0}.{fraction or 0}{exponent}")
    if len(digits + fraction) > _MAX_DIGITS or value.adjusted() > _MAX_MAGNITUDE:
        return None
    return Number(prefix, whole, fraction, suffix, value, sign, exponent)


def _take_sign(prefix: str, suffix: str) -> tuple[str, str, str]:
    """The affixes without the sign, and the sign's pattern."""
    if prefix.startswith("(") and suffix.endswith(")"):
        return prefix[1:], suffix[:-1], "({all})"
    if prefix.endswith("(") and suffix.startswith(")"):
        return prefix[:-1], suffix[1:], "({})"
    if (mark := prefix.rstrip(" ")[-1:]) and mark in _MINUS + "+":
        return prefix.rstrip(" ")[:-1], suffix, mark + "{}"
    if prefix and prefix[0] in _MINUS:
        return prefix[1:], suffix, prefix[0] + "{all}"
    # After a currency amount, ".-" and ",-" say that there are no cents.
    if suffix and suffix[0] in _MINUS and not suffix[1:2].strip(" %" + _CURRENCY):
        return prefix, suffix[1:], "{}" + suffix[0]
    if len(suffix) > 1 and suffix[-1] in _MINUS and suffix[-2] in "%" + _CURRENCY:
        return prefix, suffix[:-1], "{all}" + suffix[-1]
    return prefix, suffix, ""


def signed(sign: str, prefix: str, digits: str, suffix: str) -> str:
    """A number's whole text. `sign` is a pattern such as `-{}` or `({all})`, or empty."""
    if "{all}" in sign:
        return sign.replace("{all}", prefix + digits + suffix)
    return prefix + (sign or "{}").replace("{}", digits) + suffix


def grouped(digits: str, mark: str) -> str:
    head = len(digits) % _GROUP_DIGITS or _GROUP_DIGITS
    starts = range(head, len(digits), _GROUP_DIGITS)
    return mark.join([digits[:head], *(digits[i : i + _GROUP_DIGITS] for i in starts)])


def plain_digits(text: str) -> str:
    """The text with the digits and decimal marks of any script as ASCII ones."""
    return _OTHER_DIGITS.sub(lambda d: str(unicodedata.digit(d[0])), text).translate(_OTHER_MARKS)


def digits_for_letters(text: str) -> str:
    """The text with O and l read as 0 and 1, if it has real digits too. A last l is a litre."""
    if not any(map(str.isdigit, text)) or text.endswith("l"):
        return text
    return text.translate(_LETTERS_FOR_DIGITS)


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
    minus: str = PLAIN_MINUS

    @staticmethod
    def infer(values: Sequence[str]) -> NumberStyle | None:
        """The style that writes most of `values` as they are; None for a column of other text."""
        filled = [value for value in values if not value.isspace() and value]
        best, most = None, _MIN_NUMERIC_SHARE * len(filled) - 1
        for point in POINTS:
            read = [(v, number) for v in filled if (number := read_number(v, point))]
            if len(read) > max(most, 0):
                style = NumberStyle.of([number for _, number in read], point)
                if (kept := sum(style.write(n.value) == v for v, n in read)) > max(most, 0):
                    best, most = style, kept
        return best

    @staticmethod
    def of(numbers: Sequence[Number], point: str) -> NumberStyle:
        """The style that makes the commonest choice among the numbers for each part."""
        prefix, suffix = Counter((n.prefix, n.suffix) for n in numbers).most_common(1)[0][0]
        groups = Counter(n.group for n in numbers if len(n.digits) > _GROUP_DIGITS)
        padded = Counter(len(n.whole) for n in numbers if len(n.whole) > 1 and n.whole[0] == "0")
        decimals = sorted(min(len(n.fraction), MAX_DECIMALS) for n in numbers)
        signs = Counter([PLAIN_MINUS]) + Counter(n.sign for n in numbers if n.value < 0)
        signs[PLAIN_MINUS] -= 1  # It stays first, and so wins a tie.
        strays = len(decimals) // _STRAYS
        # Numbers that never end in a zero after the point only seem to have fixed decimals.
        zeros = sum(n.fraction.endswith("0") for n in numbers)
        fixed = zeros > strays or (decimals[0] == decimals[-1])
        return NumberStyle(
            prefix,
            suffix,
            point,
            group=max(groups, key=lambda mark: (groups[mark], not mark), default=""),
            width=padded.most_common(1)[0][0] if padded.total() > strays else 0,
            min_decimals=decimals[strays] if fixed else 0,
            max_decimals=decimals[-1 - strays],
            minus=signs.most_common(1)[0][0],
        )

    def read(self, text: str) -> float:
        """The text's number; NaN for text that is no number in this style."""
        if not (self.prefix or self.suffix) and self.point == "." and len(text) <= _MAX_MAGNITUDE:
            try:
                return value if math.isfinite(value := float(text)) else math.nan
            except ValueError:
                pass
        number = read_number(text, self.point)
        if number is None or (number.prefix, number.suffix) != (self.prefix, self.suffix):
            return math.nan
        return float(number.value)

    def write(self, value: Decimal, decimals: int | None = None) -> str:
        """The value in this style, rounded to `decimals`: by default the column's most."""
        step = Decimal(1).scaleb(-(self.max_decimals if decimals is None else decimals))
        rounded = value.quantize(step, ROUND_HALF_UP, _EXACT)
        whole, _, fraction = f"{rounded.copy_abs():f}".partition(".")
        fraction = fraction.rstrip("0").ljust(self.min_decimals, "0")
        digits = grouped(whole, self.group).zfill(self.width)
        tail = self.point + fraction if fraction else ""
        return signed(self.minus * (rounded < 0), self.prefix, digits + tail, self.suffix)
