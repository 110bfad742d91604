"""What is normal in one column, and so how suspect each of its values is on its own."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lasrepair.coordinator.detection.damage import fit_damage, judge_damage
from lasrepair.coordinator.detection.lessons import Lessons, shifted, signal_shifts
from lasrepair.coordinator.detection.missing import judge_missing, missing_values
from lasrepair.coordinator.detection.patterns import Pattern
from lasrepair.coordinator.detection.spelling import Spelling
from lasrepair.coordinator.detection.verdicts import Signal, Verdicts, quoted
from lasrepair.coordinator.shapes import clipped, shapes_of
from lasrepair.v1.table import Column, Floats, Ints, Mask, Texts, texts

_MAX_CATEGORIES = 300
_MIN_WORD = 6
_CHUNK = 100_000


@dataclass(frozen=True, eq=False)
class Reading:
    """One column of a table, as its profile sees it."""

    codes: Ints
    """(rows,): which of the verdicts is about each cell."""
    verdicts: Verdicts
    ids: Ints
    """(rows,): the value's place in the vocabulary, or -1."""
    missing: Mask
    """(rows,)"""

    def doubt(self, rows: Ints) -> Floats:
        """The probability that each of these cells is wrong, from its value alone."""
        return self.verdicts.probabilities[self.codes[rows]]


