"""Numbers and money."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from lasrepair.corrector.values.kind import Change, Format, Rewriting, Sample, shared_out
from lasrepair.corrector.values.numerals import (
    MAX_DECIMALS,
    PLAIN_MINUS,
    POINTS,
    Number,
    NumberStyle,
    digits_for_letters,
    grouped,
    plain_digits,
    read_number,
    signed,
)
from lasrepair.corrector.values.units import PERCENT, magnitude, unit_of

LOST_DIGITS = "a spreadsheet rounded it to an exponent, and its last digits are lost"
# Stated priors.
_MIN_NUMERIC_SHARE = 0.6
_MIN_USUAL_AFFIX_SHARE = 0.55
_MIN_NOTATION_SHARE = 0.2  # A notation that this much of the column has is one of its own.
_UNSEEN = 0.02  # What a size or a number of decimals that no row has counts as, in rows.
_OTHER_POINT = 0.3  # The weight of a reading whose decimal mark is not the column's.
_NOISY_DECIMALS = 13

_EXAMPLE = Decimal("-1234.5678901234")  # It shows a style's sign, groups and decimals.
_PLAIN = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:\.([0-9]+))?")


@dataclass(frozen=True, eq=False)
class NumberFormat(Format):
    KIND = "number"

    style: NumberStyle
    affixes: frozenset[tuple[str, str]]
    """The prefixes and suffixes that are left as they are."""
    other_units: frozenset[str | None]
    """The units of the cells that have other affixes."""
    notations: frozenset[str]
    """Which of "plus", "exponent" and "bare point" the column writes."""
    sizes: Counter[int]
    """How many values have each number of digits before the point."""
    decimals: Counter[int]

    @classmethod
    def learn(cls, sample: Sample) -> NumberFormat | None:
        readings = {p: {v: n for v in sample.counts if (n := read_number(v, p))} for p in POINTS}
        point = max(POINTS, key=lambda p: len(readings[p]))
        affixes = Counter[tuple[str, str]]()
        for value, number in readings[point].items():
            affixes[number.prefix, number.suffix] += sample.counts[value]
        if affixes.total() < _MIN_NUMERIC_SHARE * sum(sample.counts.values()):
            return None
        usual, rows = affixes.most_common(1)[0]
        has_usual = rows >= _MIN_USUAL_AFFIX_SHARE * affixes.total()
        alike = [n for n in readings[point].values() if (n.prefix, n.suffix) == usual]
        if usual[0].strip()[-1:].isalpha() and not _is_money(alike[0]):
            return None  # Letters before the digits make a code.
        if not has_usual and _rows_with_units(affixes) < _MIN_NUMERIC_SHARE * affixes.total():
            return None
        style = NumberStyle.of(alike, point)
        flagged = [n for value in sample.flagged if (n := read_number(value, point))]
        others = {*affixes, *((n.prefix, n.suffix) for n in flagged)} - {usual}
        notations = Counter(notation for number in alike for notation in _notations(number))
        small = sum(abs(number.value) < 1 for number in alike)
        return cls(
            style,
            frozenset([usual] if has_usual else affixes),
            frozenset(unit_of(*affix) for affix in others if not magnitude(affix[1])),
            frozenset(
                notation
                for notation, count in notations.items()
                if count
                >= _MIN_NOTATION_SHARE * (small if notation == "bare point" else len(alike))
            ),
            Counter(_size(number.value) for number in alike),
            Counter(len(number.fraction) for number in alike),
        )

    def conforms(self, text: str) -> bool:
        if self._is_plain and (plain := _PLAIN.fullmatch(text)):
            return self._fitted(plain[1] or "") == (plain[1] or "")
        number = read_number(text, self.style.point)
        if number is None or (number.prefix, number.suffix) not in self.affixes:
            return False
        return self._exponent_is_usual(number) or self._write(number) == text

    def meanings(self, text: str) -> set[Hashable]:
        if self.conforms(text):
            number = read_number(text, self.style.point)
            return {(number.value, self._unit(number))} if number else set()
        rewritten = [self.meanings(each.value) for each in self.rewritings(text)]
        as_it_is = [n for p in POINTS if (n := read_number(text, p)) and _has_meaning(n)]
        return set().union(*rewritten) or {(n.value, self._unit(n)) for n in as_it_is}

    def rewritings(self, text: str) -> list[Rewriting]:
        weighted = []
        for number, change, weight in self._readings(text):
            value = self._write(number)
            if value != text and self.conforms(value):
                fit = self._share(self.sizes, _size(number.value))
                usual = self._share(self.decimals, len(self._fitted(number.fraction)))
                rewriting = Rewriting(value, change or self._change(number), fit=fit)
                weighted.append((rewriting, weight * fit * usual))
        return shared_out(weighted)

    def loss(self, text: str) -> str | None:
        numbers = (read_number(text, point) for point in POINTS) if "E" in text.upper() else ()
        rounded = any(n and is_rounded(n) and not self._exponent_is_usual(n) for n in numbers)
        return LOST_DIGITS if rounded else None

    def describe(self) -> str:
        example = _EXAMPLE if self.style.max_decimals else Decimal(int(_EXAMPLE))
        return f"written like {self.style.write(example)}"

    def _readings(self, text: str) -> Iterator[tuple[Number, Change, float]]:
        """Each number that the text may be, in the column's affixes, with its change and weight."""
        bare = plain_digits(text.removeprefix("'"))
        for spelt in dict.fromkeys([bare, digits_for_letters(bare)]):
            for point in POINTS if re.search("[.,]", spelt) else self.style.point:
                if not (number := read_number(spelt, point)) or is_rounded(number):
                    continue
                number = self._without_noise(number)
                weight = 1.0 if point == self.style.point else _OTHER_POINT
                change = Change.DIGITS if spelt != text else Change.NONE
                if (number.prefix, number.suffix) in self.affixes:
                    other_marks = number.fraction and point != self.style.point
                    yield number, Change.MARKS if other_marks else change, weight
                elif len(self.affixes) == 1:
                    for power in self._powers(number):
                        yield self._scaled(number, power), Change.UNIT, weight

    def _powers(self, number: Number) -> tuple[int, ...]:
        """The powers of ten that may turn the number into one with the column's affixes."""
        usual = unit_of(self.style.prefix, self.style.suffix)
        if power := magnitude(number.suffix):
            return (
                (power,)
                if unit_of(number.prefix, "") in ("", usual) and not self.style.suffix
                else ()
            )
        own = unit_of(number.prefix, number.suffix)
        if own is None or magnitude(self.style.suffix):
            return ()
        if own == usual:
            return (0,)
        # A unit comes or goes only if the column has no second one.
        if (own and usual != "") or self.other_units - {own, usual, None}:
            return ()
        return (0, -2) if own == PERCENT else (0, 2) if usual == PERCENT else (0,)

    def _without_noise(self, number: Number) -> Number:
        """The number without floating-point noise, unless the column has such numbers.

        0.30000000000000004 is how a program writes 0.3.
        """
        if len(number.fraction) < _NOISY_DECIMALS or self.style.max_decimals == MAX_DECIMALS:
            return number
        value = round(number.value, _NOISY_DECIMALS - 1).normalize()
        whole, _, fraction = f"{abs(value):f}".partition(".")
        noisy = len(fraction) <= self.style.max_decimals
        return number._replace(whole=whole, fraction=fraction, value=value) if noisy else number

    def _scaled(self, number: Number, power: int) -> Number:
        number = number._replace(prefix=self.style.prefix, suffix=self.style.suffix)
        if not power:
            return number
        value = number.value.scaleb(power)
        whole, _, fraction = f"{abs(value):f}".partition(".")
        return number._replace(whole=whole, fraction=fraction, value=value, exponent="")

    def _write(self, number: Number) -> str:
        """The number's own digits, with the column's marks."""
        whole, fraction = number.digits, number.fraction
        if number.exponent:
            whole, _, fraction = f"{abs(number.value):f}".partition(".")
        fraction = self._fitted(fraction)
        if fraction and not whole.strip("0") and len(whole) < 2:
            whole = "" if "bare point" in self.notations else "0"
        digits = grouped(whole, self.style.group) + self.style.point * bool(fraction) + fraction
        sign = number.sign if "plus" in self.notations else ""
        if number.sign not in ("", "+{}"):
            sign = self.style.minus
        return signed(sign, number.prefix, digits, number.suffix)

    def _fitted(self, fraction: str) -> str:
        """The fraction with zeros added or dropped at the end, if the column's decimals ask it."""
        if (
            len(fraction) > self.style.max_decimals
            and len(fraction.rstrip("0")) <= self.style.max_decimals
        ):
            fraction = fraction.rstrip("0")
        return fraction.ljust(self.style.min_decimals, "0")

    def _change(self, number: Number) -> Change:
        if number.sign and number.sign != self.style.minus:
            return Change.SIGN
        return Change.DECIMALS if self._fitted(number.fraction) != number.fraction else Change.MARKS

    def _exponent_is_usual(self, number: Number) -> bool:
        """Whether the number's exponent is usual. Programs use one for the smallest numbers."""
        return bool(number.exponent) and ("exponent" in self.notations or "-" in number.exponent)

    def _unit(self, number: Number) -> Hashable:
        return unit_of(number.prefix, number.suffix) or (
            number.prefix.strip(),
            number.suffix.strip(),
        )

    def _share(self, counts: Counter[int], key: int) -> float:
        near = counts[key - 1] + counts[key + 1]
        return (counts[key] + _UNSEEN * (1 + math.sqrt(near))) / (counts.total() + 1)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether the column writes as programs do, which is quick to check."""
        style = self.style
        marks = style.point, style.group, style.minus
        return (
            marks == (".", "", PLAIN_MINUS)
            and ("", "") in self.affixes
            and "bare point" not in self.notations
        )


def is_rounded(number: Number) -> bool:
    """Whether writing the number without its exponent would take zeros that nobody typed."""
    return bool(number.exponent) and int(number.exponent[1:]) > len(number.fraction)


def _rows_with_units(affixes: Counter[tuple[str, str]]) -> int:
    return sum(n for ends, n in affixes.items() if unit_of(*ends) is not None or magnitude(ends[1]))


def _is_money(number: Number) -> bool:
    return bool((number.fraction or number.prefix.endswith(" ")) and unit_of(number.prefix, ""))


def _has_meaning(number: Number) -> bool:
    """Whether the number's affixes say something, as "<" or "kg" do, and are not stray."""
    bounds = re.fullmatch(r"[<>≤≥~≈]=?\s*", number.prefix) or number.suffix == "+"
    return bool(bounds) or unit_of(number.prefix, number.suffix) is not None


def _notations(number: Number) -> Iterator[str]:
    if number.sign == "+{}":
        yield "plus"
    if number.exponent:
        yield "exponent"
    if not number.whole:
        yield "bare point"


def _size(value: Decimal) -> int:
    return value.adjusted() + 1 if value else 0
