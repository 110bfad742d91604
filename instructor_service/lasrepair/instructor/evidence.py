"""Tests of whether one column informs another. In each result, [a, b] is about a informing b."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from lasrepair.instructor.sample import Sample
from lasrepair.v1.table import Floats, Ints, Mask

_TINY = 1e-12
_ROUNDING = 1e-9  # A smaller share of a variance is rounding error.
# Stated priors.
_NEIGHBOUR_BINS = 32
_NEAR_VALUE_WORTH = 0.7  # A near value says less than an equal one.
_MAX_PAIRED_CHANCE = 0.98  # A column that is more nearly constant adds nothing to a pair.
_MIN_PAIR_GAIN = 0.15
_PAIR_WORTH = 0.8
_ROWS_PER_BIN_PAIR = 20
_MIN_BINS, _MAX_BINS = 2, 12
_MIN_NUMBERS = 10
_FEW_SHARED_ROWS = 12  # A partial correlation needs more.
_LOW_MIDDLE_HIGH = 0.005, 0.5, 0.995  # Quantiles. A number outside them is left out.
_MIN_R_SQUARED = 0.04
_THIRD_COLUMN_PRICE = 1.5  # Standard deviations, for taking the best of many.
# Derived.
_RANK_BITS = 32  # Ranks are 32-bit, so two fit in one number.
_FISHER_LOST_ROWS = (
    4  # The variance of Fisher's z is 1 / (n - 3), and a held column takes one more.
)
_WILSON_HILFERTY = 9  # The cube root of chi-squared over its freedom k has variance 2 / (9 k).
# These bound the work.
_MAX_PAIRS = 200
_PAIR_COLUMNS = 40
_PAIR_ROWS = 2000
_CONTAINMENT_ROWS = 400
_SEARCHED_CHARACTERS = 2e9
_CHARACTERS_PER_SEARCH = 500  # What it costs to start one, roughly.
_CORRELATION_PRODUCTS = 4e8  # Rows times triples of columns.
_MIN_CORRELATION_ROWS, _MAX_CORRELATION_ROWS = 200, 2000


class Evidence(NamedTuple):
    strength: Floats
    """From 0 to 1: about the share of the uncertainty in b that a removes."""
    z: Floats
    """How far the finding is beyond chance, in standard deviations."""


class _Record(NamedTuple):
    """How often a guess of b from a was right, and how often it was made."""

    hits: Floats
    trials: Floats

    @staticmethod
    def empty(size: int) -> "_Record":
        return _Record(np.zeros((size, size)), np.zeros((size, size)))


def all_evidence(sample: Sample) -> Iterator[Evidence]:
    yield from _neighbours(sample)
    yield _contingency(sample)
    yield _containment(sample)
    yield _partial_correlation(sample.numbers)
    # Logarithms turn products and ratios into sums.
    yield _partial_correlation(np.log(np.abs(np.where(sample.numbers, sample.numbers, np.nan))))


def _neighbours(sample: Sample) -> Iterator[Evidence]:
    """Sort by a, and guess each cell of b from the one before it: a test out of sample."""
    ranks, bins = sample.ranks, sample.bins(_NEIGHBOUR_BINS)
    same_key, next_key, same_bin = _guesses(ranks, bins)
    chance = _chance(ranks)
    yield _beyond(*same_key, chance)
    for record, base in ((next_key, chance), (same_bin, _chance(bins))):
        strength, z = _beyond(*record, base)
        yield Evidence(_NEAR_VALUE_WORTH * strength, z)
    alone = np.maximum(same_key.hits / (same_key.trials + _TINY), chance)
    yield _pairs(ranks[:_PAIR_ROWS], alone, chance)


def _guesses(ranks: Ints, bins: Ints) -> tuple[_Record, ...]:
    """How three guesses of b from the row before fare, with the rows sorted by a.

    They are: b's value where a is the same, b's value where a differs, and b's bin.
    """
    size = ranks.shape[1]
    records = _Record.empty(size), _Record.empty(size), _Record.empty(size)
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
        for record, (tried, right) in zip(records, cases, strict=True):
            record.trials[a], record.hits[a] = _count(tried), _count(tried & right)
    return records


def _pairs(ranks: Ints, alone: Floats, chance: Floats) -> Evidence:
    """A test of whether rows that share two columns agree on b more than those that share one."""
    size = ranks.shape[1]
    strength, z = np.zeros((2, size, size))
    by_chance = np.argsort(-chance, kind="stable")
    repeating = [a for a in by_chance if _TINY < chance[a] < _MAX_PAIRED_CHANCE][:_PAIR_COLUMNS]
    pairs = sorted(combinations(repeating, 2), key=lambda p: -chance[p[0]] * chance[p[1]])
    for a, c in pairs[:_MAX_PAIRS]:
        rows = np.flatnonzero((ranks[:, a] >= 0) & (ranks[:, c] >= 0))
        key = ranks[rows, a].astype(np.int64) << _RANK_BITS | ranks[rows, c]
        order = np.argsort(key, kind="stable")
        same = np.flatnonzero(np.diff(key[order]) == 0)
        first, second = ranks[rows[order[same]]], ranks[rows[order[same + 1]]]
        tried = (first >= 0) & (second >= 0)
        gain = _beyond(_count(tried & (first == second)), _count(tried), alone[[a, c]].max(axis=0))
        better = (gain.z - 1 > z[[a, c]]) & (gain.strength > _MIN_PAIR_GAIN)
        # One standard deviation is the price of trying so many pairs.
        z[[a, c]] = np.where(better, gain.z - 1, z[[a, c]])
        strength[[a, c]] = np.where(better, _PAIR_WORTH * gain.strength, strength[[a, c]])
    return Evidence(strength, z)


def _contingency(sample: Sample) -> Evidence:
    """A G-test on binned values, which sees weak and partial dependencies."""
    rows, size = sample.ranks.shape
    count = int(
        np.clip(np.sqrt(sample.known.sum() / size / _ROWS_PER_BIN_PAIR), _MIN_BINS, _MAX_BINS)
    )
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
        z[a] = _chi_squared_as_z(g, freedom)
        strength[a] = np.clip((g - freedom) / (2 * _nats(right) + _TINY), 0, 1)
    return Evidence(strength, z)


def _chi_squared_as_z(statistic: Floats, freedom: Ints) -> Floats:
    """The z score of a chi-squared statistic, by Wilson and Hilferty's normal approximation."""
    variance = 2 / (_WILSON_HILFERTY * freedom)
    z: Floats = (np.cbrt(statistic / freedom) - 1 + variance) / np.sqrt(variance)
    return z


