"""Codes: digits of a fixed width, or letters and digits in a fixed layout."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

from lasrepair.corrector.values.kind import Change, Format, Rewriting, Sample
from lasrepair.corrector.values.numbers import LOST_DIGITS, is_rounded
from lasrepair.corrector.values.numerals import (
    POINTS,
    digits_for_letters,
    plain_digits,
    read_number,
)
from lasrepair.corrector.values.tokens import DIGITS, mask

# Without a leading zero in sight, only its name tells a column of codes from one of amounts.
_FIXED_WIDTH_NAMES = re.compile(
    r"(?<![a-z])(?:zip|zip ?code|post(?:al)? ?code|postal|plz|postleitzahl|cep|c[oó]digo postal|"
    r"code postal|fips|ssn|upc|ean|gtin|siren|siret|cpf|cnpj|routing)(?![a-z])|郵便番号|邮编"
)
# Stated priors.
_MIN_FIXED_SHARE = 0.6
_MIN_LAYOUT_SHARE = 0.8
_MIN_LAYOUT_VALUES = 10
_MIN_WIDTH = 2
_MAX_UNPADDED_VALUES = 100
"""More short codes than this, far outnumbering the padded ones, are the column's own way."""
_MAX_PADDED_BY_NAME = 12_000
"""A name alone rewrites no more distinct codes. Codes of five digits have under 10,000 to pad."""
_WORD = "A" * 5  # So many letters in a row are text, and are mistyped as text is.
_ALPHANUMERIC = re.compile(r"[^\W_]")


@dataclass(frozen=True, eq=False)
class DigitCodeFormat(Format):
    KIND = "code"

    width: int
    starts: Counter[str]
    """How many codes start with each two digits."""

    @classmethod
    def learn(cls, sample: Sample) -> DigitCodeFormat | None:
        codes = {v: rows for v, rows in sample.counts.items() if v.isascii() and v.isdigit()}
        widths = Counter[int]()
        for value, rows in codes.items():
            widths[len(value)] += rows
        width, rows = widths.most_common(1)[0] if widths else (0, 0)
        if width < _MIN_WIDTH or rows < _MIN_FIXED_SHARE * sum(sample.counts.values()):
            return None
        padded = sum(len(value) == width and value[0] == "0" for value in codes)
        short = sum(len(value) < width for value in codes)
        name = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.-]", " ", sample.name).lower()
        few = short <= min(_MAX_UNPADDED_VALUES, _MAX_PADDED_BY_NAME * sample.share)
        named = few and _FIXED_WIDTH_NAMES.search(name)
        starts = Counter(value[:2] for value in codes if len(value) == width)
        return cls(width, starts) if named or 2 * padded >= max(short, 1) else None

    def conforms(self, text: str) -> bool:
        return len(text) == self.width and text.isascii() and text.isdigit()

    def meanings(self, text: str) -> set[Hashable]:
        return {text} if self.conforms(text) else {each.value for each in self.rewritings(text)}

    def rewritings(self, text: str) -> list[Rewriting]:
        spelt = digits_for_letters(plain_digits(text.removeprefix("'")))
        for number in filter(None, (read_number(spelt, point) for point in POINTS)):
            whole = number.value == number.value.to_integral_value() and not is_rounded(number)
            if whole and not (number.prefix or number.suffix or number.sign):
                value = str(int(number.value)).zfill(self.width)
                change = Change.ZEROS if len(text) < self.width else Change.DIGITS
                fit = self.starts[value[:2]] / self.starts.total()
                return (
                    [Rewriting(value, change, fit=fit)]
                    if self.conforms(value) and number.value
                    else []
                )
        return []

    def loss(self, text: str) -> str | None:
        numbers = filter(None, (read_number(text, point) for point in POINTS))
        return LOST_DIGITS if any(map(is_rounded, numbers)) else None

    def describe(self) -> str:
        return f"{self.width} digits"


@dataclass(frozen=True, eq=False)
class LayoutCodeFormat(Format):
    KIND = "code"

    layout: str
    """The codes' layout, as `tokens.mask` gives it."""
    upper: bool

    @classmethod
    def learn(cls, sample: Sample) -> LayoutCodeFormat | None:
        layout, count = Counter(map(mask, sample.counts)).most_common(1)[0]
        if count < max(_MIN_LAYOUT_SHARE * len(sample.counts), _MIN_LAYOUT_VALUES):
            return None
        upper = sum(value.isupper() for value in sample.counts) >= _MIN_LAYOUT_SHARE * count
        return cls(layout, upper) if DIGITS in layout and _WORD not in layout else None

    def conforms(self, text: str) -> bool:
        return mask(text) == self.layout and (not self.upper or text.isupper())

    def meanings(self, text: str) -> set[Hashable]:
        return {text} if self.conforms(text) else {each.value for each in self.rewritings(text)}

    def rewritings(self, text: str) -> list[Rewriting]:
        """The text's own letters and digits, in order, between the layout's marks."""
        given = _ALPHANUMERIC.findall(text.upper() if self.upper else text)
        if len(given) != len(_ALPHANUMERIC.findall(self.layout)) or re.search(r"[+<>~]", text):
            return []
        rest = iter(given)
        value = "".join(_put(next(rest), slot) if slot.isalnum() else slot for slot in self.layout)
        change = Change.CASE if value == text.upper() else Change.LAYOUT
        return [Rewriting(value, change)] if self.conforms(value) else []

    def describe(self) -> str:
        return f"written like {self.layout}"


def _put(character: str, slot: str) -> str:
    return digits_for_letters(character + "0")[0] if slot == DIGITS else character


def drops_letters(old: str, new: str) -> bool:
    """Whether the new code is the old one less the letters beside its number.

    >>> [drops_letters(old, "12") for old in ("12a", "B12", "1x2", "12", "none")]
    [True, True, False, False, False]
    """
    prefixed = new[:1].isdecimal() and old.removesuffix(new).isalpha()
    suffixed = new[-1:].isdecimal() and old.removeprefix(new).isalpha()
    return new in old and (prefixed or suffixed)
