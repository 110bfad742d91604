"""Fitting a dependency: the rows of each group vote, and labels overrule them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lasrepair.coordinator.detection import trust
from lasrepair.coordinator.detection.ballot import Ballot
from lasrepair.coordinator.detection.dependency import NO_LEADER, Dependency
from lasrepair.coordinator.detection.discovery import Survey
from lasrepair.coordinator.detection.profile import Reading
from lasrepair.v1.table import Floats, Ints, Mask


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
    target = readings[dependent]
    ballot = Ballot.of(readings, key, target, labels)
    expected, first, second = ballot.leaders(ballot.weights)
    votes, sizes = ballot.votes, ballot.total()
    shares = np.bincount(target.ids - NO_LEADER, ~target.missing) / max((~target.missing).sum(), 1)
    determined, prevalence = trust.determined_groups(first, votes, shares[expected - NO_LEADER])
    scattered = (votes >= 20) & (first <= votes / 10) & (sizes <= len(target.ids) / 20)
    stamped = scattered & (len(key) == 1 and prevalence > 0.95 and (votes >= 2).sum() >= 100)

    # Labels are weighed apart for tidy and mixed groups: a key may determine only some values.
    tidy = determined > 0.5
    prior = trust.prior_trust(determined, prevalence, votes - first)
    holds = determined * trust.labelled_trust(ballot, tidy, expected, first, prior)
    everywhere = 1 if stated else trust.labelled_trust(ballot, ~tidy, expected, first, 0.02)
    if confirmed := everywhere > 0.9:
        weights = trust.source_weights(readings, ballot, (*key, dependent))
        expected, first, second = ballot.leaders(weights)
        holds[:] = everywhere
    # The probability that the leader is the right value, which is a half for a tie.
    sure = 1 / (1 + np.exp(-1.5 * np.clip(first - second, 0, 20)))
    if stated:
        expected[first == second] = NO_LEADER
        sure *= (expected != NO_LEADER) | (votes >= 1.5)
    else:
        sure *= ballot.holding(expected) >= 2
        _follow_implication(ballot, shares, expected, sure)
    _follow_labels(ballot, tidy | confirmed, expected, sure, confirmed=confirmed)

    certainty, agreeing = holds * sure, ballot.holding(expected)
    blanks = ballot.total(target.missing[ballot.rows])
    required = np.interp(target.missing.sum() / max(len(target.ids), 1), [0.35, 0.5], [1, 0.5])
    backing = 1 if confirmed else required * agreeing / (agreeing + 1.5 + blanks / 8)
    kept = certainty > 0.1
    dependency = Dependency(
        key,
        dependent,
        confirmed,
        None,
        ballot.keys[kept],
        expected[kept].astype(np.int32),
        certainty[kept].astype(np.float32),
        (certainty * backing * (expected != NO_LEADER))[kept].astype(np.float32),
        agreeing[kept].astype(np.int32),
        sizes[kept].astype(np.int32),
    )
    if not confirmed and kept.any():
        dependency = _with_exemption(dependency, readings, survey, labels)
    return dependency, ballot.keys[stamped]


def _follow_implication(ballot: Ballot, shares: Floats, expected: Ints, sure: Floats) -> None:
    """Under a rule such as "any amount but 0 means yes", errors can outvote one group's truth.

    A group in which no row keeps to the rule is left alone.
    """
    votes = ballot.votes
    others = (votes >= 3) & (votes < votes.max(initial=0))
    if others.sum() < 8 or votes.max() < 0.3 * votes.sum():
        return
    value = int(np.bincount(expected[others] - NO_LEADER).argmax()) + NO_LEADER
    holding = ballot.total(ballot.weights * (ballot.values == value))
    if shares[value - NO_LEADER] <= 0.8 and holding[others].sum() >= 0.95 * votes[others].sum():
        outvoted = others & (expected != value) & (holding >= 2)
        expected[outvoted], sure[outvoted] = value, 0.8


def _follow_labels(
    ballot: Ballot, among: Mask, expected: Ints, sure: Floats, *, confirmed: bool
) -> None:
    settled = among & (ballot.truth >= 0)
    if confirmed and settled.any():
        # The vote is as fallible elsewhere as it proved to be in the labelled groups.
        sure *= ((expected == ballot.truth)[settled].sum() + 10) / (settled.sum() + 10)
    labelled = (ballot.labels >= 0) & settled[ballot.groups]
    # Labels that contradict each other show an exception. So does one that keeps an odd value.
    exceptional = ballot.labels != ballot.truth[ballot.groups]
    if not confirmed:
        exceptional |= (ballot.labels == ballot.values) & (ballot.labels != expected[ballot.groups])
    expected[settled], sure[settled] = ballot.truth[settled], 1
    sure[ballot.groups[labelled & exceptional]] = 0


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
