"""Breaks in a column's pattern, and marks that damaged text bears in any column."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from lasrepair.coordinator.detection.verdicts import Signal, Verdicts, quoted
from lasrepair.coordinator.shapes import clipped, shapes_of
from lasrepair.v1.table import Column, Ints, Mask, Texts

NUMBER = "number"
_NUMBER = re.compile(r"[-+]?(9([.,]9)*\.?|\.9)([aA][-+]9)?")
_FEW_CELLS = 10
# Each expression starts with a literal or a class, which keeps a search over millions quick.
_DAMAGE = {
    "it has a broken character": r"[\ufffd\x00-\x08\x0e-\x1f\x80-\x9f]|Ã[\xa0-\xbf]|â€",
    "it has a leftover escape": r"&(?:amp|lt|gt|quot|nbsp|#\d+);|''(?<=\w'')\w|\\['\"]",
}
_PADDED = "it has stray spaces at an end"


@dataclass(frozen=True)
class Pattern:
    forms: dict[str, float]
    """The probability that a value of each form is wrong."""
    new_form: float
    """The same for any other form."""
    example: str
    length: int
    """Of every value of the main form, or 0 if they vary."""
    case: str
    """"upper" or "lower" if all letters are, else empty."""
    damage: dict[str, float]

    @staticmethod
    def fit(values: Texts, counts: Ints) -> Pattern:
        """From a column's filled values."""
        total = max(int(counts.sum()), 1)
        damage = {
            reason: float(np.interp(counts[found].sum() / total, [0.2, 0.5], [0.8, 0.1]))
            for reason, found in _damage(values).items()
        }
        if total < _FEW_CELLS:
            return Pattern({}, 0, "", 0, "", damage)
        shapes = shapes_of(values)
        forms = _forms(shapes)
        shares = np.bincount(forms.codes, counts) / total
        main = int(shares.argmax())
        usual = forms.codes == main
        example = min(values[usual & (counts == counts[usual].max())])
        lengths = np.array([len(value) for value in values[usual]])
        length = int(np.bincount(lengths, counts[usual]).argmax())
        fixed = counts[usual][lengths == length].sum() >= 0.97 * counts[usual].sum()
        name = forms.values[main]
        if name == NUMBER:
            # A number's length is a pattern only in a code: a long one, or one with leading zeros.
            padded = sum(value.isdigit() and value[0] == "0" for value in values[usual])
            fixed &= example.isdigit() and (length >= 9 or padded >= 3)
            wrong = np.full(len(shares), np.interp(shares[main], [0.5, 0.65], [0.3, 0.9]))
            new_form = float(wrong[0])
        else:
            code = "9" in name or (fixed and length <= 4)
            regular = shares[shares >= shares[main] / 10].sum()
            new_form = float(np.interp(regular, [0.6, 0.85, 0.95], [0, 0.6, 0.9])) * code
            wrong = new_form * np.interp(shares / shares[main], [0.05, 0.15, 0.5], [1, 0.4, 0.1])
            fixed &= code and len(lengths) >= _FEW_CELLS
        wrong[main] = 0
        kept = np.argsort(-shares, kind="stable")[:50]
        cases = Counter[str]()
        for shape, count in zip(shapes.values, np.bincount(shapes.codes, counts), strict=True):
            cases[_case(shape)] += count
        cased = total - cases[""]
        case = next((c for c in ("upper", "lower") if cases[c] >= max(0.95 * cased, 20)), "")
        by_form = {forms.values[form]: float(wrong[form]) for form in kept}
        return Pattern(by_form, new_form, example[:80], length if fixed else 0, case, damage)

    def judge(
        self, values: Texts, shapes: Column, filled: Mask, counts: Ints, verdicts: Verdicts
    ) -> None:
        for reason, found in _damage(values).items():
            verdicts.suspect(found & filled, self.damage.get(reason, 0), Signal.DAMAGE, reason)
        if not self.forms:
            return
        forms, main = _forms(shapes), next(iter(self.forms))
        wrong = np.array([self.forms.get(f, self.new_form) for f in forms.values])[forms.codes]
        reason = f"it breaks the column's pattern, as in {quoted(self.example)}"
        if main == NUMBER:
            reason = "it is not a plain number, as most of the column is"
        verdicts.suspect(filled, wrong[filled], Signal.PATTERN, reason)
        if self.length:
            lengths = np.fromiter(map(len, values), np.int64, len(values))
            odd = filled & (forms.values == main)[forms.codes] & (lengths != self.length)
            reason = f"the column's values are {self.length} characters long"
            verdicts.suspect(odd, 0.7, Signal.PATTERN, reason)
        if self.case:
            other = np.array([_case(s) not in ("", self.case) for s in shapes.values], bool)
            places = np.flatnonzero(filled & other[shapes.codes] & (counts < _FEW_CELLS))
            # Shapes take every letter beyond ASCII for lower case.
            odd = np.array([v != v.upper() for v in values[places]], bool)
            places = places[odd] if self.case == "upper" else places
            verdicts.suspect(places, 0.75, Signal.PATTERN, f"the column is in {self.case} case")


def _forms(shapes: Column) -> Column:
    """Shapes, made blind to case, to the count of words and to how a number is written."""
    forms = Column.of(
        NUMBER if _NUMBER.fullmatch(shape) else re.sub("[aA]+( [aA]+)*", "a", shape)
        for shape in shapes.values
    )
    return Column(forms.values, forms.codes[shapes.codes])


def _case(shape: str) -> str:
    return {(1, 0): "upper", (0, 1): "lower", (1, 1): "mixed"}.get(("A" in shape, "a" in shape), "")


def _damage(values: Texts) -> dict[str, Mask]:
    parts = clipped(values)
    ends = np.cumsum(np.fromiter(map(len, parts), np.int64, len(parts)) + 1)
    joined = "\n".join(parts)
    found = {_PADDED: np.array([part != part.strip() for part in parts], bool)}
    for reason, expression in _DAMAGE.items():
        starts = [match.start() for match in re.finditer(expression, joined)]
        found[reason] = np.zeros(len(parts), dtype=bool)
        found[reason][np.searchsorted(ends, starts, side="right")] = True
    return found
