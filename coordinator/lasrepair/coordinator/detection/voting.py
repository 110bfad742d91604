"""Fitting a dependency: the rows of each group vote, and labels overrule them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lasrepair.coordinator.detection.dependency import Dependency, keyed_rows, locate
from lasrepair.coordinator.detection.discovery import Survey
from lasrepair.coordinator.detection.profile import Reading
from lasrepair.v1.table import Floats, Ints, Mask

# The share of a group that holds its leading value, if the key determines it and if it does not.
_DETERMINED = [0.999, 0.99, 0.96, 0.9]
_FREE = [0.75, 0.6, 0.4, 0.2]
_NO_LEADER = -2


@dataclass(frozen=True, eq=False)
class Ballot:
    """The rows that have a key. All arrays but `keys` are about those rows."""

    keys: Ints
    rows: Ints
    groups: Ints
    values: Ints
    weights: Floats
    """0 for a missing value, and less than 1 for one that looks wrong."""
    labels: Ints
    """The id of the right value, or -1."""

    @staticmethod
    def of(
        readings: Sequence[Reading], key: tuple[int, ...], dependent: int, labels: Ints
    ) -> Ballot:
        rows, joined = keyed_rows(readings, key)
        ordered = np.sort(joined)
        keys = ordered[np.flatnonzero(np.diff(ordered, prepend=ordered[:1] - 1))]
        target = readings[dependent]
        weights = (1 - target.verdicts.probabilities[target.codes[rows]]) * ~target.missing[rows]
        return Ballot(keys, rows, locate(keys, joined)[0], target.ids[rows], weights, labels[rows])

    def total(self, amounts: Floats | Mask | None = None) -> Floats:
        return np.bincount(self.groups, amounts, len(self.keys)).astype(float)

    def leaders(self, weights: Floats) -> tuple[Ints, Floats, Floats]:
        """For each group: its leading value, that value's votes, and the runner-up's."""
        leaders = np.full(len(self.keys), _NO_LEADER)
        first, second = (
            np.zeros(len(self.keys)),
            np.minimum(self.total(weights * (self.values < 0)), 1),
        )
        voting = (self.values >= 0) & (weights > 0)
        pairs, which = np.unique(
            self.groups[voting] << 32 | self.values[voting], return_inverse=True
        )
        votes, groups = np.bincount(which, weights[voting]), pairs >> 32
        np.maximum.at(first, groups, votes)
        leading = votes == first[groups]
        leaders[groups[leading]] = pairs[leading] & 0xFFFFFFFF
        np.maximum.at(second, groups, votes * (pairs & 0xFFFFFFFF != leaders[groups]))
        return leaders, first, second


def fit_dependency(
    readings: Sequence[Reading],
    survey: Survey,
    key: tuple[int, ...],
    dependent: int,
    labels: Ints,
    *,
    stated: bool,
) -> tuple[Dependency, Ints]:
    """The dependency, and the values of its key that look stamped onto unrelated rows.

    `labels` holds, for each row, the id of the dependent's right value, or -1.
    """
    ballot = Ballot.of(readings, key, dependent, labels)
    expected, first, second = ballot.leaders(ballot.weights)
    votes, sizes = ballot.total(ballot.weights), ballot.total()
    target = readings[dependent]
    shares = np.bincount(target.ids + 2, ~target.missing) / max((~target.missing).sum(), 1)
    determined, prevalence = _determined(first, votes, shares[expected + 2])
    prior = float(np.interp(prevalence, [0.3, 0.6, 0.75, 0.9], [0.02, 0.25, 0.7, 0.98]))
    # Errors leave a stray row in many groups, while a mere tendency splits whole groups.
    strays = determined[votes - first > 0.7] > 0.5
    prior *= float(np.interp((strays.sum() + 2) / (len(strays) + 3), [0.3, 0.55], [0.4, 1]))

    # Labels are weighed apart for tidy and mixed groups: a key may determine only some values.
    tidy = determined > 0.5
    tidy_trust = _trust(ballot, tidy, expected, first / (votes + 1e-9), prior)
    mixed_trust = _trust(ballot, ~tidy, expected, first / (votes + 1e-9), 0.02)
    holds = tidy_trust * determined
    confirmed = stated or mixed_trust > 0.9
    if confirmed:
        holds[:] = 1 if stated else mixed_trust
        if (weights := _source_weights(readings, ballot, (*key, dependent))) is not None:
            expected, first, second = ballot.leaders(weights * ballot.weights)
    sure = 1 / (1 + np.exp(-1.5 * np.clip(first - second, 0, 20)))
    agreeing = ballot.total(ballot.values == expected[ballot.groups])
    if stated:
        sure *= (expected != _NO_LEADER) | (votes >= 1.5)
    else:
        sure *= agreeing >= 2

        if (implied := _implied(ballot, expected, votes, shares)) is not None:
            expected[implied[0]], sure[implied[0]] = implied[1], 0.8

    # Unless the dependency is confirmed, a label that keeps an odd value marks an exception.
    labelled = (ballot.labels >= 0) & (confirmed | tidy[ballot.groups])
    kept_odd = (
        labelled & (ballot.labels == ballot.values) & (ballot.labels != expected[ballot.groups])
    )
    kept_odd &= not confirmed
    taught = np.flatnonzero(labelled & ~kept_odd)
    expected[ballot.groups[taught]], sure[ballot.groups[taught]] = ballot.labels[taught], 1
    # A label that contradicts another shows that this key determines nothing.
    sure[ballot.groups[taught[ballot.labels[taught] != expected[ballot.groups[taught]]]]] = 0
    sure[ballot.groups[kept_odd]] = 0
    agreeing = ballot.total(ballot.values == expected[ballot.groups])

    certainty = holds * sure
    blanks = ballot.total(target.missing[ballot.rows])
    optional = np.interp(target.missing.mean(), [0.35, 0.5], [1, 0.5])
    backing = 1 if confirmed else optional * agreeing / (agreeing + 1.5 + blanks / 8)
    kept = certainty > 0.1
    dependency = Dependency(
        key,
        dependent,
        confirmed,
        None,
        ballot.keys[kept],
        expected[kept].astype(np.int32),
        certainty[kept].astype(np.float32),
        (certainty * backing * (expected != _NO_LEADER))[kept].astype(np.float32),
        agreeing[kept].astype(np.int32),
        sizes[kept].astype(np.int32),
    )
    if not confirmed and kept.any():
        dependency = _with_exemption(dependency, readings, survey, labels)
    scattered = (votes >= 20) & (first <= votes / 10) & (sizes <= len(target.ids) / 20)
    stamped = scattered & (len(key) == 1 and prevalence > 0.95 and (votes >= 2).sum() >= 100)
    return dependency, ballot.keys[stamped]


def _determined(first: Floats, votes: Floats, chance: Floats) -> tuple[Floats, float]:
    """The probability that each group's value is determined, and the share of such groups.

    A mixture over how pure a group is, fitted by EM. One part of it is the purity that the
    leading value's frequency alone would give.
    """
    purity = np.empty((len(first), len(_DETERMINED) + len(_FREE) + 1))
    purity[:, :-1], purity[:, -1] = _DETERMINED + _FREE, np.clip(chance, 0.01, 0.999)
    agree, differ = np.maximum(first - 1, 0), np.maximum(votes - np.maximum(first, 1), 0)
    fit = agree[:, None] * np.log(purity) + differ[:, None] * np.log1p(-purity)
    fit = np.exp(fit - fit.max(axis=1, keepdims=True))
    telling = fit[votes >= 1.5]
    telling = telling[:: len(telling) // 3000 + 1]
    mixture = np.full(purity.shape[1], 1 / purity.shape[1])
    for _ in range(30):
        counts = mixture * (telling.T @ (1 / (telling @ mixture))) + 0.1
        mixture = counts / counts.sum()
    part = slice(len(_DETERMINED))
    return fit[:, part] @ mixture[part] / (fit @ mixture), float(mixture[part].sum())


def _implied(
    ballot: Ballot, expected: Ints, votes: Floats, shares: Floats
) -> tuple[Mask, int] | None:
    """Groups that break a rule such as "any amount but 0 means yes", and the value it implies.

    Errors can outvote the truth in one group. A group that is wholly different is left alone.
    """
    others = (votes >= 3) & (votes < votes.max(initial=0))
    if others.sum() < 8 or votes.max() < 0.3 * votes.sum():
        return None
    value = int(np.bincount(expected[others] + 2).argmax()) - 2
    holding = ballot.total(ballot.weights * (ballot.values == value))
    if value < 0 or shares[value + 2] > 0.8 or holding[others].sum() < 0.95 * votes[others].sum():
        return None
    return others & (expected != value) & (holding >= 2), value


def _trust(ballot: Ballot, among: Mask, expected: Ints, purity: Floats, prior: float) -> float:
    """The probability that these groups each have one right value, given the labels.

    If so, a labelled cell in a group that disagrees is often corrected to another row's value.
    If not, it is nearly always right as it is.
    """
    labelled = np.flatnonzero((ballot.labels >= 0) & among[ballot.groups])
    if not len(labelled):
        return prior
    groups, labels = ballot.groups[labelled], ballot.labels[labelled]
    offered = np.isin(groups << 32 | labels, ballot.groups << 32 | np.maximum(ballot.values, 0))
    right, plain = ballot.values[labelled] == labels, ballot.weights[labelled] > 0.5
    leads = labels == expected[groups]
    odds = np.log(prior / (1 - prior)) + (
        2.3 * (plain & ~right & offered).sum()
        - 0.7 * (right & ~leads).sum() * (1 + 2 * (purity[groups].mean() > 0.8))
        - 0.3 * (right & leads & (purity[groups] < 0.8)).sum()
        - 3.0 * (len(np.unique(groups << 32 | labels)) - len(np.unique(groups)))
    )
    return float(min(1 / (1 + np.exp(-np.clip(odds, -20, 20))), 0.99))


def _source_weights(
    readings: Sequence[Reading], ballot: Ballot, skip: Sequence[int]
) -> Floats | None:
    """Votes weighed by a column that tells reliable rows from others, such as their source.

    A label settles its whole group, so a few labels show how often each source is right.
    """
    truth = np.full(len(ballot.keys), -1)
    truth[ballot.groups[ballot.labels >= 0]] = ballot.labels[ballot.labels >= 0]
    settled = np.flatnonzero((truth[ballot.groups] >= 0) & (ballot.weights > 0.5))
    groups = ballot.groups[settled]
    right = ballot.values[settled] == truth[groups]
    base, half = (right.sum() + 1) / (len(right) + 2), np.unique(groups, return_inverse=True)[1] % 2

    def accuracy(ids: Ints, among: Mask, size: int) -> Floats:
        hits = np.bincount(ids[among], right[among], size)
        return (hits + 2 * base) / (np.bincount(ids[among], minlength=size) + 2)

    best, most = None, 5.0
    for column, reading in enumerate(readings):
        ids, size = reading.ids[ballot.rows[settled]] + 1, int(reading.ids.max()) + 2
        held_out = np.where(
            half, accuracy(ids, half == 0, size)[ids], accuracy(ids, half == 1, size)[ids]
        )
        gain = np.log(np.where(right, held_out / base, (1 - held_out) / (1 - base))).sum()
        if column not in skip and gain > most:
            best, most = accuracy(ids, half >= 0, size)[reading.ids[ballot.rows] + 1], gain
    return None if best is None else np.maximum(np.log(2 * best / (1 - best)), 0.05)


def _with_exemption(
    dependency: Dependency, readings: Sequence[Reading], survey: Survey, labels: Ints
) -> Dependency:
    """Rows of a kind that never keeps to the dependency follow a rule of their own."""
    rows, groups = dependency.groups(readings)
    target = readings[dependency.dependent]
    differs = np.zeros(len(target.ids), dtype=bool)
    differs[rows] = target.ids[rows] != dependency.expected[groups]
    among = survey.usable[:, dependency.dependent]
    skip = (*dependency.key, dependency.dependent)
    exemption = survey.exemption(differs[survey.rows], among, skip)
    corrected = np.flatnonzero(differs & ~target.missing & (labels >= 0) & (labels != target.ids))
    if exemption and not exemption.covers(readings, corrected).any():
        return replace(dependency, exemption=exemption)
    return dependency
