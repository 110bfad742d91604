"""How far to believe the LLM on this table, and which of its answers may stand at all."""

import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from rapidfuzz import fuzz

from lasrepair.instructor.review.cases import Case
from lasrepair.instructor.review.judging import Answer
from lasrepair.instructor.review.sheet import Sheet
from lasrepair.v1.instructor_pb2 import ColumnNote

# Stated priors.
_MIN_TRUST = 0.8
_MIN_RIGHT = 3  # Of each kind of probe: a model that only repeats the old text has shown nothing.
_UNSURE = 0.65  # What an answer counts for when the model itself is not sure of it.
_MIN_RESPELLING = 70  # Of 100.
_FORMULA_STARTS = "=", "@", "+"


class Trust(NamedTuple):
    right: int
    answered: int
    probability: float
    """The probability that a sure answer is right; 0 for a model that is not to be believed."""

    @staticmethod
    def of(answers: Mapping[Case, Answer]) -> "Trust":
        """The trust that sure answers to probes earn: Laplace's rule, with Jeffreys' halves."""
        tried = [
            (c, a.value == c.truth) for c, a in answers.items() if c.truth is not None and a.sure
        ]
        right = sum(is_right for _, is_right in tried)
        mended = sum(is_right and case.text != case.truth for case, is_right in tried)
        probability = (right + 1 / 2) / (len(tried) + 1)
        believed = probability >= _MIN_TRUST and min(mended, right - mended) >= _MIN_RIGHT
        return Trust(right, len(tried), probability * believed)

    def describe(self) -> str:
        record = f"the LLM was right on {self.right} of {self.answered} known cells it was sure of"
        return record if self.probability else f"{record}, so its answers were not used"

    def in_(self, answer: Answer) -> float:
        return self.probability * (1 if answer.sure else _UNSURE)


def may_stand(case: Case, value: str, note: ColumnNote, sheet: Sheet) -> bool:
    """Whether an answer is of the kind that was asked for, whatever the model's record."""
    known, was_missing = sheet.known[case.column], case.text in note.missing_markers
    if value == case.text:
        return not case.is_wrong
    if not value.strip() or value in note.missing_markers:
        return was_missing and not value
    if value.startswith(_FORMULA_STARTS) and value[0] != case.text[:1] and value not in known:
        return False
    if note.closed and value not in known and not is_respelling(case.text, value):
        return False
    return not case.respell_only or (not was_missing and is_respelling(case.text, value))


def is_respelling(old: str, new: str) -> bool:
    """Whether the two are nearly the same text, and have the same digits but for zeros."""

    def letters(text: str) -> str:
        return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))

    def digits(text: str) -> str:
        return "".join(c for c in text if c in "123456789")

    return digits(old) == digits(new) and fuzz.ratio(letters(old), letters(new)) >= _MIN_RESPELLING
