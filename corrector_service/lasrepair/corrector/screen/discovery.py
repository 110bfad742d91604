"""Searching for functional dependencies: keys of one column or two, and what they determine."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from lasrepair.corrector.arrays import MIX
from lasrepair.v1.table import Floats, Ints

# These only bound what is looked at. How far a dependency is believed, is learned.
_SAMPLE_ROWS = 30_000
_SAMPLE_COMPARISONS = 60_000_000
_MIN_SAMPLE_ROWS = 1000
_PAIR_ROWS = 6000
_PAIR_COLUMNS = 24
_MAX_PAIRS = 100
_MIN_TRIALS = 4
_MIN_PAIR_TRIALS = 30
_MIN_KAPPA = 0.25
_MIN_PAIR_AGREEMENT = 0.7
_PAIR_GAIN = 2.5  # A second column must cut the disagreement by this factor.
_KEYS_PER_COLUMN = 3
_DEFAULT_SHARE = 0.3, 0.97
_MIN_OTHER_VALUES = 4
_MIN_IMPLICATION = 0.85

_MIN_DISAGREEMENT = 1e-9  # Keeps a divisor from 0, in a column of one value.


class Key(NamedTuple):
    columns: tuple[int, ...]
    default: int = -1
    """If set, the key only asks whether its one column holds another value than this."""

    def of(self, ids: Sequence[Ints] | Mapping[int, Ints]) -> tuple[Ints, np.ndarray]:
        """One number for each row, and whether the row has all of the key's cells."""
        parts = [ids[k] for k in self.columns]
        known = np.logical_and.reduce([part >= 0 for part in parts])
        if self.default >= 0:
            return np.zeros(len(known), dtype=np.int64), known & (parts[0] != self.default)
        joined = parts[0].astype(np.int64)
        for more in parts[1:]:
            joined = joined * MIX + more
        return joined, known


class Agreement:
    """How often two rows that share a key agree in each column, on a sample of the rows."""

    def __init__(self, ids: Sequence[Ints]) -> None:
        """`ids` has each column's values, with -1 where a cell does not count."""
        width = len(ids)
        size = min(max(_SAMPLE_COMPARISONS // width**2, _MIN_SAMPLE_ROWS), _SAMPLE_ROWS)
        rows = np.random.default_rng(0).permutation(len(ids[0]))[:size]
        self._ids = np.column_stack([column[rows] for column in ids])
        self._counts = [np.bincount(c[c >= 0], minlength=1) for c in self._ids.T]
        self.chance = np.array(
            [c @ (c - 1) / max(c.sum() * (c.sum() - 1), 1) for c in self._counts]
        )
        singles = [self._under(Key((a,))) for a in range(width)]
        self.shares, self.trials = (np.array(part) for part in zip(*singles, strict=True))
        """(key column, column): how often rows with one key agree, and in how many trials."""

    def kappa(self, shares: Floats) -> Floats:
        """Cohen's kappa: 0 for the agreement of any two rows, and 1 for no exception."""
        kappas: Floats = (shares - self.chance) / np.maximum(1 - self.chance, _MIN_DISAGREEMENT)
        return kappas

    def keys(self, min_kappa: float = _MIN_KAPPA) -> list[list[Key]]:
        """For each column, the keys that come closest to determining it, and the widest."""
        keys = [Key((a,)) for a in range(len(self.chance))]
        found = [*zip(keys, self.shares, self.trials, strict=True), *self._pairs()]
        keys, shares, trials = (list(part) for part in zip(*found, strict=True))
        # One disagreement is assumed, so that a few lucky rows do not outrank many.
        kappa = self.kappa(np.array(shares) * np.array(trials) / (np.array(trials) + 1))
        kappa[np.array(trials) < _MIN_TRIALS] = 0
        filled = (self._ids >= 0).sum(axis=0) / max(len(self._ids), 1)
        sound, chosen = [filled[list(key.columns)].prod() for key in keys], []
        for j, implied in enumerate(self._implications()):
            order = np.argsort(-kappa[:, j], kind="stable")
            able = [k for k in order if kappa[k, j] >= min_kappa and j not in keys[k].columns]
            # Columns that go wrong together agree, yet a key that every row has may know better.
            widest = sorted(able, key=lambda k: -kappa[k, j] * trials[k][j] * sound[k] ** 2)[:1]
            chosen.append(
                [keys[k] for k in dict.fromkeys(able[:_KEYS_PER_COLUMN] + widest)] + implied
            )
        return chosen

    def _pairs(self) -> list[tuple[Key, Floats, Ints]]:
        order = np.argsort(-self.chance, kind="stable").tolist()
        repeating = [a for a in order if 0 < self.chance[a] < _DEFAULT_SHARE[1]][:_PAIR_COLUMNS]
        pairs = sorted(combinations(repeating, 2), key=lambda p: -self.chance[list(p)].prod())
        found = []
        for a, b in pairs[:_MAX_PAIRS]:
            key = Key((min(a, b), max(a, b)))
            shares, trials = self._under(key, _PAIR_ROWS)
            alone = np.maximum(self.shares[a], self.shares[b])
            better = (shares >= _MIN_PAIR_AGREEMENT) & (_PAIR_GAIN * (1 - shares) < 1 - alone)
            found.append((key, shares * better, trials * (trials >= _MIN_PAIR_TRIALS)))
        return found

    def _implications(self) -> list[list[Key]]:
        """For each column, the best rule such as "any amount but 0 means yes", if there is one."""
        best: list[tuple[float, list[Key]]] = [(_MIN_IMPLICATION, [])] * len(self.chance)
        for a, counts in enumerate(self._counts):
            share = counts.max() / max(counts.sum(), 1)
            if (
                _DEFAULT_SHARE[0] <= share <= _DEFAULT_SHARE[1]
                and np.count_nonzero(counts) > _MIN_OTHER_VALUES
            ):
                key = Key((a,), int(counts.argmax()))
                shares, trials = self._under(key)
                kappa = self.kappa(shares) * (trials >= _MIN_PAIR_TRIALS)
                best = [
                    (k, [key]) if k > old[0] else old for k, old in zip(kappa, best, strict=True)
                ]
        return [keys for _, keys in best]

    def _under(self, key: Key, count: int = _SAMPLE_ROWS) -> tuple[Floats, Ints]:
        """(columns,): how often a row agrees with the next of its key, and in how many trials."""
        ids = self._ids[:count]
        joined, known = key.of(list(ids.T))
        rows = np.flatnonzero(known)
        rows = rows[np.argsort(joined[rows], kind="stable")]
        same = np.flatnonzero(np.diff(joined[rows]) == 0)
        first, second = ids[rows[same]], ids[rows[same + 1]]
        tried = (first >= 0) & (second >= 0)
        trials = tried.sum(axis=0)
        return (tried & (first == second)).sum(axis=0) / np.maximum(trials, 1), trials
