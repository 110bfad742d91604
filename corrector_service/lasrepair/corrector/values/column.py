"""One column's way of writing: its kind of value, its alphabet and its language."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from zlib import crc32

import numpy as np

from lasrepair.corrector.values.booleans import BooleanFormat
from lasrepair.corrector.values.calendars import month_number
from lasrepair.corrector.values.codes import DigitCodeFormat, LayoutCodeFormat
from lasrepair.corrector.values.dates import DateFormat
from lasrepair.corrector.values.encodings import is_garbled
from lasrepair.corrector.values.kind import Change, Format, Rewriting, Sample
from lasrepair.corrector.values.lists import ListFormat
from lasrepair.corrector.values.missing import may_be_missing
from lasrepair.corrector.values.numbers import NumberFormat
from lasrepair.corrector.values.text import cleanups, spreadsheet_month
from lasrepair.corrector.values.times import TimeFormat
from lasrepair.corrector.values.tokens import MAX_LENGTH
from lasrepair.corrector.values.words import WORD, Language, language_of

# The first that fits a column is its kind. The screen's weights use these places.
KINDS: tuple[type[Format], ...] = (
    Format,
    BooleanFormat,
    DateFormat,
    TimeFormat,
    DigitCodeFormat,
    NumberFormat,
    LayoutCodeFormat,
    ListFormat,
)
SAMPLE_VALUES = 1000
_COMMONEST = 10  # One in so many of a sample.
_LANGUAGE_WORDS = 500
_REMEMBERED = 2048
_MAX_SPREADSHEET_DATES = 0.5  # With more, the column is one of days or months. A stated prior.
_QUOTED_NUMBER = re.compile(r"'-?[0-9][0-9.,]*")


@dataclass(frozen=True, eq=False)
class ColumnFormat:
    """A column's format, with the sample that it was learned from.

    >>> column = ColumnFormat.learn("amount", {"-12.50": 1, "1440.00": 1, "7.25": 1})
    >>> column.format.KIND, column.rewritings("(1,441.96)")[0].value
    ('number', '-1441.96')
    """

    sample: Sample
    format: Format

    @staticmethod
    def learn(
        name: str, counts: Mapping[str, int], flagged: Sequence[str] = (), distinct: int = 0
    ) -> ColumnFormat:
        """Learn a column's format from its distinct values, with how many rows hold each.

        If `counts` has only some of them, `distinct` says how many there are.
        """
        some = sampled(counts)
        filled = {v: counts[v] for v in some if not may_be_missing(v)}
        sample = Sample(name, filled, flagged, len(some) / max(distinct, len(counts), 1))
        found = (kind.learn(sample) for kind in KINDS[1:] if filled)
        return ColumnFormat(sample, next(filter(None, found), Format()))

    def rewritings(self, text: str) -> list[Rewriting]:
        """The text's meaning, written the column's way; several if it can be read several ways."""
        return self._remembered[0](text) if len(text) <= MAX_LENGTH else self._rewritings(text)

    def loss(self, text: str) -> str | None:
        """Why the text cannot give its value back, if that is so."""
        return self._remembered[1](text) if len(text) <= MAX_LENGTH else self._loss(text)

    @cached_property
    def _remembered(self) -> tuple[Callable[[str], list[Rewriting]], Callable[[str], str | None]]:
        return lru_cache(_REMEMBERED)(self._rewritings), lru_cache(_REMEMBERED)(self._loss)

    def _rewritings(self, text: str) -> list[Rewriting]:
        if may_be_missing(text):
            return []
        cleaned = cleanups(text, self.alphabet)
        if type(self.format) is Format:
            quoted = _QUOTED_NUMBER.fullmatch(text)
            return cleaned[-1:] or [Rewriting(text[1:], Change.DIGITS)] * bool(quoted)
        if self.format.conforms(text) and not isinstance(self.format, ListFormat):
            return []
        bare = cleaned[-1].value if cleaned else text
        found = [] if self.format.conforms(bare) else self.format.rewritings(bare)
        return [each for each in found if each.value != text] or cleaned[-1:]

    def _loss(self, text: str) -> str | None:
        if is_garbled(text) and not any(
            c.change == Change.ENCODING for c in cleanups(text, self.alphabet)
        ):
            return "it was read in the wrong encoding, and characters are lost"
        if (month := spreadsheet_month(text)) and month_number(month) and not self._has_days:
            return "a spreadsheet seems to have turned it into a date"
        return self.format.loss(text)

    @cached_property
    def alphabet(self) -> frozenset[str]:
        """The characters that two or more values have, not counting garbled ones."""
        once: set[str] = set()
        twice: set[str] = set()
        for value in self.sample.counts:
            if not value.isascii() and not is_garbled(value):
                twice |= once & (own := set(value[:MAX_LENGTH]))
                once |= own
        return frozenset(twice)

    @cached_property
    def language(self) -> Language:
        words = {w: 0 for value in self.sample.counts for w in WORD.findall(value[:MAX_LENGTH])}
        return language_of(list(words)[:_LANGUAGE_WORDS])

    @cached_property
    def _has_days(self) -> bool:
        values = self.sample.counts
        return sum(bool(spreadsheet_month(v)) for v in values) > _MAX_SPREADSHEET_DATES * len(
            values
        )


def sampled(counts: Mapping[str, int], limit: int = SAMPLE_VALUES) -> list[str]:
    """The commonest values, and others by their checksum, so that the rows' order plays no part."""
    values = list(counts)
    checksums = [crc32(value[:MAX_LENGTH].encode(errors="replace")) for value in values]
    order = np.argsort(checksums, kind="stable")
    by_count = np.argsort(-np.fromiter(counts.values(), np.int64)[order], kind="stable")
    chosen = [*order[by_count[: limit // _COMMONEST]].tolist(), *order[:limit].tolist()]
    return [values[i] for i in dict.fromkeys(chosen)][:limit]
