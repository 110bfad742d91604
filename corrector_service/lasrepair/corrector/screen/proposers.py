"""Values that a text may be an error for, judged by the text alone. Each proposer is a class."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import OSA

from lasrepair.corrector.near import NearIndex
from lasrepair.corrector.screen.error_types import ErrorType
from lasrepair.corrector.screen.profile import MAX_WORD_LETTERS, MIN_WORD_LETTERS, Profile
from lasrepair.corrector.values.kind import Change
from lasrepair.corrector.values.numbers import NumberFormat
from lasrepair.corrector.values.numerals import read_number
from lasrepair.corrector.values.text import fold, unaccented
from lasrepair.corrector.values.tokens import MAX_LENGTH
from lasrepair.corrector.values.words import WORD, is_common_anywhere

# These only bound what is looked at. How likely a proposal is, is learned.
_NEAR = 3
_NEAR_TRIED = 3 * _NEAR
_SHORT_TEXT = 6  # Characters. A longer text may be two edits from its value.
_MAX_VALUES = 20_000
_FEW_COMMON_VALUES = 2_000
_MAX_UNKNOWN_WORDS = 5_000
_MIN_USUAL_WORD_SHARE = 0.002
_MIN_REAL_WORD_SHARE = 0.4
_MIN_LANGUAGE_LETTERS = 5
_WORD_PROPOSALS = 4
_MIN_CASE_SHARE = 0.9
_MAX_MARK_SHARE = 0.1
_MAX_SIGN_SHARE = 0.02
_MIN_VALUES = 10

_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
_ADDRESS = re.compile(r"://|www\.|\w@\w")
_END_MARKS = re.compile(r"([^\w\s(\[\"']*)(.*?[\w)\]\"'.])(\s?[^\w\s)\]\"'.]*)", re.DOTALL)
_CLEANUPS = {
    Change.SPACING: ErrorType.SPACING,
    Change.ENCODING: ErrorType.BROKEN_TEXT,
    Change.ESCAPE: ErrorType.BROKEN_TEXT,
    Change.CASE: ErrorType.CASE,
}


class Proposal(NamedTuple):
    place: int
    """The place of the text among those asked about."""
    value: str
    error_type: ErrorType
    change: Change = Change.NONE
    share: float = np.nan
    fit: float = np.nan


class Proposer:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile

    def __call__(self, texts: Sequence[str], counts: Sequence[int]) -> Iterator[Proposal]:
        """Propose values. `counts` says how many rows hold each text, its own row included."""
        raise NotImplementedError


class Rewritings(Proposer):
    """The same meaning, written the column's way."""

    def __call__(self, texts: Sequence[str], counts: Sequence[int]) -> Iterator[Proposal]:
        for i, text in enumerate(texts):
            for value, change, share, fit in self.profile.writing.rewritings(text):
                yield Proposal(
                    i, value, _CLEANUPS.get(change, ErrorType.FORMAT), change, share, fit
                )


class Variants(Proposer):
    """A commoner value that differs only in case, accents or marks."""

    def __call__(self, texts: Sequence[str], counts: Sequence[int]) -> Iterator[Proposal]:
        for i, text in enumerate(texts if self._by_letters else ()):
            value = self._by_letters.get(self._letters(text), text)
            if value != text and self.profile.common[value] > counts[i]:
                kind = ErrorType.ACCENT if fold(text) == fold(value) else ErrorType.STRAY_MARK
                yield Proposal(i, value, ErrorType.CASE if text.lower() == value.lower() else kind)

    @cached_property
    def _by_letters(self) -> dict[str, str]:
        return {key: v for v in reversed(self.profile.common) if (key := self._letters(v))}

    @staticmethod
    def _letters(text: str) -> str:
        if text.isascii() and text.isalnum():
            return text.lower()
        return _NOT_ALPHANUMERIC.sub("", unaccented(text).casefold())


