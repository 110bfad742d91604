"""Character noise: the edits between a value and its dirty form, and how likely they are."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA, Levenshtein

_MAX_DISTANCE = 60
_MAX_EDITS = 8
_ANY_CHARACTER = 1 / 50
_LONGER_RUN = 0.15
# What is believed before any repair is seen, as if counted.
_KINDS = {"replace": 1.5, "insert": 1.0, "delete": 1.0, "swap": 0.5}
_EDIT_COUNTS = {str(k): 3 * 0.25 ** (k - 1) for k in range(1, _MAX_EDITS + 1)}
_REACH = {"one": 3.0, "all": 0.5}


class Edit(NamedTuple):
    kind: str
    old: str
    new: str
    chance: float
    """Of falling on this place in the value."""
    reach: str = ""
    """For a character that occurs several times: whether one or all were replaced."""


Script = tuple[Edit, ...]


def scripts(values: Sequence[str], dirty: Sequence[str]) -> dict[int, Script]:
    """The edits from `values[i]` to `dirty[i]`, for each i where the two are close."""
    distances = process.cpdist(values, dirty, scorer=OSA.distance, score_cutoff=_MAX_DISTANCE)
    lengths = np.array([list(map(len, values)), list(map(len, dirty))])
    possible = (distances > 0) & (distances <= _MAX_DISTANCE) & (lengths.min(axis=0) > 0)
    close = possible & (distances <= (lengths.max(axis=0) + 1) // 2)
    found = {}
    for i in np.flatnonzero(close | possible & (lengths[0] == lengths[1])).tolist():
        script = _one_character(values[i], dirty[i]) or (close[i] and _edits(values[i], dirty[i]))
        if script and len(script) <= _MAX_EDITS:
            found[i] = script
    return found


def _one_character(value: str, dirty: str) -> Script:
    """The one edit that replaces a character, once or wherever it occurs, if that is all."""
    if len(value) != len(dirty):
        return ()
    old, new = next((a, b) for a, b in zip(value, dirty, strict=True) if a != b)
    if value.replace(old, new) != dirty:
        return ()
    times = value.count(old)
    return (Edit("replace", old, new, times / len(value), "all" * (times > 1)),)


def _edits(value: str, dirty: str) -> Script:
    size = len(value)
    if size == len(dirty):
        wrong = [i for i in range(size) if value[i] != dirty[i]]
        i = wrong[0]
        if wrong == [i, i + 1] and value[i : i + 2] == dirty[i + 1] + dirty[i]:
            return (Edit("swap", "", "", 1 / size),)
    edits: list[Edit] = []
    for kind, start, stop, dirty_start, dirty_stop in Levenshtein.opcodes(value, dirty):
        old, new = value[start:stop], dirty[dirty_start:dirty_stop]
        if kind == "replace":
            edits += [
                Edit(kind, a, b, 1 / size, "one" * (value.count(a) > 1))
                for a, b in zip(old, new, strict=True)
            ]
        elif kind != "equal":
            run = _LONGER_RUN ** min(len(old + new) - 1, 3)
            edits.append(Edit(kind, "", new, run / (size + 1)))
    return tuple(edits)


@dataclass(frozen=True)
class TypoModel:
    """Expected counts of each choice in the table's typos, by what was being chosen."""

    counts: dict[str, dict[str, float]] = field(default_factory=dict)

    @staticmethod
    def fit(examples: Iterable[tuple[Script, float]]) -> TypoModel:
        counts: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for script, weight in examples:
            counts["edits"][str(len(script))] += weight
            for edit in script:
                counts["kind"][edit.kind] += weight
                if edit.reach:
                    counts["reach"][edit.reach] += weight
                for character in edit.new:
                    counts["character"][character] += weight
                    counts[f"for {edit.old}"][character] += weight
        return TypoModel({choice: dict(options) for choice, options in counts.items()})

    def probability(self, script: Script) -> float:
        p = self._shares["edits"][str(len(script))] * math.factorial(len(script))
        for kind, old, new, chance, reach in script:
            p *= self._shares["kind"][kind] * chance * self._shares["reach"].get(reach, 1)
            for character in new:
                anywhere = self._smoothed("character", character, _ANY_CHARACTER, 10)
                p *= self._smoothed(f"for {old}", character, anywhere, 20)
        return p

    def _smoothed(self, choice: str, option: str, prior: float, strength: float) -> float:
        if choice not in self.counts:
            return prior
        count = self.counts[choice].get(option, 0)
        return (count + strength * prior) / (self._totals[choice] + strength)

    @cached_property
    def _totals(self) -> dict[str, float]:
        return {choice: sum(options.values()) for choice, options in self.counts.items()}

    @cached_property
    def _shares(self) -> dict[str, dict[str, float]]:
        shares = {}
        for choice, prior in ("edits", _EDIT_COUNTS), ("kind", _KINDS), ("reach", _REACH):
            counts = Counter(prior) + Counter(self.counts.get(choice, {}))
            shares[choice] = {option: n / counts.total() for option, n in counts.items()}
        return shares
