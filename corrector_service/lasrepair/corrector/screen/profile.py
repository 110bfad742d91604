"""What is usual in one column of the fitted table."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA

from lasrepair.corrector.values.column import KINDS, SAMPLE_VALUES, ColumnFormat, sampled
from lasrepair.corrector.values.kind import Format
from lasrepair.corrector.values.lists import ListFormat
from lasrepair.corrector.values.missing import Missing, missing_class
from lasrepair.corrector.values.numbers import NumberFormat
from lasrepair.corrector.values.tokens import MAX_LENGTH, shape
from lasrepair.corrector.values.words import WORD
from lasrepair.v1.table import Column, Ints, Mask, Texts

MIN_WORD_LETTERS, MAX_WORD_LETTERS = 4, 30
_SAMPLE_VALUES = 5 * SAMPLE_VALUES
_MAX_VALUES_FOR_WORDS = 200_000
_CROWD = 100
_LIKE_FREQUENCY = 5
_RARE_SHAPE = 0.01
_MAX_SHAPE_NOVELTY = 0.05  # Where new shapes are commoner than this, a rare one is no surprise.


class Profile:
    def __init__(self, name: str, column: Column, null_markers: frozenset[str]) -> None:
        self.name, self.values, self._markers = name, column.values, null_markers
        self.rows = len(column.codes)
        self.counts = np.bincount(column.codes, minlength=len(column.values))
        self.index = {value: i for i, value in enumerate(self.values.tolist())}
        pairs = zip(self.index, self.counts.tolist(), strict=True)
        counts = {value: count for value, count in pairs if count}
        some = {value: counts[value] for value in sampled(counts, _SAMPLE_VALUES)}
        self.writing = ColumnFormat.learn(name, some, distinct=len(counts))
        self.is_text = (
            isinstance(self.writing.format, ListFormat) or type(self.writing.format) is Format
        )
        self.missing: Mask = self.is_missing(self.values)
        self.sample = [value for value in some if not self.missing[self.index[value]]]
        """A sample of the column's distinct filled values."""

    def is_missing(self, values: Texts) -> Mask:
        """Whether each value stands for none. "None" and "NA" may be answers, but only in text."""
        least = Missing.PLACEHOLDER if self.is_text else Missing.PERHAPS
        classes = np.fromiter(map(missing_class, values), np.int8, len(values))
        return (classes >= least) | self.is_marker(values)

    def is_marker(self, values: Texts) -> Mask:
        if not self._markers:
            return np.zeros(len(values), dtype=bool)
        return np.array([value.strip().casefold() in self._markers for value in values], bool)

    def ids(self, values: Iterable[str]) -> Ints:
        """Each value's id; -1 for one that the fitted table lacks."""
        return np.array([self.index.get(value, -1) for value in values], dtype=np.int32)

    def count(self, ids: Ints) -> Ints:
        known = (ids >= 0) & (ids < len(self.counts))
        return np.where(known, np.append(self.counts, 0)[ids * known], 0)

    def is_odd(self, text: str) -> bool:
        """Whether a filled cell deserves a look, even with nothing to put in its place."""
        if not self.is_text:
            return not self.writing.format.conforms(text)
        if self.writing.loss(text):
            return True
        return self._has_few_shapes and self.shapes[shape(text)] <= max(
            _RARE_SHAPE * len(self.sample), 1
        )

    @cached_property
    def common(self) -> dict[str, int]:
        """The filled values that repeat, the commonest first, with their counts."""
        values = sorted(self.values[(self.counts > 1) & ~self.missing].tolist())
        ids = self.ids(values)
        ids = ids[np.argsort(-self.counts[ids], kind="stable")]
        return dict(zip(self.values[ids].tolist(), self.counts[ids].tolist(), strict=True))

    @cached_property
    def missing_share(self) -> float:
        return float(self.counts[self.missing].sum() / max(self.rows, 1))

    @cached_property
    def shapes(self) -> Counter[str]:
        """How many sampled values have each shape. `characters` and `lengths` count alike."""
        return Counter(map(shape, self.sample))

    @cached_property
    def characters(self) -> Counter[str]:
        return Counter(c for value in self.sample for c in set(value[:MAX_LENGTH]))

    @cached_property
    def lengths(self) -> Counter[int]:
        return Counter(map(len, self.sample))

    @cached_property
    def numbers(self) -> np.ndarray:
        """The sample's numbers, in order; none for a column of another kind."""
        if not isinstance(found := self.writing.format, NumberFormat):
            return np.zeros(0)
        numbers = np.sort([found.style.read(value) for value in self.sample])
        finite: np.ndarray = numbers[np.isfinite(numbers)]
        return finite

    @cached_property
    def words(self) -> Counter[str]:
        """How many distinct values have each word, in lower case. Empty for a very large column."""
        values = self.values[(self.counts > 0) & ~self.missing] if self.is_text else self.sample
        if len(values) > _MAX_VALUES_FOR_WORDS:
            return Counter()
        return Counter(w for v in values for w in set(WORD.findall(v[:MAX_LENGTH].lower())))

    @cached_property
    def real_word_share(self) -> float:
        """The share of the column's distinct words that the language has."""
        words = sampled({w: 1 for w in self.words if len(w) >= MIN_WORD_LETTERS})
        return sum(map(self.writing.language.has, words)) / len(words) if words else math.nan

    @cached_property
    def features(self) -> dict[str, float]:
        counts, size = self.counts[~self.missing], max(len(self.sample), 1)
        filled = max(counts.sum(), 1)
        some = self.sample[:SAMPLE_VALUES]
        conforming = np.array([self.writing.format.conforms(value) for value in some], bool)
        return {
            "column kind": KINDS.index(type(self.writing.format)),
            "column values": int(np.count_nonzero(counts)),
            "column novelty": np.count_nonzero(counts == 1) / filled,
            "column top share": counts.max(initial=0) / filled,
            "column missing share": self.missing_share,
            "column conforming share": conforming.sum() / max(len(some), 1),
            "column length": sum(length * n for length, n in self.lengths.items()) / size,
            "column crowding": self._crowding,
            "column word novelty": sum(n == 1 for n in self.words.values())
            / max(self.words.total(), 1),
            "column digit share": sum(any(map(str.isdigit, v[:MAX_LENGTH])) for v in some)
            / max(len(some), 1),
            "column shape novelty": self._shape_novelty,
            "column real word share": self.real_word_share if self.is_text else math.nan,
        }

    @cached_property
    def _crowding(self) -> float:
        """The share of the commonest values that are one edit from another of them."""
        common = [value[:MAX_LENGTH] for value in self.sample[:_CROWD]]
        counts = self.count(self.ids(self.sample[:_CROWD]))
        edits = process.cdist(common, common, scorer=OSA.distance, score_cutoff=1)
        # A rare neighbour may be a slip of the value, so only one of like frequency counts.
        alike = (edits == 1) & (_LIKE_FREQUENCY * counts > counts[:, None])
        return float(alike.any(axis=1) @ counts / max(counts.sum(), 1))

    @cached_property
    def _shape_novelty(self) -> float:
        return sum(n == 1 for n in self.shapes.values()) / max(len(self.sample), 1)

    @cached_property
    def _has_few_shapes(self) -> bool:
        return len(self.shapes) > 1 and self._shape_novelty <= _MAX_SHAPE_NOVELTY
