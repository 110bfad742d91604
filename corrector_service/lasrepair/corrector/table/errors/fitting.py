"""Expectation-maximisation of all columns' channels, on flagged cells whose values are unknown.

Columns share one typo model and lean towards the table's mix of errors, so a column where context
settles the repairs teaches those where it does not.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lasrepair.corrector.table.errors.channel import Channel, Evidence, Way
from lasrepair.corrector.table.errors.rewrites import Rewrite, Template
from lasrepair.corrector.table.errors.typos import Scripts, TypoModel
from lasrepair.v1.table import Floats

_ROUNDS = 4
_STEPS = 8
_MARGIN = 0.7
_USUAL_MIX: Floats = np.array(
    [0.03, 0.25, 0.15, 0.1, 0.33, 0.07, 0.04, 0.03]
)  # In the order of `Way`.
_TABLE_STRENGTH = 4.0  # The table's mix counts as so many cells of each column.
_FORMAT_STRENGTH = 0.1
_MAX_SAY = 100  # No column counts as more cells than this in the table's mix.


class Lesson:
    """One column's flagged cells, as the fit goes on."""

    def __init__(self, evidence: Evidence, prior: Floats, channel: Channel) -> None:
        """`prior` is for each entry; a labelled cell has all its mass on the label."""
        self.evidence, self._prior = evidence, prior
        gaps = evidence.gaps[evidence.gaps > 0]
        self.channel = replace(channel, noise=float(np.median(gaps))) if len(gaps) else channel
        self.counts = np.zeros(len(self.channel.weights))
        self.typo_likelihoods: Floats = np.zeros(0)
        self.posterior = prior
        self._blame = np.zeros((0, 0))

    def expect(self) -> None:
        cases, weights = self.evidence.cases, np.array(self.channel.weights)
        likelihoods = self.evidence.likelihoods(self.channel, self.typo_likelihoods)
        joint = self._prior * self.evidence.mixed(self.channel, likelihoods)
        totals = cases.per_cell(joint)[cases.cell] + 1e-300
        self.posterior = joint / totals
        reach = np.bincount(cases.pair, self._prior / totals, len(likelihoods))
        self.counts = (reach @ likelihoods) * weights
        self.counts[Way.RIVAL] = weights[Way.RIVAL] * (self._prior / totals) @ self.evidence.rival
        self._blame = likelihoods[:, : len(Way)] * reach[:, None] * weights[: len(Way)]

    def maximise(self, mix: Floats, open_to_placeholders: bool) -> None:
        """`open_to_placeholders` lets every repeated dirty value try to be one."""
        cases = self.evidence.cases
        repeats = np.bincount(cases.dirty.codes)
        blamed = np.bincount(cases.pair_dirty, self._blame[:, Way.PLACEHOLDER])
        # Any repeated typo could pass for a placeholder, so one must earn its place by a margin.
        earned = np.where(self.evidence.null, blamed, _MARGIN * blamed - 1).clip(min=0)
        if open_to_placeholders:
            earned = np.maximum(earned, 0.3 * repeats * (repeats > 2))
        counts = self.counts.copy()
        counts[Way.PLACEHOLDER] = earned.sum()
        # Foreign text explains anything, so it must win by a margin too.
        counts[Way.FOREIGN] *= _MARGIN
        # One cell cannot vouch for its own format, or an ambiguous date would soon look certain.
        counts[len(Way) :] = (counts[len(Way) :] - 1).clip(min=0)
        counts += _pseudo_counts(mix, self.evidence.formats)
        noisy = self._blame[:, Way.NOISE] * (self.evidence.gaps > 0)
        gaps = np.nan_to_num(self.evidence.gaps)
        self.channel = Channel(
            tuple((counts / counts.sum()).tolist()),
            {self.evidence.dirty[d]: float(earned[d] / earned.sum()) for d in earned.nonzero()[0]},
            float((noisy @ gaps + self.channel.noise) / (noisy.sum() + 1)),
        )

    def typos_seen(self) -> tuple[Scripts, Floats]:
        """Each distinct typo counts at most once, however often it is repeated."""
        return self.evidence.scripts, self._blame[self.evidence.named, Way.TYPO].clip(max=1)


def untaught_channel(formats: Sequence[Rewrite], mix: Floats = _USUAL_MIX) -> Channel:
    weights = _pseudo_counts(mix, formats)
    return Channel(tuple((weights / weights.sum()).tolist()))


def fit_channels(lessons: Sequence[Lesson], typos: TypoModel) -> tuple[TypoModel, Floats]:
    """Leaves each lesson with its channel. Returns the typo model and the table's mix."""
    mix = _USUAL_MIX
    for round_ in range(_ROUNDS):
        for lesson in lessons:
            lesson.typo_likelihoods = lesson.evidence.typo_likelihoods(typos)
        for step in range(_STEPS):
            pooled = 2 * _USUAL_MIX
            for lesson in lessons:
                lesson.expect()
                say = min(1.0, _MAX_SAY / len(lesson.evidence.cases))
                pooled = pooled + say * lesson.counts[: len(Way)]
            mix = pooled / pooled.sum()
            for lesson in lessons:
                lesson.maximise(mix, open_to_placeholders=(round_, step) == (1, 0))
        if round_ < _ROUNDS - 1:
            typos = TypoModel.fit(lesson.typos_seen() for lesson in lessons)
    return typos, mix


def _pseudo_counts(mix: Floats, formats: Sequence[Rewrite]) -> Floats:
    """A format that keeps the parts in order is likelier than one that moves them."""
    moves = np.array([isinstance(f, Template) and f.reorders for f in formats], dtype=bool)
    return np.append(_TABLE_STRENGTH * mix, _FORMAT_STRENGTH * np.where(moves, 0.2, 1))
