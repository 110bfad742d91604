"""Dependencies that the user stated or that labels bear out, however loose they look."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.corrector.arrays import sums
from lasrepair.corrector.screen.dependency import Dependency, KeyGroups
from lasrepair.corrector.screen.discovery import Key
from lasrepair.corrector.screen.error_types import ErrorType
from lasrepair.corrector.screen.evidence import Evidence, Query
from lasrepair.corrector.screen.judgement import LABELS, MAX_PROBABILITY
from lasrepair.corrector.screen.labels import ColumnLabels
from lasrepair.corrector.screen.reasons import key_reasons
from lasrepair.corrector.table.context.predictor import listed
from lasrepair.corrector.values.missing import may_be_missing
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Floats, Ints, Mask

# Stated priors. The next six are log likelihood ratios for "each group has one right value".
_CORRECTED_TO_THE_GROUP = 2.3
_KEPT_AGAINST_THE_GROUP = -2.1
_KEPT_IN_A_SPLIT_GROUP = -0.7
_LEADER_OF_A_SPLIT_GROUP = -0.3
_LABELS_DIFFER = -3.0
_HOLDS_ELSEWHERE = 3.0  # The labels bear the same key out for another column.
_PRIOR = 0.02
_CONFIRMED = 0.9
_LEAST_HOLD = 0.3
_SPLIT = 0.8  # A group whose leading value has less of its rows is split.
_NATS_PER_VOTE = 1.5
_MOST_SURE = 0.97  # Of a disputed group: sources copy each other, so many votes prove little more.
_MIN_SOURCE_GAIN = 5.0  # Nats.
_SOURCE_PRIOR_ROWS = 2
_LEAST_SOURCE_VOTE = 0.05


@dataclass(frozen=True, eq=False)
class Confirmed:
    """A dependency that the user's word backs, with its expected values. Arrays are by group."""

    dependency: Dependency
    probability: float
    """The probability that each group has one right value: 1 if the user said so."""
    expected: Ints
    sureness: Floats
    """The probability that the expected value is that one; a half for a tie."""

    @staticmethod
    def stated(evidence: Evidence, key: Key, j: int, labels: ColumnLabels) -> Confirmed:
        dependency = Dependency(
            KeyGroups.of(key, evidence.ids), j, evidence.ids, evidence.vote_weights(j)
        )
        return _settled(evidence, dependency, labels, 1.0, np.zeros(len(evidence.ids[j]), bool))

    @staticmethod
    def by_labels(evidence: Evidence, labels: Mapping[int, ColumnLabels]) -> dict[int, Confirmed]:
        """For each labelled column, the dependency that the labels bear out best, if any."""
        odds = {
            j: {each: _log_odds(evidence, each, own) for each in evidence.dependencies[j]}
            for j, own in labels.items()
        }
        proven = [d for own in odds.values() for d, o in own.items() if _logistic(o) >= _CONFIRMED]
        found = {}
        for j, own in odds.items():
            elsewhere = {each.key for each in proven if each.target != j}
            raised = {d: o + _HOLDS_ELSEWHERE * (d.key in elsewhere) for d, o in own.items()}
            best = max(raised, key=raised.__getitem__, default=None)
            if best and (probability := float(_logistic(raised[best]))) >= _CONFIRMED:
                odd = np.append(evidence.survey.assessed.columns[j].odd, False)[evidence.ids[j]]
                found[j] = _settled(
                    evidence, best, labels[j], min(probability, MAX_PROBABILITY), odd
                )
        return found

    def suspects(self, query: Query) -> Suspects:
        dependency, j = self.dependency, self.dependency.target
        weights = np.ones(len(query.ids[j])) if query.assessed.fitted else None
        votes = dependency.votes(query.ids, weights)
        expected, sureness = self.expected[votes.groups], self.sureness[votes.groups]
        is_stated, tied = self.probability == 1, sureness <= 1 / 2
        # Where the user's rule is broken and no side leads, both are flagged.
        rows = np.flatnonzero((expected >= 0) & ((expected != votes.own) | tied & is_stated))
        values = query.evidence.survey.profiles[j].values[expected[rows]]
        usable = ~np.array([may_be_missing(value) for value in values], bool)
        rows, values = rows[usable], values[usable]
        confidences = np.minimum(self.probability * sureness[rows], MAX_PROBABILITY)
        reasons = key_reasons(query, dependency.key, j, rows, values)
        if is_stated:
            key = listed(query.assessed.table.names, dependency.key.columns)
            reasons[tied[rows]] = f"the rows with this {key} disagree"
            values[tied[rows]] = query.assessed.table.columns[j].take(rows[tied[rows]]).cells()
        wrong = np.where(is_stated & ~tied[rows], 1, np.maximum(confidences, is_stated / 2))
        types = LABELS[np.full(len(rows), ErrorType.BROKEN_DEPENDENCY)]
        confidences = confidences * ~(tied[rows] & is_stated)
        return Suspects(
            rows,
            np.full(len(rows), j),
            wrong,
            values,
            confidences,
            np.zeros(len(rows)),
            types,
            reasons,
        )


