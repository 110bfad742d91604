"""Expectation-maximisation of all columns' channels, on flagged cells whose values are unknown.

Columns share one typo model and lean towards the table's mix of errors, so a column where context
settles the repairs teaches those where it does not.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lasrepair.corrector.table.errors.error_types import ERROR_TYPES, Typo
from lasrepair.corrector.table.errors.mixture import FIRST_FORMAT, Mixture
from lasrepair.corrector.table.errors.pairs import Channel
from lasrepair.corrector.table.errors.rewrites import Rewrite, Template
from lasrepair.corrector.table.errors.typos import Scripts, TypoModel
from lasrepair.corrector.table.posterior import SMALLEST_TOTAL
from lasrepair.v1.table import Floats

_ROUNDS = 4  # The typo model is fitted again after each but the last.
_STEPS = 8
_EXPLORING_ROUND = 1
_USUAL_MIX: Floats = np.array([each.SHARE for each in ERROR_TYPES])
# Stated priors, each as a number of cells.
_USUAL_STRENGTH = 2
_TABLE_STRENGTH = 4.0
_FORMAT_STRENGTH = 0.1
_REORDERING = 0.2  # Of `_FORMAT_STRENGTH`, for a format that moves a value's parts.
_MAX_CELLS_IN_THE_MIX = 100


class ChannelFit:
    """One column's flagged cells and its channel, as the fit goes on."""

    def __init__(self, mixture: Mixture, prior: Floats) -> None:
        """`prior` is for each entry; a labelled cell has all its mass on the label."""
        self.mixture, self.cases, self._prior = mixture, mixture.pairs.cases, prior
        self.channel = untaught_channel(mixture.pairs.flagged.formats)
        for each in mixture.types:
            self.channel = each.first_guess(self.channel)
        self.counts = np.zeros(len(self.channel.weights))
        """How many cells each component is expected to explain."""
        self.posterior = prior
        self._blame = np.zeros((0, 0))

    def expect(self, typos: TypoModel) -> None:
        cases, weights = self.cases, np.array(self.channel.weights)
        likelihoods = self.mixture.likelihoods(self.channel, typos)
        mixed = self.mixture.mixed(self.channel, likelihoods)
        scaled = self._prior / (cases.per_cell(self._prior * mixed)[cases.cell] + SMALLEST_TOTAL)
        self.posterior = scaled * mixed
        reach = np.bincount(cases.pair, scaled, likelihoods.shape[1])
        self.counts = (likelihoods @ reach) * weights
        self._blame = likelihoods[:FIRST_FORMAT] * reach * weights[:FIRST_FORMAT, None]
        for i, each in enumerate(self.mixture.types):
            if each.by_entry is not None:
                self.counts[i] = weights[i] * scaled @ each.by_entry

    def maximise(self, mix: Floats, *, explore: bool) -> None:
        counts, channel = self.counts.copy(), self.channel
        for i, each in enumerate(self.mixture.types):
            if each.by_entry is None:
                channel, counts[i] = each.refit(channel, self._blame[i], explore=explore)
        # One cell cannot vouch for its own format, or an ambiguous date would soon look certain.
        counts[FIRST_FORMAT:] = (counts[FIRST_FORMAT:] - 1).clip(min=0)
        counts += _pseudo_counts(mix, self.mixture.pairs.flagged.formats)
        self.channel = replace(channel, weights=tuple((counts / counts.sum()).tolist()))

    def typos_seen(self) -> tuple[Scripts, Floats]:
        """The typos with their expected counts. Each distinct one counts at most once."""
        typo = self.mixture.types[place := ERROR_TYPES.index(Typo)]
        assert isinstance(typo, Typo)
        return typo.scripts, self._blame[place, self.mixture.pairs.written].clip(max=1)


def untaught_channel(formats: Sequence[Rewrite], mix: Floats = _USUAL_MIX) -> Channel:
    weights = _pseudo_counts(mix, formats)
    return Channel(tuple((weights / weights.sum()).tolist()))


def fit_channels(fits: Sequence[ChannelFit], typos: TypoModel) -> tuple[TypoModel, Floats]:
    """Fit each column's channel in place. Returns the typo model and the table's mix."""
    mix = _USUAL_MIX
    for round_ in range(_ROUNDS):
        for step in range(_STEPS):
            pooled = _USUAL_STRENGTH * _USUAL_MIX
            for fit in fits:
                fit.expect(typos)
                share = min(1.0, _MAX_CELLS_IN_THE_MIX / len(fit.cases))
                pooled = pooled + share * fit.counts[:FIRST_FORMAT]
            mix = pooled / pooled.sum()
            for fit in fits:
                fit.maximise(mix, explore=round_ == _EXPLORING_ROUND and not step)
        if round_ < _ROUNDS - 1:
            typos = TypoModel.fit(fit.typos_seen() for fit in fits)
    return typos, mix


def _pseudo_counts(mix: Floats, formats: Sequence[Rewrite]) -> Floats:
    moves = np.array([isinstance(f, Template) and f.reorders for f in formats], dtype=bool)
    return np.append(_TABLE_STRENGTH * mix, _FORMAT_STRENGTH * np.where(moves, _REORDERING, 1))
