"""Small programs that turn a dirty value into its repair. None means "does not apply"."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from lasrepair.corrector.table.text.pieces import Piece
from lasrepair.corrector.values.calendars import month_number, month_spellings
from lasrepair.corrector.values.numerals import MAX_DECIMALS, NumberStyle, read_number
from lasrepair.corrector.values.text import ESCAPES, unaccented
from lasrepair.corrector.values.tokens import kind, tokenize
from lasrepair.corrector.values.words import ENGLISH

# Derived from the calendar.
_MONTHS = 12
_YEAR_DIGITS = 4
_SHORT_MONTH_LETTERS = 3
_FIRST_YEAR_OF_THE_1900S = "50"  # A stated prior: a lower two-digit year is of the 2000s.


class Rewrite(Protocol):
    def __call__(self, text: str) -> str | None: ...


def _month(token: str) -> int:
    """The month that a token names or numbers, from 1; 0 for none."""
    if kind(token) == "9":
        return int(token) if len(token) <= 2 and int(token) <= _MONTHS else 0
    return month_number(token)


def _month_name(token: str) -> str:
    month = _month(token)
    return month_spellings(ENGLISH)[-1][month - 1] if month else ""


def _digits(change: Callable[[str], str]) -> Callable[[str], str]:
    return lambda token: change(token) if kind(token) == "9" else ""


def _letters(change: Callable[[str], str]) -> Callable[[str], str]:
    return lambda token: change(token) if kind(token) == "a" else ""


# What a template may do to one token. The empty string means that it cannot.
TRANSFORMS: dict[str, Callable[[str], str]] = {
    "same": str,
    "unpadded": _digits(lambda t: t.lstrip("0") or "0"),
    "two digits": _digits(lambda t: t.zfill(2)),
    "short year": _digits(lambda t: t[2:] if len(t) == _YEAR_DIGITS else ""),
    "long year": _digits(
        lambda t: ("20" if t < _FIRST_YEAR_OF_THE_1900S else "19") + t if len(t) == 2 else ""
    ),
    "lower": _letters(str.lower),
    "upper": _letters(str.upper),
    "title": _letters(str.title),
    "initial": _letters(lambda t: t[0]),
    "month number": _letters(lambda t: str(_month(t) or "")),
    "two-digit month": _letters(lambda t: f"{_month(t):02}" if _month(t) else ""),
    "short month": lambda t: _month_name(t)[:_SHORT_MONTH_LETTERS],
    "long month": _month_name,
}


CASINGS: dict[str, Callable[[str], str]] = {
    "lower": str.lower,
    "upper": str.upper,
    "title": str.title,
    "words": lambda text: " ".join(word.capitalize() for word in text.split(" ")),
    "sentence": str.capitalize,
    "unaccented": unaccented,
}


@dataclass(frozen=True)
class Named:
    """A rewrite by its name: one of `ESCAPES` or `CASINGS`."""

    name: str

    def __call__(self, text: str) -> str | None:
        return (ESCAPES.get(self.name) or CASINGS[self.name])(text)


@dataclass(frozen=True)
class Constant:
    old: str
    new: str

    def __call__(self, text: str) -> str | None:
        return self.new if text == self.old else None


@dataclass(frozen=True)
class Replace:
    """Replaces every occurrence of each old text, or only those that are whole tokens."""

    pairs: tuple[tuple[str, str], ...]
    whole_tokens: bool = False

    def __call__(self, text: str) -> str | None:
        if self.whole_tokens:
            replacements = dict(self.pairs)
            return "".join(replacements.get(token, token) for token in tokenize(text))
        for old, new in self.pairs:
            text = text.replace(old, new)
        return text


@dataclass(frozen=True)
class Cut:
    """A piece of the text, with new ends."""

    piece: Piece
    prefix: str = ""
    suffix: str = ""

    def __call__(self, text: str) -> str | None:
        kept = self.piece.cut(text)
        return self.prefix + kept + self.suffix if kept else None


@dataclass(frozen=True)
class Template:
    """Literals and transformed tokens, for text whose shape starts with `shape`."""

    shape: str
    parts: tuple[str | tuple[int, str], ...]

    @property
    def reorders(self) -> bool:
        order = [part[0] for part in self.parts if not isinstance(part, str)]
        return order != sorted(order)

    def __call__(self, text: str) -> str | None:
        tokens = tokenize(text)[: len(self.shape)]
        if "".join(map(kind, tokens)) != self.shape:
            return None
        parts = [p if isinstance(p, str) else TRANSFORMS[p[1]](tokens[p[0]]) for p in self.parts]
        return "".join(parts) if all(parts) else None


@dataclass(frozen=True)
class Regroup:
    """The text's digits, poured in order into the zeros of `mask`."""

    mask: str

    def __call__(self, text: str) -> str | None:
        digits = re.findall("[0-9]", text)
        if len(digits) != self.mask.count("0"):
            return None
        return "".join(digits.pop(0) if c == "0" else c for c in self.mask)


@dataclass(frozen=True)
class Restyle:
    """The text's number, times a power of ten, written in `style`."""

    style: NumberStyle
    point: str = "."
    power: int = 0
    rounded: bool = False
    """Whether to round to the style's decimals, and not only floating-point noise away."""
    around: tuple[str, str] | None = None
    """If set, the text that must stand before and after the number."""

    def __call__(self, text: str) -> str | None:
        number = read_number(text, self.point)
        if number is None or self.around not in (None, (number.prefix, number.suffix)):
            return None
        value = number.value.scaleb(self.power)
        return self.style.write(value, None if self.rounded else MAX_DECIMALS)