@dataclass(frozen=True)
class Profile:
    vocabulary: list[str]
    """The values that repeat, or that a label gave."""
    counts: list[int]
    markers: frozenset[str]
    allowed: frozenset[str] | None
    wordy: bool
    missing_share: float
    damage: dict[str, float]
    pattern: Pattern | None
    values: Spelling
    words: Spelling
    word_counts: dict[str, int]
    lessons: Lessons = field(default_factory=Lessons)
    shifts: dict[int, float] = field(default_factory=dict)
    """In log odds, for each signal."""

    @staticmethod
    def fit(
        column: Column, sample: Ints, markers: frozenset[str], allowed: frozenset[str] | None
    ) -> Profile:
        """The vocabulary comes from every row, and the rest from the rows in `sample`."""
        totals = np.bincount(column.codes, minlength=len(column.values))
        used, counts = np.unique(column.codes[sample], return_counts=True)
        values = column.values[used]
        lettered = counts[np.array([value[:1].isalpha() for value in values], bool)].sum()
        wordy = bool(len(values) <= _MAX_CATEGORIES and 2 * lettered > len(sample))
        filled = ~missing_values(values, markers, wordy=wordy)
        missing_share = float(counts[~filled].sum() / max(len(sample), 1))
        values, counts, used = values[filled], counts[filled], used[filled]
        pattern = Pattern.fit(values, counts)

        whole, words = Spelling({}, 0), Counter[str]()
        if not (pattern and pattern.notation):
            closed = Spelling.fit(
                dict(zip(values, totals[used].tolist(), strict=True)), 4, closed=True
            )
            # In an open set of values, such as names, a rare one is normal.
            if (
                2 * counts[np.array([v in closed.anchors for v in values], bool)].sum()
                >= counts.sum()
            ):
                whole = closed
            for value, count in zip(clipped(values), counts.tolist(), strict=True):
                for word in _words(value):
                    words[word] += count
        return Profile(
            vocabulary=column.values[totals > 1].tolist(),
            counts=totals[totals > 1].tolist(),
            markers=markers,
            allowed=allowed,
            wordy=wordy,
            missing_share=missing_share,
            damage=fit_damage(values, counts),
            pattern=pattern,
            values=whole,
            words=Spelling.fit(words, max(20, 0.05 * counts.sum()), closed=False),
            word_counts={word: count for word, count in words.most_common(5000) if count > 1},
        )

    def taught(self, dirty: Texts, labels: Texts) -> Profile:
        """With what the column's labelled cells teach."""
        if not len(labels):
            return self
        reading = self.read(Column.of(dirty))
        raised = reading.verdicts.part(reading.codes)
        new = [label for label in dict.fromkeys(labels) if label not in self.index]
        return replace(
            self,
            vocabulary=self.vocabulary + new,
            counts=self.counts + [1] * len(new),
            lessons=Lessons.fit(dirty, labels, ~reading.missing),
            shifts=signal_shifts(raised.probabilities, raised.signals, dirty != labels),
        )

    @cached_property
    def index(self) -> dict[str, int]:
        return {value: place for place, value in enumerate(self.vocabulary)}

    @cached_property
    def frequencies(self) -> Ints:
        """By id, so that -1 finds the count of a value that is not in the vocabulary."""
        return np.array([*self.counts, 1])

    @property
    def missing_is_wrong(self) -> bool:
        """Labels have filled in or replaced missing values here."""
        return any(self.shifts.get(s, 0) > 0.5 for s in (Signal.BLANK, Signal.PLACEHOLDER))

    def read(self, column: Column) -> Reading:
        values, index = column.values, self.index
        ids = np.array([index.get(value, -1) for value in values], dtype=np.int32)
        missing = missing_values(values, self.markers, wordy=self.wordy)
        verdicts = Verdicts.clear(len(values))
        for start in range(0, len(values), _CHUNK):  # bounds the memory that texts take
            part = slice(start, start + _CHUNK)
            self._judge(values[part], ids[part], missing[part], verdicts.part(part))
        return Reading(column.codes, verdicts, ids[column.codes], missing[column.codes])

    def _judge(self, values: Texts, ids: Ints, missing: Mask, verdicts: Verdicts) -> None:
        shapes, filled = shapes_of(values), ~missing
        judge_missing(values, missing, self.missing_share, self.markers, verdicts)
        judge_damage(values, filled, self.damage, verdicts)
        if self.pattern:
            self.pattern.judge(values, shapes, filled, self.frequencies[ids], verdicts)
        if self.values.anchors:
            self._judge_values(values, ids, np.flatnonzero(filled), verdicts)
        if self.words.anchors:
            self._judge_words(values, np.flatnonzero(filled), verdicts)
        for signal, shift in self.shifts.items():
            raised = verdicts.signals == signal
            verdicts.probabilities[raised] = shifted(verdicts.probabilities[raised], shift)
        self.lessons.judge(values, shapes, filled, verdicts)
        if self.allowed is not None:
            inside = np.array([value in self.allowed for value in values], bool)
            verdicts.probabilities[inside] = 0
            verdicts.suspect(~inside, 1, Signal.STATED, "it is not one of the allowed values")

    def _judge_values(self, values: Texts, ids: Ints, places: Ints, verdicts: Verdicts) -> None:
        nearest, wrong = self.values.nearest(values[places].tolist(), self.frequencies[ids[places]])
        anchors, close = list(self.values.anchors.items()), wrong > 0
        reasons = texts(
            f"it is rare, and close to {quoted(anchors[k][0])}, which {anchors[k][1]} rows have"
            for k in nearest[close]
        )
        verdicts.suspect(places[close], wrong[close], Signal.SPELLING, reasons)

    def _judge_words(self, values: Texts, places: Ints, verdicts: Verdicts) -> None:
        parts = clipped(values[places])
        words = sorted(set(_words(" ".join(parts))))
        # A word is more easily another word than a value is, so it must be rarer still.
        nearest, wrong = self.words.nearest(words, [3 * self.word_counts.get(w, 1) for w in words])
        anchors = list(self.words.anchors)
        slips = {
            words[k]: (wrong[k], anchors[nearest[k]])
            for k in np.flatnonzero(wrong)
            if not _inflected(words[k], anchors[nearest[k]])
        }
        found = {
            place: max(slips[word] for word in part.split() if word in slips)
            for place, part in zip(places.tolist(), parts if slips else (), strict=False)
            if not slips.keys().isdisjoint(part.split())
        }
        verdicts.suspect(
            np.array(list(found), dtype=np.int64),
            np.array([probability for probability, _ in found.values()]),
            Signal.SPELLING,
            texts(
                f"a rare word in it is close to the common {quoted(a)}" for _, a in found.values()
            ),
        )


def _words(text: str) -> list[str]:
    return [word for word in text.split() if len(word) >= _MIN_WORD and word.isalpha()]


def _inflected(word: str, anchor: str) -> bool:
    """Another case or ending is more often grammar than a slip."""
    a, b = word.casefold(), anchor.casefold()
    return a.startswith(b) or b.startswith(a)