def _truths(
    evidence: Evidence, dependency: Dependency, labels: ColumnLabels
) -> tuple[Ints, Ints, Ints]:
    """The labelled rows that are in a group, their labels' ids, and each group's label or -1."""
    grouped = dependency.fitted_groups[labels.rows] >= 0
    rows = labels.rows[grouped]
    ids = evidence.survey.profiles[dependency.target].ids(labels.values[grouped])
    truths = np.full(len(dependency.leaders), -1)
    truths[dependency.fitted_groups[rows]] = ids
    return rows, ids, truths


def _log_odds(evidence: Evidence, dependency: Dependency, labels: ColumnLabels) -> float:
    """The log-odds that the dependency holds, given the labels.

    If it holds, a labelled dissenter is corrected to another row's value. If not, it is kept.
    """
    rows, ids, truths = _truths(evidence, dependency, labels)
    groups, counts = dependency.fitted_groups[rows], dependency.counts
    own, leaders = evidence.ids[dependency.target][rows], dependency.leaders[groups]
    plain = (own >= 0) & ~evidence.survey.assessed.columns[dependency.target].odd[own]
    offered = counts.counts[counts.find(groups, ids)] > 0
    split = counts.counts[counts.find(groups, leaders)] < _SPLIT * counts.sizes[groups]
    kept = plain & (own == ids)
    return float(
        np.log(_PRIOR / (1 - _PRIOR))
        + _CORRECTED_TO_THE_GROUP * (plain & ~kept & offered).sum()
        # Under a mere tendency, a blank's label is the group's value only as often as that holds.
        - np.log(max(dependency.hold, _LEAST_HOLD)) * (~plain & (own != ids) & offered).sum()
        + np.where(split, _KEPT_IN_A_SPLIT_GROUP, _KEPT_AGAINST_THE_GROUP)
        @ (kept & (ids != leaders))
        + _LEADER_OF_A_SPLIT_GROUP * (kept & (ids == leaders) & split).sum()
        + _LABELS_DIFFER * (ids != truths[groups]).sum()
    )


def _settled(
    evidence: Evidence, dependency: Dependency, labels: ColumnLabels, probability: float, odd: Mask
) -> Confirmed:
    """Each group's expected value: its label, or else its vote. `odd` rows only vote against."""
    _, _, truths = _truths(evidence, dependency, labels)
    j, ids = dependency.target, list(evidence.ids)
    ids[j] = np.where(odd, -1, ids[j])
    weights = _source_weights(ids, dependency, truths)
    weights = evidence.vote_weights(j) if weights is None else weights
    dependency = Dependency(KeyGroups.of(dependency.key, ids), j, ids, weights)
    counts, groups = dependency.counts, dependency.fitted_groups
    against = sums(groups + 1, weights * odd, len(truths) + 1)[1:]
    top = counts.heaviest(np.arange(len(truths)), 2)
    first, second = counts.weights[top].T
    disputed = (counts.counts[top[:, 1]] > 0) | (against > 0)
    margin = first - np.maximum(second, against)
    sureness = np.where(disputed, _logistic(_NATS_PER_VOTE * margin).clip(max=_MOST_SURE), 1)
    known = truths >= 0
    return Confirmed(
        dependency,
        probability,
        np.where(known, truths, dependency.leaders),
        np.where(known, 1, sureness),
    )


def _source_weights(ids: Sequence[Ints], dependency: Dependency, truths: Ints) -> Floats | None:
    """Votes weighed by a column that tells reliable rows from others, such as their source.

    A label settles its whole group, so a few labels show how often each source is right. A column
    counts only if what half of those groups say of it predicts the other half.
    """
    groups, own = dependency.fitted_groups, ids[dependency.target]
    rows = np.flatnonzero((truths[groups] >= 0) & (own >= 0))
    right = own[rows] == truths[groups[rows]]
    base = (right.sum() + 1) / (len(right) + 2)
    half = np.unique(groups[rows], return_inverse=True)[1] % 2 == 1

    def accuracy(sources: Ints, among: Mask) -> Floats:
        """How often each row's source is right, judged on the settled rows that are `among`."""
        seen, size = sources[rows[among]] + 1, int(sources.max(initial=0)) + 2
        hits, trials = sums(seen, right[among], size), np.bincount(seen, minlength=size)
        shares: Floats = ((hits + _SOURCE_PRIOR_ROWS * base) / (trials + _SOURCE_PRIOR_ROWS))[
            sources + 1
        ]
        return shares

    def gain(k: int) -> float:
        held_out = np.where(half, accuracy(ids[k], ~half)[rows], accuracy(ids[k], half)[rows])
        return float(np.log(np.where(right, held_out / base, (1 - held_out) / (1 - base))).sum())

    others = set(range(len(ids))) - {*dependency.key.columns, dependency.target}
    gains = {k: gain(k) for k in sorted(others) if len(rows)}
    if max(gains.values(), default=0) < _MIN_SOURCE_GAIN:
        return None
    reliable = accuracy(ids[max(gains, key=lambda k: gains[k])], np.ones(len(rows), dtype=bool))
    # The weight of a vote, if a wrong source names one of two wrong values.
    return np.maximum(np.log(2 * reliable / (1 - reliable)), _LEAST_SOURCE_VOTE)


def _logistic(log_odds: Floats | float) -> Floats:
    probabilities: Floats = (1 + np.tanh(np.asarray(log_odds) / 2)) / 2
    return probabilities
