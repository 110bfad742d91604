"""One column's p(dirty | value), as a mixture of the ways in which a flagged cell comes about."""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from lasrepair.corrector.arrays import spread
from lasrepair.corrector.memo import Memo
from lasrepair.corrector.table.cases import OTHER, Cases
from lasrepair.corrector.table.errors.rewrites import Rewrite
from lasrepair.corrector.table.errors.typos import Scripts, TypoModel
from lasrepair.corrector.table.text.language import LanguageModel
from lasrepair.corrector.table.text.lexicon import Lexicon
from lasrepair.corrector.values.missing import may_be_missing
from lasrepair.corrector.values.numerals import read_number
from lasrepair.corrector.values.tokens import MAX_LENGTH, abbreviates
from lasrepair.v1.table import Floats

_MIN_NOVELTY_TO_SPELL = 0.02
_UNSEEN_NULL_WORD = 0.05
_FOREIGN_SHARE = 0.3
_FROM_BLANK = 0.1


class Way(IntEnum):
    """The mixture's fixed components. One for each of the channel's formats follows them."""

    KEPT = 0
    """The flag is false."""
    PLACEHOLDER = 1
    """The same stand-in, whatever the value."""
    SWAPPED = 2
    """Another of the column's values."""
    FOREIGN = 3
    """Unrelated text, which reads like the other flagged values."""
    TYPO = 4
    NOISE = 5
    """A nearby number."""
    SHORTENED = 6
    """The value cut short, or abbreviated."""
    RIVAL = 7
    """A wrong value that rows with the same context share, because the error list missed them."""


@dataclass(frozen=True)
class Channel:
    weights: tuple[float, ...]
    """One for each `Way`, then one for each format."""
    placeholders: dict[str, float] = field(default_factory=dict)
    """Each one's share among the placeholders."""
    noise: float = 1.0
    """The mean size of numeric noise."""


class Suspects:
    """What a column's flagged values say before any repair, so all iterations share it."""

    def __init__(self, sample: Sequence[str], formats: Sequence[Rewrite], lexicon: Lexicon) -> None:
        self.sample, self.formats, self.lexicon = tuple(sample), tuple(formats), lexicon
        # Each value is judged by the half that it is not in; a model knows its own values by heart.
        halves = [[text for text in sample if _half(text) != half] for half in (0, 1)]
        self._languages = [LanguageModel(half or [""]) for half in halves]
        self.foreignness = Memo(self._foreignness)
        self.reformatted = Memo(lambda texts: map(self._reformat, texts), entry_size=4)

    def proposals(self, texts: Sequence[str], novelty: float) -> list[list[str]]:
        """Each text, then the values that it may be an error for."""
        usable = [text for text in texts if not may_be_missing(text) and len(self.lexicon)]
        found = dict(zip(usable, self.lexicon.near_values(usable), strict=True))
        unclear = [t for t in usable if novelty > _MIN_NOVELTY_TO_SPELL or not found[t]]
        unclear = [text for text in unclear if text not in self.lexicon]
        spelled = dict(zip(unclear, self.lexicon.respellings(unclear), strict=True))
        return [
            list(dict.fromkeys([t, *made.values(), *found.get(t, ()), *spelled.get(t, ())]))
            for t, made in zip(texts, self.reformatted(texts), strict=True)
        ]

    def _reformat(self, text: str) -> dict[int, str]:
        formats = self.formats if len(text) <= MAX_LENGTH else ()
        made = {i: rewrite(text) for i, rewrite in enumerate(formats)}
        return {i: value for i, value in made.items() if value is not None and value != text}

    def _foreignness(self, texts: list[str]) -> list[float]:
        """Flagged text may be all of its own kind, or ordinary but for a few characters."""
        logs = np.zeros(len(texts))
        halves = np.array([_half(text) for text in texts])
        for half, language in enumerate(self._languages):
            some = [text for text, own in zip(texts, halves, strict=True) if own == half]
            blended = self.lexicon.language.log_probability(some, language, _FOREIGN_SHARE)
            logs[halves == half] = np.maximum(language.log_probability(some), blended)
        return [math.exp(max(log, -500)) for log in logs]


def _half(text: str) -> int:
    return zlib.crc32(text.encode(errors="replace")) >> 16 & 1