class Typos(Proposer):
    """A commoner value that is a few edits away."""

    def __call__(self, texts: Sequence[str], counts: Sequence[int]) -> Iterator[Proposal]:
        most = max(self.profile.common.values(), default=0)
        rare = [i for i, count in enumerate(counts) if 2 * count <= most and texts[i]]
        crowded = len(self.profile.values) > _MAX_VALUES
        if self.profile.is_text and crowded and len(self.profile.common) > _FEW_COMMON_VALUES:
            return
        asked = [texts[i] for i in rare]
        near = self._index.near(asked, [(len(text) + 1) // 2 for text in asked], _NEAR_TRIED)
        for i, values in zip(rare, near, strict=True):
            commoner = [value for value in values if self.profile.common[value] >= 2 * counts[i]]
            for value in commoner[:_NEAR]:
                if _is_slip(texts[i], value):
                    yield Proposal(i, value, ErrorType.TYPO)

    @cached_property
    def _index(self) -> NearIndex:
        return NearIndex(sorted(self.profile.common))


def _is_slip(text: str, value: str) -> bool:
    """Whether the text is a slip for the value.

    That is one edit, two in a longer text, one character replaced throughout, or the end cut off.
    """
    if OSA.distance(text, value, score_cutoff=2) <= 1 + (len(value) > _SHORT_TEXT):
        return True
    if len(text) == len(value):
        return len({a for a, b in zip(text, value, strict=True) if a != b}) == 1
    return value.startswith(text.rstrip(".\u2026"))


class Misspellings(Proposer):
    """The text with an unknown word respelt as one of the column or of the language."""

    def __call__(self, texts: Sequence[str], counts: Sequence[int]) -> Iterator[Proposal]:
        if len(self.profile.sample) < _MIN_VALUES or not (self._usual or self._trusts_language):
            return
        found = [self._unknown(text) for text in texts]
        words = sorted({match[0].lower() for matches in found for match in matches})
        fixes = dict(zip(words, self._fixes(words), strict=True))
        for i, matches in enumerate(found):
            text = texts[i]
            values = (
                text[: match.start()] + recase(fix) + text[match.end() :]
                for match in matches
                if (recase := _case_of(match[0]))
                for fix in fixes[match[0].lower()]
                # An address holds any names, so only parts that many addresses share are mended.
                if not _ADDRESS.search(text)
                or self._known[fix] * _MIN_VALUES >= len(self.profile.sample)
            )
            for value, _ in zip(values, range(_WORD_PROPOSALS), strict=False):
                yield Proposal(i, value, ErrorType.MISSPELT_WORD)

    def _unknown(self, text: str) -> list[re.Match[str]]:
        return [
            match
            for match in WORD.finditer(text, 0, MAX_LENGTH)
            if MIN_WORD_LETTERS <= len(word := match[0].lower()) <= MAX_WORD_LETTERS
            and match.end() < MAX_LENGTH
            and self._is_rare(word)
            and not self.profile.writing.language.has(word)
            and not is_common_anywhere(word)
        ]

    def _is_rare(self, word: str) -> bool:
        return self._known[word] <= 1 or self._known[word] * _MIN_VALUES**2 <= len(
            self.profile.sample
        )

    def _fixes(self, words: list[str]) -> Iterator[list[str]]:
        edits = [1 + (len(word) > _SHORT_TEXT) for word in words]
        for word, near in zip(words, self._index.near(words, edits, _NEAR), strict=True):
            ours = [other for other in near if self._known[other] > 2 * self._known[word] - 1]
            theirs = (
                self.profile.writing.language.corrections(word) if self._trusts_language else []
            )
            ours, theirs = ([w for w in each if w != unaccented(word)] for each in (ours, theirs))
            yield list(
                dict.fromkeys(
                    [*ours[:2], *(w for w in theirs[:2] if len(w) >= _MIN_LANGUAGE_LETTERS)]
                )
            )

    @property
    def _known(self) -> Counter[str]:
        return self.profile.words

    @cached_property
    def _trusts_language(self) -> bool:
        return self.profile.real_word_share >= _MIN_REAL_WORD_SHARE and not self._is_crowded

    @cached_property
    def _is_crowded(self) -> bool:
        return (1 - self.profile.real_word_share) * len(self._known) > _MAX_UNKNOWN_WORDS

    @cached_property
    def _usual(self) -> list[str]:
        """The words to mend towards. Among very many names, only those that many values have."""
        least = _MIN_USUAL_WORD_SHARE * len(self.profile.values) if self._is_crowded else 1
        return sorted(w for w, n in self._known.items() if n > least and len(w) >= MIN_WORD_LETTERS)

    @cached_property
    def _index(self) -> NearIndex:
        return NearIndex(self._usual)


def _case_of(word: str) -> Callable[[str], str] | None:
    return next(
        (case for case in (str.lower, str.capitalize, str.upper) if case(word) == word), None
    )


class Casings(Proposer):
    """The text in the case that nearly all of the column has."""

    def __call__(self, texts: Sequence[str], counts: Sequence[int]) -> Iterator[Proposal]:
        for i, text in enumerate(texts if self._case else ()):
            if self._case and (self._case is not str.title or text.isupper() or text.islower()):
                yield Proposal(i, self._case(text), ErrorType.CASE)

    @cached_property
    def _case(self) -> Callable[[str], str] | None:
        cased = [value for value in self.profile.sample if value.lower() != value.upper()]
        for case in (str.upper, str.lower, str.title) if len(cased) >= _MIN_VALUES else ():
            if sum(case(value) == value for value in cased) >= _MIN_CASE_SHARE * len(cased):
                return case
        return None


class StrayMarks(Proposer):
    """The text without marks at its ends that few values have."""

    def __call__(self, texts: Sequence[str], counts: Sequence[int]) -> Iterator[Proposal]:
        limit = _MAX_MARK_SHARE * len(self.profile.sample)
        for i, text in enumerate(texts):
            if (match := self._marked(text)) and self._marks[match[1], match[3]] <= limit:
                yield Proposal(i, match[2], ErrorType.STRAY_MARK)

    @cached_property
    def _marks(self) -> Counter[tuple[str, str]]:
        return Counter((m[1], m[3]) for m in map(self._marked, self.profile.sample) if m)

    @staticmethod
    def _marked(text: str) -> re.Match[str] | None:
        if len(text) > MAX_LENGTH or (text[:1].isalnum() and text[-1:].isalnum()):
            return None
        match = _END_MARKS.fullmatch(text)
        return match if match and (match[1] or match[3].strip()) else None


def signs(profile: Profile, texts: Sequence[str]) -> Iterator[Proposal]:
    """A number with the sign that nearly all of the column has, where its size then fits."""
    numbers, found = profile.numbers, profile.writing.format
    if len(numbers) < _MIN_VALUES or not isinstance(found, NumberFormat):
        return
    if _MAX_SIGN_SHARE < np.mean(numbers < 0) < 1 - _MAX_SIGN_SHARE:
        return
    usual = numbers[numbers * np.sign(np.median(numbers)) > 0]
    given = np.fromiter(map(found.style.read, texts), float, len(texts))
    fits = (-given >= usual.min(initial=np.inf)) & (-given <= usual.max(initial=-np.inf))
    for i in np.flatnonzero(fits).tolist():
        if number := read_number(texts[i], found.style.point):
            yield Proposal(
                i, found.style.write(-number.value, len(number.fraction)), ErrorType.SIGN
            )


PROPOSERS: tuple[type[Proposer], ...] = (
    Rewritings,
    Variants,
    Typos,
    Misspellings,
    Casings,
    StrayMarks,
)
"""Every proposer. Where two propose one value, the earlier names the error's type."""
