"""The types of error that get a cell flagged. A new one is a class, and an entry in the list."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from lasrepair.corrector.arrays import spread
from lasrepair.corrector.table.cases import OTHER
from lasrepair.corrector.table.errors.pairs import Channel, Pairs
from lasrepair.corrector.table.errors.typos import Scripts, TypoModel
from lasrepair.corrector.values.numerals import read_number
from lasrepair.corrector.values.tokens import MAX_LENGTH, abbreviates
from lasrepair.v1.table import Floats

# All numbers here are stated priors.
_MARGIN = 0.7  # A type that can explain nearly anything keeps only this share of its count.
_MIN_REST = 0.01


class ErrorType:
    """p(dirty | value) under one type of error, for some pairs."""

    STORED_AS: ClassVar[str]
    SHARE: ClassVar[float]
    """The type's share of the flagged cells, before any is seen."""
    REASON: ClassVar[str] = ""

    fixed: Floats
    """(pairs,): the likelihoods, for a type that has nothing to learn."""
    by_entry: Floats | None = None
    """(entries,): the likelihoods, for a type that depends on the cell's own context."""

    def __init__(self, pairs: Pairs) -> None:
        self.pairs = pairs

    def likelihoods(self, channel: Channel, typos: TypoModel) -> Floats:
        return self.fixed

    def first_guess(self, channel: Channel) -> Channel:
        return channel

    def refit(self, channel: Channel, blame: Floats, *, explore: bool) -> tuple[Channel, float]:
        """The M-step, from each pair's expected count: the channel, and the count that it earns."""
        return channel, float(blame.sum())


class FalseFlag(ErrorType):
    """The cell is right as it is."""

    STORED_AS, SHARE, REASON = "false flag", 0.03, "the value fits as it is"

    def __init__(self, pairs: Pairs) -> None:
        self.fixed = 1.0 - pairs.differs


class Placeholder(ErrorType):
    """A disguised missing value: the same stand-in, whatever the value."""

    STORED_AS, SHARE = "placeholder", 0.25
    _UNSEEN_NULL_WORD = 0.05
    _MIN_REPEATS, _TRIAL_SHARE = 3, 0.3

    def likelihoods(self, channel: Channel, typos: TypoModel) -> Floats:
        pairs = self.pairs
        learned = [channel.placeholders.get(text, 0) for text in pairs.dirty_values]
        shares: Floats = np.maximum(learned, self._UNSEEN_NULL_WORD * pairs.dirty_is_missing)
        return pairs.replaces * shares[pairs.dirty]

    def refit(self, channel: Channel, blame: Floats, *, explore: bool) -> tuple[Channel, float]:
        """The M-step. With `explore`, every repeated dirty value gets to try as a placeholder."""
        pairs = self.pairs
        blamed = np.bincount(pairs.dirty, blame)
        # Any repeated typo could pass for a placeholder, so one must earn its place by a margin.
        earned = np.where(pairs.dirty_is_missing, blamed, _MARGIN * blamed - 1).clip(min=0)
        if explore:
            repeats = np.bincount(pairs.cases.dirty.codes)
            earned = np.maximum(
                earned, self._TRIAL_SHARE * repeats * (repeats >= self._MIN_REPEATS)
            )
        total = float(earned.sum())
        shares = {pairs.dirty_values[d]: float(earned[d] / total) for d in earned.nonzero()[0]}
        return replace(channel, placeholders=shares), total


class Swap(ErrorType):
    """Another of the column's values, drawn by its frequency."""

    STORED_AS, SHARE = "swap", 0.15

    def __init__(self, pairs: Pairs) -> None:
        cases = pairs.cases
        others = (1 - cases.base(pairs.ids)).clip(min=_MIN_REST)
        self.fixed = pairs.replaces * cases.base(cases.dirty_ids)[pairs.dirty] / others


class ForeignText(ErrorType):
    """Unrelated text, which reads like the other flagged values."""

    STORED_AS, SHARE = "foreign text", 0.1

    def __init__(self, pairs: Pairs) -> None:
        chances = np.array(pairs.flagged.foreignness(pairs.dirty_values))
        self.fixed = pairs.replaces * chances[pairs.dirty]

    def refit(self, channel: Channel, blame: Floats, *, explore: bool) -> tuple[Channel, float]:
        return channel, _MARGIN * float(blame.sum())