def _containment(sample: Sample) -> Evidence:
    """A test of whether a's text lies inside b's more often in its own row than in another."""
    size = sample.ranks.shape[1]
    own, other = np.zeros((2, size, size))
    trials = np.zeros((size, size))
    budget = _SEARCHED_CHARACTERS
    rows = (
        [sample.values[j][r].casefold().strip() if r >= 0 else "" for j, r in enumerate(ranks)]
        for ranks in sample.ranks[:_CONTAINMENT_ROWS].tolist()
    )
    for previous, row in pairwise(rows):
        filled = [a for a, text in enumerate(row) if text]
        parts = [row[a] for a in filled]
        trials[np.ix_(filled, filled)] += 1
        for found, wholes in ((own, row), (other, previous)):
            inside = bytes([part in whole for part in parts for whole in wholes])
            found[filled] += np.frombuffer(inside, np.uint8).reshape(-1, size)
        budget -= size * (sum(map(len, row)) + _CHARACTERS_PER_SEARCH * size)
        if budget < 0:
            break
    # `other` also counts rows in which b is blank, which are no trials, so there may be no room.
    room = trials - other + 1
    strength = np.clip(np.divide(own - other, room, out=np.zeros_like(room), where=room > 0), 0, 1)
    z = (own - other) / np.sqrt(own + other + 1)
    return Evidence(np.maximum(strength, strength.T), np.maximum(z, z.T))


def _partial_correlation(numbers: Floats) -> Evidence:
    """The correlation of a with b once the best third column is held fixed."""
    size = numbers.shape[1]
    strength, z = np.zeros((2, size, size))
    columns = np.flatnonzero(np.isfinite(numbers).sum(axis=0) >= _MIN_NUMBERS)
    if len(columns) < 2:
        return Evidence(strength, z)
    x, known = _scaled(numbers[:, columns])
    for place, b in enumerate(columns):
        rows = known[:, place]
        r2, n = _partial_r_squared(x[rows], known[rows].astype(float), place)
        fisher_z = np.arctanh(np.sqrt(r2)) * np.sqrt(np.maximum(n - _FISHER_LOST_ROWS, 0))
        score = fisher_z * (r2 > _MIN_R_SQUARED)
        best = np.arange(len(columns)), score.argmax(axis=1)
        strength[columns, b], z[columns, b] = r2[best], score[best] - _THIRD_COLUMN_PRICE
    return Evidence(strength, z)


def _scaled(numbers: Floats) -> tuple[Floats, Mask]:
    """The first rows, centred and scaled, with 0 for NaN and outliers; and which cells count."""
    low, middle, high = np.nanquantile(numbers, _LOW_MIDDLE_HIGH, axis=0)
    size = numbers.shape[1]
    affordable = _CORRELATION_PRODUCTS / (size * size * size)
    x = numbers[: int(np.clip(affordable, _MIN_CORRELATION_ROWS, _MAX_CORRELATION_ROWS))]
    known = (x >= low) & (x <= high)
    return np.where(known, x - middle, 0) / (high - low + _TINY), known


def _partial_r_squared(x: Floats, known: Floats, b: int) -> tuple[Floats, Floats]:
    """[a, c]: the squared correlation of a with b when c is held fixed, and its number of rows.

    b is known in every row of `x`. Each sum is over the rows in which a and c are known too.
    """
    y = x[:, b, None]
    n = known.T @ known + _TINY
    sum_a, sum_b = x.T @ known, (known * y).T @ known
    # Sums of squares and of products, about the means.
    aa = (x * x).T @ known - sum_a**2 / n
    bb = (known * y * y).T @ known - sum_b**2 / n
    ab = (x * y).T @ known - sum_a * sum_b / n
    ac = x.T @ x - sum_a * sum_a.T / n
    bc, cc = ab.T, aa.T + _TINY
    # The same, for what a regression on c leaves of a and of b.
    rest_a, rest_b, rest_ab = aa - ac**2 / cc, bb - bc**2 / cc, ab - ac * bc / cc
    varies = (rest_a > _ROUNDING * aa + _TINY) & (rest_b > _ROUNDING * bb + _TINY)
    free = varies & (n > _FEW_SHARED_ROWS)
    r2 = np.where(free, rest_ab**2 / np.where(free, rest_a * rest_b, 1), 0)
    return np.clip(r2, 0, 1 - _ROUNDING), n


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
