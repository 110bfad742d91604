"""Tests of whether one column informs another. In each result, [a, b] is about a informing b."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from lasrepair.instructor.sample import Sample
from lasrepair.v1.table import Floats, Ints, Mask

_TINY = 1e-12
_MAX_PAIRS = 200
_PAIR_ROWS = 2000


class Evidence(NamedTuple):
    strength: Floats
    """From 0 to 1: about the share of the uncertainty in b that a removes."""
    z: Floats
    """How far beyond chance, in standard deviations."""


def all_evidence(sample: Sample) -> Iterator[Evidence]:
    yield from _neighbours(sample)
    yield _contingency(sample)
    yield _containment(sample)
    yield _partial_correlation(sample.numbers)
    # Logarithms turn products and ratios into sums.
    yield _partial_correlation(np.log(np.abs(np.where(sample.numbers, sample.numbers, np.nan))))


def _neighbours(sample: Sample) -> Iterator[Evidence]:
    """Sort by a, and guess each cell of b from the one before it: a test out of sample."""
    ranks, bins = sample.ranks, sample.bins(32)
    size = ranks.shape[1]
    trials, hits = np.zeros((2, 3, size, size))
    for a in range(size):
        rows = np.argsort(ranks[:, a], kind="stable")[np.count_nonzero(ranks[:, a] < 0) :]
        key, target, coarse = ranks[rows, a], ranks[rows], bins[rows]
        known = target >= 0
        # The nearest earlier row in which b is known, so that flagged cells break no chain.
        places = np.arange(len(rows))[:, None]
        before = np.maximum.accumulate(np.where(known, places, -1), axis=0)[:-1]
        paired = known[1:] & (before >= 0)
        same_key = key[1:, None] == key[before]
        flat = before * size + np.arange(size)
        equal, close = target[1:] == target.take(flat), coarse[1:] == coarse.take(flat)
        cases = ((paired & same_key, equal), (paired & ~same_key, equal), (paired, close))
        for kind, (tried, right) in enumerate(cases):
            trials[kind, a], hits[kind, a] = _count(tried), _count(tried & right)
    chance = _chance(ranks)
    yield _beyond(hits[0], trials[0], chance)
    for kind, base in ((1, chance), (2, _chance(bins))):
        strength, z = _beyond(hits[kind], trials[kind], base)
        yield Evidence(0.7 * strength, z)  # a near value says less than an equal one
    yield _pairs(ranks[:_PAIR_ROWS], np.maximum(hits[0] / (trials[0] + _TINY), chance), chance)


def _pairs(ranks: Ints, alone: Floats, chance: Floats) -> Evidence:
    """Rows that share two columns agree on b more often than rows that share either one."""
    size = ranks.shape[1]
    strength, z = np.zeros((2, size, size))
    repeating = [a for a in np.argsort(-chance, kind="stable") if _TINY < chance[a] < 0.98]
    pairs = sorted(combinations(repeating[:40], 2), key=lambda p: -chance[p[0]] * chance[p[1]])
    for a, c in pairs[:_MAX_PAIRS]:
        rows = np.flatnonzero((ranks[:, a] >= 0) & (ranks[:, c] >= 0))
        key = ranks[rows, a].astype(np.int64) << 32 | ranks[rows, c]
        order = np.argsort(key, kind="stable")
        same = np.flatnonzero(np.diff(key[order]) == 0)
        first, second = ranks[rows[order[same]]], ranks[rows[order[same + 1]]]
        tried = (first >= 0) & (second >= 0)
        gain = _beyond(_count(tried & (first == second)), _count(tried), alone[[a, c]].max(axis=0))
        better = (gain.z - 1 > z[[a, c]]) & (gain.strength > 0.15)
        # One standard deviation is the price of trying so many pairs.
        z[[a, c]] = np.where(better, gain.z - 1, z[[a, c]])
        strength[[a, c]] = np.where(better, 0.8 * gain.strength, strength[[a, c]])
    return Evidence(strength, z)


def _contingency(sample: Sample) -> Evidence:
    """A G-test on binned values, which sees weak and partial dependencies."""
    rows, size = sample.ranks.shape
    count = int(np.clip(np.sqrt(sample.known.sum() / size / 20), 2, 12))
    bins, side = sample.bins(count) + 1, count + 1
    placed = bins + np.arange(size) * side * side
    strength, z = np.zeros((2, size, size))
    for a in range(size):
        cells = (placed + bins[:, a, None] * side).reshape(rows * size)
        joint = np.bincount(cells, minlength=size * side * side).reshape(size, side, side)
        joint = joint[:, 1:, 1:]
        left, right = joint.sum(axis=2), joint.sum(axis=1)
        g = 2 * (_nats(left) + _nats(right) - _nats(joint.reshape(size, -1)))
        freedom = np.maximum(((left > 0).sum(axis=1) - 1) * ((right > 0).sum(axis=1) - 1), 1)
        spread = 2 / (9 * freedom)  # Wilson and Hilferty's normal approximation
        z[a] = (np.cbrt(g / freedom) - 1 + spread) / np.sqrt(spread)
        strength[a] = np.clip((g - freedom) / (2 * _nats(right) + _TINY), 0, 1)
    return Evidence(strength, z)


def _containment(sample: Sample) -> Evidence:
    """One cell's text lies inside another's more often in its own row than in the next."""
    size = sample.ranks.shape[1]
    own, other, trials = np.zeros((3, size, size))
    budget = 2e9  # characters searched, roughly
    rows = (
        [sample.values[j][r].casefold().strip() if r >= 0 else "" for j, r in enumerate(ranks)]
        for ranks in sample.ranks[:400].tolist()
    )
    for previous, row in pairwise(rows):
        filled = [a for a, text in enumerate(row) if text]
        parts = [row[a] for a in filled]
        trials[np.ix_(filled, filled)] += 1
        for found, wholes in ((own, row), (other, previous)):
            inside = bytes([part in whole for part in parts for whole in wholes])
            found[filled] += np.frombuffer(inside, np.uint8).reshape(-1, size)
        budget -= size * (sum(map(len, row)) + 500 * size)
        if budget < 0:
            break
    strength = np.clip((own - other) / (trials - other + 1), 0, 1)
    z = (own - other) / np.sqrt(own + other + 1)
    return Evidence(np.maximum(strength, strength.T), np.maximum(z, z.T))


def _partial_correlation(numbers: Floats) -> Evidence:
    """The correlation of a with b once the best third column is held fixed."""
    size = numbers.shape[1]
    strength, z = np.zeros((2, size, size))
    columns = np.flatnonzero(np.isfinite(numbers).sum(axis=0) >= 10)
    if len(columns) < 2:
        return Evidence(strength, z)
    low, middle, high = np.nanquantile(numbers[:, columns], [0.005, 0.5, 0.995], axis=0)
    x = numbers[: int(np.clip(4e8 / len(columns) ** 3, 200, 2000)), columns]
    known = (x >= low) & (x <= high)
    x = np.where(known, x - middle, 0) / (high - low + _TINY)
    for place, b in enumerate(columns):
        # Every sum is over the rows in which a, b and c are all known: [a, c] of each matrix.
        u, m = x[known[:, place]], known[known[:, place]].astype(float)
        y = u[:, place, None]
        n = m.T @ m + _TINY
        sum_a, sum_b = u.T @ m, (m * y).T @ m
        aa = (u * u).T @ m - sum_a**2 / n
        bb = (m * y * y).T @ m - sum_b**2 / n
        ab = (u * y).T @ m - sum_a * sum_b / n
        ac = u.T @ u - sum_a * sum_a.T / n
        cc = aa.T + _TINY
        rest_a, rest_b = aa - ac**2 / cc, bb - ab.T**2 / cc
        free = (rest_a > 1e-9 * aa + _TINY) & (rest_b > 1e-9 * bb + _TINY) & (n > 12)
        r2 = np.where(free, (ab - ac * ab.T / cc) ** 2 / np.where(free, rest_a * rest_b, 1), 0)
        r2 = np.clip(r2, 0, 1 - 1e-9)
        score = np.arctanh(np.sqrt(r2)) * np.sqrt(np.maximum(n - 4, 0)) * (r2 > 0.04)
        best = np.arange(len(columns)), score.argmax(axis=1)
        strength[columns, b], z[columns, b] = r2[best], score[best] - 1.5
    return Evidence(strength, z)


def _beyond(hits: Floats | Ints, trials: Floats | Ints, chance: Floats) -> Evidence:
    """Cohen's kappa, and the binomial likelihood ratio as a z score."""
    rate, chance = (np.clip(p, _TINY, 1 - _TINY) for p in (hits / (trials + _TINY), chance))
    divergence = rate * np.log(rate / chance) + (1 - rate) * np.log((1 - rate) / (1 - chance))
    kappa = np.clip((rate - chance) / (1 - chance), 0, 1) * trials / (trials + 1)
    return Evidence(kappa, np.sqrt(2 * trials * np.maximum(divergence, 0)) * (rate > chance))


def _chance(codes: Ints) -> Floats:
    """(columns,): how often two different known cells of a column are equal."""
    counts = (np.bincount(column[column >= 0]) for column in codes.T)
    return np.array([c @ (c - 1) / max(c.sum() * (c.sum() - 1), 1) for c in counts])


def _nats(counts: Ints) -> Floats:
    """The entropy of each row of counts, times its total."""
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return np.asarray(-(counts * np.log(shares + _TINY)).sum(axis=1))


def _count(mask: Mask) -> Ints:
    return np.asarray(np.einsum("ij->j", mask, dtype=np.int32))  # quicker than `sum`
