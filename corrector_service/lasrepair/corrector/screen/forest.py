"""The shipped weights: boosted trees that give each candidate its log-odds against the old value.

They are evaluated as in QuickScorer (Lucchese and others, 2015). Each test that fails rules out
some leaves of its tree, and the first leaf that is left is the one that the tree reaches.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import cache
from hashlib import shake_128
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file

from lasrepair.corrector.screen.assessment import Features
from lasrepair.corrector.screen.error_types import FAMILY, Family
from lasrepair.v1.table import Floats, Ints

WEIGHTS = Path(__file__).with_name("weights.safetensors")
MAX_LEAVES = 64
ABSENT = -1e9
"""What the trees see for a feature that does not apply."""
# So that the working set stays in the processor's cache.
_ROWS_AT_ONCE = 256
_LINES_AT_ONCE = 8192


class Forest:
    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Each test has a `tree`, a `feature`, a `threshold`, and the leaves `kept` above it."""
        self.names: list[str] = json.loads(arrays["names"].tobytes())
        self._leaves = arrays["leaves"].astype(np.float32)
        self._tests = []
        order = np.argsort(arrays["feature"], kind="stable")
        ends = np.searchsorted(arrays["feature"][order], np.arange(1, len(self.names)))
        for own in np.split(order, ends):
            thresholds, ranks = np.unique(arrays["threshold"][own], return_inverse=True)
            masks = np.full((len(thresholds) + 1, len(self._leaves)), ~np.uint64(0))
            np.bitwise_and.at(masks, (ranks + 1, arrays["tree"][own]), arrays["kept"][own])
            self._tests.append((thresholds, np.bitwise_and.accumulate(masks)))

    def log_odds(self, features: Features, lines: Ints) -> Floats:
        """Of the given lines. Those that pass the same tests are scored once."""
        bins = self._bins(features, lines)
        _, first, places = np.unique(_hashes(bins), return_index=True, return_inverse=True)
        found = np.zeros(len(first))
        for start in range(0, len(first), _ROWS_AT_ONCE):
            found[start : start + _ROWS_AT_ONCE] = self._sum(
                bins[:, first[start : start + _ROWS_AT_ONCE]]
            )
        return found[places]

    def _bins(self, features: Features, lines: Ints) -> np.ndarray:
        """(names, lines): how many of each feature's thresholds lie below its value."""
        bins = np.empty((len(self.names), len(lines)), np.uint8)
        for start in range(0, len(lines), _LINES_AT_ONCE):
            some = slice(start, start + _LINES_AT_ONCE)
            columns = matrix(features, self.names, lines[some]).T
            for row, column, (thresholds, _) in zip(bins, columns, self._tests, strict=True):
                row[some] = thresholds.searchsorted(column)
        return bins

    def _sum(self, bins: np.ndarray) -> Floats:
        varying = (bins != bins[:, :1]).any(axis=1)
        shared = [self._tests[f][1][bins[f, 0]] for f in np.flatnonzero(~varying)]
        left = np.full((bins.shape[1], len(self._leaves)), ~np.uint64(0))
        left &= np.bitwise_and.reduce([left[0], *shared])
        for f in np.flatnonzero(varying):
            left &= self._tests[f][1][bins[f]]
        leaves = np.bitwise_count(~left & (left - np.uint64(1)))
        total: Floats = self._leaves[np.arange(len(self._leaves)), leaves].sum(
            axis=1, dtype=np.float64
        )
        return total


def matrix(features: Features, names: list[str], lines: Ints | slice = slice(None)) -> Floats:
    """(lines, names): the features, with `ABSENT` for NaN and for one that was not computed."""
    size = len(next(iter(features.values()))[lines])
    found = np.full((len(names), size), ABSENT, dtype=np.float32)
    for row, name in zip(found, names, strict=True):
        if name in features:
            row[:] = features[name][lines]
    found[np.isnan(found)] = ABSENT
    return found.T


def _hashes(bins: np.ndarray) -> Ints:
    """(lines,): 64 bits of each line's bins."""
    hashes: Ints = np.einsum("f,fl->l", _multipliers(len(bins)), bins)
    return hashes


@cache
def _multipliers(count: int) -> Ints:
    return np.frombuffer(shake_128().digest(8 * count), np.int64)


class Forests:
    """One forest for each family. An array's name starts with its family's."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._arrays = arrays
        self._built: dict[Family, Forest] = {}

    def __getitem__(self, family: Family) -> Forest:
        if family not in self._built:
            prefix = f"{family.name}."
            own = {
                n.removeprefix(prefix): a for n, a in self._arrays.items() if n.startswith(prefix)
            }
            self._built[family] = Forest(own)
        return self._built[family]

    def log_odds(self, features: Features) -> Floats:
        found = np.zeros(len(features[FAMILY]))
        for family in np.unique(features[FAMILY]).tolist():
            lines = np.flatnonzero(features[FAMILY] == family)
            found[lines] = self[Family(family)].log_odds(features, lines)
        return found


@cache
def shipped() -> Forests:
    return Forests(load_file(WEIGHTS))