class Evidence:
    """All that the likelihood needs to know about some cases, whatever the channel's parameters."""

    def __init__(self, cases: Cases, suspects: Suspects) -> None:
        self.cases, self.formats = cases, suspects.formats
        self.dirty: list[str] = cases.dirty.values.tolist()
        self.null = np.array([may_be_missing(text) for text in self.dirty])
        dirty, ids = cases.pair_dirty, cases.pair_ids
        self.differs = ids != cases.dirty_ids[dirty]
        named = np.flatnonzero(self.differs & (ids != OTHER))
        values = cases.candidates.texts(ids[named])
        texts = cases.dirty.values[dirty[named]].tolist()
        self.named = named
        """The pairs whose candidate is a value other than the dirty one."""
        self.scripts = Scripts(values, texts)

        self._fixed = np.zeros((len(ids), len(Way) + len(suspects.formats)))
        self._fixed[:, Way.KEPT] = ~self.differs
        # A swap draws among the values other than the right one.
        others = (1 - cases.base(ids)).clip(min=0.01)
        self._fixed[:, Way.SWAPPED] = self.differs * cases.base(cases.dirty_ids)[dirty] / others
        self._fixed[:, Way.FOREIGN] = (
            self.differs * np.array(suspects.foreignness(self.dirty))[dirty]
        )
        self._fixed[named, Way.SHORTENED] = _shortenings(values, texts)
        # A blank seldom turns into text, and a repair that erases a cell should need more proof.
        erased = (ids == cases.candidates.ids([""])) & self.differs & ~self.null[dirty]
        self._fixed[erased, Way.SWAPPED : Way.FOREIGN + 1] *= _FROM_BLANK
        self._stand_in = self.differs.astype(np.float64)
        self._stand_in[erased] = _FROM_BLANK
        starts = np.searchsorted(dirty, np.arange(len(self.dirty) + 1))
        for d, made in enumerate(suspects.reformatted(self.dirty)):
            for i, value in zip(made, cases.candidates.ids(list(made.values())), strict=True):
                pair = starts[d] + np.searchsorted(ids[starts[d] : starts[d + 1]], value)
                self._fixed[pair, len(Way) + i] = 1

        # The one way that depends on the cell's own context, so it is per entry, not per pair.
        differs = self.differs[cases.pair]
        held = cases.per_cell(cases.prior * ~differs)[cases.cell]
        others = (1 - cases.prior * (cases.ids != OTHER)).clip(min=held)
        self.rival: Floats = differs * held / others.clip(min=0.01)

        self.gaps = np.full(len(ids), np.nan)
        """For each pair of numbers, how far apart they are."""
        self._resolution = np.zeros(len(ids))
        if style := suspects.lexicon.number_style:
            numbers = np.array([style.read(text) for text in self.dirty])
            self.gaps[named] = np.abs(numbers[dirty[named]] - [style.read(v) for v in values])
            usual = np.array([style.read(v) for v in spread(suspects.lexicon.sample, 32)])
            self._other_gaps = np.abs(numbers[:, None] - usual)
            read = [read_number(text, style.point) for text in self.dirty]
            decimals = np.array([len(number.fraction) if number else 0 for number in read])
            self._resolution = (10.0 ** -decimals.clip(min=style.max_decimals))[dirty]

    def mixed(self, channel: Channel, likelihoods: Floats) -> Floats:
        """(entries,): p(dirty | value), given what `likelihoods` returned."""
        by_pair: Floats = likelihoods @ np.array(channel.weights)
        return by_pair[self.cases.pair] + channel.weights[Way.RIVAL] * self.rival

    def typo_likelihoods(self, typos: TypoModel) -> Floats:
        likelihoods = np.zeros(len(self.differs))
        likelihoods[self.named] = typos.probabilities(self.scripts)
        return likelihoods

    def likelihoods(self, channel: Channel, typo_likelihoods: Floats) -> Floats:
        """(pairs, components): p(dirty | value) under each. The next call overwrites it."""
        shares = np.maximum(
            [channel.placeholders.get(text, 0) for text in self.dirty],
            _UNSEEN_NULL_WORD * self.null,
        )
        self._fixed[:, Way.PLACEHOLDER] = self._stand_in * shares[self.cases.pair_dirty]
        self._fixed[:, Way.TYPO] = typo_likelihoods
        if self._resolution.any():
            density = _laplace(self.gaps, channel.noise)
            other = self.cases.pair_ids == OTHER
            density[other] = _laplace(self._other_gaps, channel.noise).mean(axis=1)
            self._fixed[:, Way.NOISE] = np.minimum(density * self._resolution, 0.5)
        return self._fixed


def _shortenings(values: Sequence[str], dirty: Sequence[str]) -> list[float]:
    """The chance of keeping just these characters of each value."""
    chances = [0.0] * len(values)
    for i, (value, text) in enumerate(zip(values, dirty, strict=True)):
        if text and text[0] == value[:1] and len(text) < len(value) <= MAX_LENGTH:
            kept = text.rstrip(".\u2026")
            if value.startswith(kept):
                chances[i] = 0.7 / len(value)
            elif len(kept) < 8 and abbreviates(kept, value):
                chances[i] = 0.3 / len(value) / math.comb(len(value), len(kept) - 1)
    return chances


def _laplace(gaps: Floats, scale: float) -> Floats:
    """0 where there is no gap: noise changes the number."""
    return np.where(gaps > 0, np.exp(-np.nan_to_num(gaps) / scale) / (2 * scale), 0.0)
