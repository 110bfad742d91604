"""Character noise: the edits between a value and its dirty form, and how likely they are."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA, Levenshtein, Prefix

from lasrepair.v1.table import Floats

# These bound the work.
_MAX_DISTANCE = 60
_MAX_EDITS = 8
_MIN_COUNT = 0.02  # An edit with a lower expected count is not learned from.
# Stated priors.
_ANY_CHARACTER = 1 / 50
_LONGER_RUN = 0.15  # The chance that an insertion or a deletion takes one more character.
_MAX_PAID_RUN = 3  # Further characters of a run cost nothing.
_CHARACTER_STRENGTH = 10  # In typos: how far the typed characters' rates lean on equal ones.
_REPLACEMENT_STRENGTH = 20  # And how far those typed for one character lean on the rates of all.
# What is believed before any repair is seen, as if counted.
_KINDS = {"replace": 1.5, "insert": 1.0, "delete": 1.0, "swap": 0.5}
_EDIT_COUNTS = {str(k): 3 * 0.25 ** (k - 1) for k in range(1, _MAX_EDITS + 1)}
_REACH = {"one": 3.0, "all": 0.5}


Edit = tuple[str, str, str, str]
"""Kind, old text, new text, and for a repeated character whether "one" or "all" were replaced."""
Script = tuple[list[Edit], float]
"""Edits, and the chance of their falling on those places in the value."""


class Scripts:
    """The edits from `values[i]` to `dirty[i]`, for each i where the two are close."""

    def __init__(self, values: Sequence[str], dirty: Sequence[str]) -> None:
        distances = process.cpdist(values, dirty, scorer=OSA.distance, score_cutoff=_MAX_DISTANCE)
        sizes = np.array([list(map(len, values)), list(map(len, dirty))])
        possible = (distances > 0) & (distances <= _MAX_DISTANCE) & (sizes.min(axis=0) > 0)
        close = possible & (distances <= (sizes.max(axis=0) + 1) // 2)
        self.lengths = np.zeros(len(values), dtype=np.int64)
        """How many edits each pair is apart; 0 if too many."""
        self.chances = np.zeros(len(values))
        index: dict[Edit, int] = {}
        uses: list[int] = []
        for i in np.flatnonzero(close | possible & (sizes[0] == sizes[1])).tolist():
            script = _one_character(values[i], dirty[i]) or (
                close[i] and _edits(values[i], dirty[i])
            )
            if script and len(script[0]) <= _MAX_EDITS:
                self.lengths[i], self.chances[i] = len(script[0]), script[1]
                uses += [index.setdefault(edit, len(index)) for edit in script[0]]
        self.edits = list(index)
        """The distinct edits. Pair `owners[n]` makes edit `uses[n]`."""
        self.uses = np.array(uses, dtype=np.int64)
        self.owners = np.repeat(np.arange(len(values)), self.lengths)


def _one_character(value: str, dirty: str) -> Script | None:
    """The one edit that replaces a character wherever it occurs, if that is all."""
    if len(value) != len(dirty):
        return None
    i = Prefix.similarity(value, dirty)
    if value.replace(value[i], dirty[i]) != dirty:
        return None
    times = value.count(value[i])
    return [("replace", value[i], dirty[i], "all" * (times > 1))], times / len(value)


def _edits(value: str, dirty: str) -> Script:
    edits: list[Edit] = []
    chance = 1.0
    # Levenshtein sees a swap as two edits, so swaps are undone first.
    i = Prefix.similarity(value, dirty)
    if len(pair := value[i : i + 2]) == 2 and pair == dirty[i : i + 2][::-1]:
        unswapped = dirty[:i] + pair + dirty[i + 2 :]
        if Levenshtein.distance(value, unswapped) < Levenshtein.distance(value, dirty) - 1:
            edits.append(("swap", "", "", ""))
            dirty = unswapped
    for kind, start, stop, dirty_start, dirty_stop in Levenshtein.opcodes(value, dirty).as_list():
        if kind == "replace":
            pairs = zip(value[start:stop], dirty[dirty_start:dirty_stop], strict=True)
            edits += [(kind, a, b, "one" * (value.count(a) > 1)) for a, b in pairs]
        elif kind != "equal":
            edits.append((kind, "", dirty[dirty_start:dirty_stop], ""))
            chance *= _LONGER_RUN ** min(stop - start + dirty_stop - dirty_start - 1, _MAX_PAID_RUN)
    return edits, chance / len(value) ** len(edits)


@dataclass(frozen=True)
class TypoModel:
    """Expected counts of each choice in the table's typos, by what was being chosen."""

    counts: dict[str, dict[str, float]] = field(default_factory=dict)

    @staticmethod
    def fit(examples: Iterable[tuple[Scripts, Floats]]) -> TypoModel:
        """The model of these typos. Each script counts by its weight."""
        counts: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for scripts, weights in examples:
            for length, weight in enumerate(np.bincount(scripts.lengths, weights).tolist()[1:], 1):
                counts["edits"][str(length)] += weight
            totals = np.bincount(scripts.uses, weights[scripts.owners], len(scripts.edits))
            for i in np.flatnonzero(totals > _MIN_COUNT).tolist():
                (kind, old, new, reach), weight = scripts.edits[i], float(totals[i])
                counts["kind"][kind] += weight
                if reach:
                    counts["reach"][reach] += weight
                for character in new:
                    counts["character"][character] += weight
                    counts[f"for {old}"][character] += weight
        return TypoModel({choice: dict(options) for choice, options in counts.items()})

    def probabilities(self, scripts: Scripts) -> Floats:
        each = np.log([self._edit_probability(*edit) for edit in scripts.edits])
        logs = np.bincount(scripts.owners, each[scripts.uses], len(scripts.lengths))
        shares = self._shares["edits"]
        by_length = [shares.get(str(k), 0) * math.factorial(k) for k in range(_MAX_EDITS + 1)]
        found: Floats = np.exp(logs) * scripts.chances * np.array(by_length)[scripts.lengths]
        return found

    def _edit_probability(self, kind: str, old: str, new: str, reach: str) -> float:
        p = self._shares["kind"][kind] * self._shares["reach"].get(reach, 1)
        for character in new:
            anywhere = self._smoothed("character", character, _ANY_CHARACTER, _CHARACTER_STRENGTH)
            p *= self._smoothed(f"for {old}", character, anywhere, _REPLACEMENT_STRENGTH)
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
