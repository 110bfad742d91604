"""Breaks in a column's pattern: of its form, its length or its case."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from lasrepair.coordinator.detection.notation import Notation
from lasrepair.coordinator.detection.verdicts import Signal, Verdicts, quoted
from lasrepair.coordinator.shapes import shapes_of
from lasrepair.v1.table import Column, Floats, Ints, Mask, Texts

_NUMBER = "number"
_NUMBER_SHAPE = re.compile(r"[-+]?(9([.,]9)*\.?|\.9)([aA][-+]9)?")
_FEW_CELLS = 10
_MAX_FORMS = 50
# For each case: the share of a column that makes it the rule, and the probability for a breach.
# Among mixed case, capitals are often the name's own, so it takes labels to flag them.
_CASES = {"upper": (0.95, 0.75), "lower": (0.95, 0.75), "mixed": (0.9, 0.45)}


@dataclass(frozen=True)
class Pattern:
    main: str
    forms: dict[str, float]
    """The probability that a value of each form is wrong."""
    new_form: float
    """The same for any other form."""
    example: str
    length: int
    """Of every value of the main form, or 0 if they vary."""
    case: str
    """Empty if it varies."""
    notation: Notation | None
    """Set for a column of numbers."""

    @staticmethod
    def fit(values: Texts, counts: Ints) -> Pattern | None:
        """From a column's filled values; None if they are too few."""
        if counts.sum() < _FEW_CELLS:
            return None
        shapes = shapes_of(values)
        forms = _forms(shapes)
        sizes = np.bincount(forms.codes, counts).astype(float)
        main = int(sizes.argmax())
        usual, often = values[forms.codes == main], counts[forms.codes == main]
        numeric = forms.values[main] == _NUMBER
        length = _fixed_length(usual, often, numeric=numeric)
        if numeric:
            new_form = float(np.interp(sizes[main] / sizes.sum(), [0.5, 0.65], [0.3, 0.9]))
            wrong: Floats = np.full(len(sizes), new_form)
        else:
            # Words make a pattern only as a short code; names and prose take any form.
            code = forms.values[main] != "a" or 0 < length <= 4
            regular = sizes[sizes >= sizes[main] / 10].sum() / sizes.sum()
            new_form = float(np.interp(regular, [0.6, 0.85, 0.88, 0.95], [0, 0.5, 0.7, 0.9])) * code
            wrong = new_form * np.interp(sizes / sizes[main], [0.05, 0.15, 0.5], [1, 0.4, 0.1])
            length *= code
        # A form that is only a few values, each repeated, is a category such as "none" or "10+".
        distinct = np.bincount(forms.codes)
        wrong[(distinct <= 3) & (sizes >= 4 * distinct)] *= 0.5
        wrong[main] = 0
        kept = np.argsort(-sizes, kind="stable")[:_MAX_FORMS]
        return Pattern(
            forms.values[main],
            {forms.values[form]: float(wrong[form]) for form in kept},
            new_form,
            min(usual[often == often.max()])[:80],
            length,
            _fixed_case(shapes, counts),
            Notation.fit(usual, often) if numeric else None,
        )

    def judge(
        self, values: Texts, shapes: Column, filled: Mask, counts: Ints, verdicts: Verdicts
    ) -> None:
        forms = _forms(shapes)
        usual = filled & (forms.values == self.main)[forms.codes]
        wrong = np.array([self.forms.get(f, self.new_form) for f in forms.values])[forms.codes]
        reason = f"it breaks the column's pattern, as in {quoted(self.example)}"
        if self.notation:
            reason = "it is not a plain number, as most of the column is"
            self.notation.judge(values, usual, verdicts)
        verdicts.suspect(filled, wrong[filled], Signal.PATTERN, reason)
        if self.length:
            odd = usual & (_lengths(values) != self.length)
            reason = f"the column's values are {self.length} characters long"
            verdicts.suspect(odd & (counts < _FEW_CELLS), 0.7, Signal.PATTERN, reason)
        if self.case in _CASES:
            other = np.array([_case(s) not in ("", self.case) for s in shapes.values], bool)
            places = np.flatnonzero(filled & other[shapes.codes] & (counts < _FEW_CELLS))
            odd = np.array([self._breaks_case(value) for value in values[places]], bool)
            reason = f"the column is in {self.case} case"
            verdicts.suspect(places[odd], _CASES[self.case][1], Signal.PATTERN, reason)

    def _breaks_case(self, value: str) -> bool:
        """Shapes know the case of ASCII letters only."""
        if self.case == "mixed":
            words = value.replace(" ", "").isalpha()
            return words and (value.islower() or (value.isupper() and len(value) > 5))  # no acronym
        return value != (value.upper() if self.case == "upper" else value.lower())


def _forms(shapes: Column) -> Column:
    """Shapes, made blind to case, to the count of words and to how a number is written."""
    forms = Column.of(
        _NUMBER if _NUMBER_SHAPE.fullmatch(shape) else re.sub("[aA]+( [aA]+)*", "a", shape)
        for shape in shapes.values
    )
    return Column(forms.values, forms.codes[shapes.codes])


def _fixed_length(values: Texts, counts: Ints, *, numeric: bool) -> int:
    lengths = _lengths(values)
    length = int(np.bincount(lengths, counts).argmax())
    if len(values) < _FEW_CELLS or counts[lengths == length].sum() < 0.97 * counts.sum():
        return 0
    if not numeric:
        return length
    # A number's length is a pattern only in a code: a long one, or one with leading zeros.
    digits = [value for value in values if value.isdigit()]
    padded = sum(value[0] == "0" for value in digits)
    return length if padded >= 3 or (length >= 9 and 2 * len(digits) > len(values)) else 0


def _fixed_case(shapes: Column, counts: Ints) -> str:
    cases = Counter[str]()
    for shape, count in zip(shapes.values, np.bincount(shapes.codes, counts), strict=True):
        cases[_case(shape)] += int(count)
    cased = cases.total() - cases[""]
    return next((c for c, (share, _) in _CASES.items() if cases[c] >= max(share * cased, 20)), "")


def _case(shape: str) -> str:
    if "A" in shape:
        return "mixed" if "a" in shape else "upper"
    return "lower" if "a" in shape else ""


def _lengths(values: Texts) -> Ints:
    return np.fromiter(map(len, values), np.int64, len(values))