class Typo(ErrorType):
    """Characters replaced, inserted, deleted or swapped, at rates that all columns share."""

    STORED_AS, SHARE, REASON = "typo", 0.33, "the old value looks like a typo of it"

    def __init__(self, pairs: Pairs) -> None:
        self.pairs, self.scripts = pairs, Scripts(pairs.values, pairs.texts)
        self._model: TypoModel | None = None

    def likelihoods(self, channel: Channel, typos: TypoModel) -> Floats:
        if typos is not self._model:
            self._model, self.fixed = typos, self.pairs.placed(typos.probabilities(self.scripts))
        return self.fixed


class Noise(ErrorType):
    """A nearby number, by a Laplace distribution."""

    STORED_AS, SHARE, REASON = "noise", 0.07, "the old number is close to it"
    _USUAL_NUMBERS = 32
    _MAX_CHANCE = 0.5

    def __init__(self, pairs: Pairs) -> None:
        self.pairs, self.fixed, self._gaps = pairs, np.zeros(len(pairs)), np.zeros(0)
        lexicon = pairs.flagged.lexicon
        if not (style := lexicon.number_style):
            return
        numbers = np.array([style.read(text) for text in pairs.dirty_values])
        if np.isnan(numbers).all():
            return
        read = {value: style.read(value) for value in set(pairs.values)}
        gaps = np.abs(numbers[pairs.dirty[pairs.written]] - [read[v] for v in pairs.values])
        self._gaps = np.nan_to_num(pairs.placed(gaps))
        usual = np.array([style.read(v) for v in spread(lexicon.sample, self._USUAL_NUMBERS)])
        self._other_gaps = np.nan_to_num(np.abs(numbers[:, None] - usual))
        parts = [read_number(text, style.point) for text in pairs.dirty_values]
        decimals = np.array([len(number.fraction) if number else 0 for number in parts])
        self._resolution = (10.0 ** -decimals.clip(min=style.max_decimals))[pairs.dirty]

    def likelihoods(self, channel: Channel, typos: TypoModel) -> Floats:
        if not len(self._gaps):
            return self.fixed
        density = _laplace(self._gaps, channel.noise)
        density[self.pairs.ids == OTHER] = _laplace(self._other_gaps, channel.noise).mean(axis=1)
        chances: Floats = np.minimum(density * self._resolution, self._MAX_CHANCE)
        return chances

    def first_guess(self, channel: Channel) -> Channel:
        gaps = self._gaps[self._gaps > 0]
        return replace(channel, noise=float(np.median(gaps))) if len(gaps) else channel

    def refit(self, channel: Channel, blame: Floats, *, explore: bool) -> tuple[Channel, float]:
        if len(self._gaps):
            noise = (blame @ self._gaps + channel.noise) / (blame @ (self._gaps > 0) + 1)
            channel = replace(channel, noise=float(noise))
        return channel, float(blame.sum())


def _laplace(gaps: Floats, scale: float) -> Floats:
    """The Laplace density of each gap, but 0 where there is none: noise changes the number."""
    return np.where(gaps > 0, np.exp(-gaps / scale) / (2 * scale), 0.0)


class Shortening(ErrorType):
    """The value cut short, or abbreviated."""

    STORED_AS, SHARE, REASON = "shortening", 0.04, "the old value is short for it"
    _CUT, _ABBREVIATED = 0.7, 0.3
    _MAX_ABBREVIATION = 7

    def __init__(self, pairs: Pairs) -> None:
        self.fixed = pairs.placed(
            [
                self._chance(value, text) if len(text) < len(value) and text[0] == value[0] else 0
                for value, text in zip(pairs.values, pairs.texts, strict=True)
            ]
        )

    def _chance(self, value: str, text: str) -> float:
        """The chance of keeping just these characters of the value."""
        kept = text.rstrip(".\u2026")
        if len(value) > MAX_LENGTH:
            return 0
        if value.startswith(kept):
            return self._CUT / len(value)
        if len(kept) <= self._MAX_ABBREVIATION and abbreviates(kept, value):
            return self._ABBREVIATED / len(value) / math.comb(len(value), len(kept) - 1)
        return 0


class SharedError(ErrorType):
    """A wrong value that rows with the same context share, because the error list missed them."""

    STORED_AS, SHARE = "shared error", 0.03

    def __init__(self, pairs: Pairs) -> None:
        cases = pairs.cases
        differs = pairs.differs[cases.pair]
        held = cases.per_cell(cases.prior * ~differs)[cases.cell]
        others = (1 - cases.prior * (cases.ids != OTHER)).clip(min=held)
        self.fixed = np.zeros(len(pairs))
        self.by_entry = differs * held / others.clip(min=_MIN_REST)


ERROR_TYPES: tuple[type[ErrorType], ...] = (
    FalseFlag,
    Placeholder,
    Swap,
    ForeignText,
    Typo,
    Noise,
    Shortening,
    SharedError,
)
