"""How far to believe a dependency, and each row's vote: from the table, then from labels."""

from collections.abc import Sequence

import numpy as np

from lasrepair.coordinator.detection.ballot import Ballot
from lasrepair.coordinator.detection.profile import Reading
from lasrepair.v1.table import Floats, Ints, Mask

# The share of a group that holds its leading value, if the key determines it and if it does not.
_DETERMINED = [0.999, 0.99, 0.96, 0.9]
_FREE = [0.75, 0.6, 0.4, 0.2]
_MIXTURE_GROUPS = 3000


def determined_groups(first: Floats, votes: Floats, chance: Floats) -> tuple[Floats, float]:
    """The probability that each group's value is determined, and the share of such groups.

    A mixture over how pure a group is, fitted by EM. One part of it is the purity that the
    leading value's frequency alone would give, `chance`.
    """
    purity = np.array(_DETERMINED + _FREE)
    agree, differ = np.maximum(first - 1, 0), np.maximum(votes - np.maximum(first, 1), 0)
    chance = np.clip(chance, 0.01, 0.999)
    fit = np.column_stack(
        [
            np.outer(agree, np.log(purity)) + np.outer(differ, np.log1p(-purity)),
            agree * np.log(chance) + differ * np.log1p(-chance),
        ]
    )
    fit = np.exp(fit - fit.max(axis=1, keepdims=True))
    telling = np.flatnonzero(votes >= 1.5)
    sample = fit[telling[:: len(telling) // _MIXTURE_GROUPS + 1]]
    mixture = np.full(fit.shape[1], 1 / fit.shape[1])
    for _ in range(30):
        counts = mixture * (sample.T @ (1 / (sample @ mixture))) + 0.1
        mixture = counts / counts.sum()
    part = slice(len(_DETERMINED))
    return fit[:, part] @ mixture[part] / (fit @ mixture), float(mixture[part].sum())


def prior_trust(determined: Floats, prevalence: float, dissent: Floats) -> float:
    """Errors leave a stray row in many groups, while a mere tendency splits whole groups."""
    strays = determined[dissent > 0.7] > 0.5
    stray_share = (strays.sum() + 2) / (len(strays) + 3)
    trust = np.interp(prevalence, [0.3, 0.6, 0.75, 0.9], [0.02, 0.25, 0.7, 0.98])
    return float(trust * np.interp(stray_share, [0.3, 0.55], [0.4, 1]))


def labelled_trust(
    ballot: Ballot, among: Mask, leaders: Ints, first: Floats, prior: float
) -> float:
    """The probability that the groups `among` each have one right value, given the labels.

    If so, a labelled cell in a group that disagrees is often corrected to another row's value.
    If not, it is nearly always right as it is. The weights are log likelihood ratios.
    """
    labelled = np.flatnonzero((ballot.labels >= 0) & among[ballot.groups])
    if not len(labelled):
        return prior
    groups, labels = ballot.groups[labelled], ballot.labels[labelled]
    offered = np.isin(groups << 32 | labels, ballot.groups << 32 | ballot.values)
    right, plain = ballot.values[labelled] == labels, ballot.weights[labelled] > 0.5
    leads, split = labels == leaders[groups], first[groups] < 0.8 * ballot.votes[groups]
    odds = np.log(prior / (1 - prior)) + (
        2.3 * (plain & ~right & offered).sum()
        - np.where(split, 0.7, 2.1) @ (right & ~leads)
        - 0.3 * (right & leads & split).sum()
        - 3.0 * (labels != ballot.truth[groups]).sum()
    )
    return float(min(1 / (1 + np.exp(-np.clip(odds, -20, 20))), 0.99))


def source_weights(readings: Sequence[Reading], ballot: Ballot, skip: Sequence[int]) -> Floats:
    """Votes weighed by a column that tells reliable rows from others, such as their source.

    A label settles its whole group, so a few labels show how often each source is right. A column
    counts only if what half of those groups say of it predicts the other half.
    """
    settled = np.flatnonzero((ballot.truth[ballot.groups] >= 0) & (ballot.weights > 0.5))
    groups = ballot.groups[settled]
    right = ballot.values[settled] == ballot.truth[groups]
    base = (right.sum() + 1) / (len(right) + 2)
    half = np.unique(groups, return_inverse=True)[1] % 2 == 1

    def accuracy(reading: Reading, among: Mask, rows: Ints) -> Floats:
        ids, size = reading.ids[ballot.rows[settled[among]]] + 1, int(reading.ids.max()) + 2
        hits, trials = np.bincount(ids, right[among], size), np.bincount(ids, minlength=size)
        return np.asarray(((hits + 2 * base) / (trials + 2))[reading.ids[rows] + 1])

    best, most = None, 5.0
    for reading in (r for j, r in enumerate(readings) if j not in skip and len(settled)):
        rows = ballot.rows[settled]
        held_out = np.where(half, accuracy(reading, ~half, rows), accuracy(reading, half, rows))
        gain = np.log(np.where(right, held_out / base, (1 - held_out) / (1 - base))).sum()
        if gain > most:
            best, most = reading, gain
    if best is None:
        return ballot.weights
    reliable = accuracy(best, half | ~half, ballot.rows)
    return np.asarray(ballot.weights * np.maximum(np.log(2 * reliable / (1 - reliable)), 0.05))
