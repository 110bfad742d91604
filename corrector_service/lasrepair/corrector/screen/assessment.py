"""What can be said of a column's distinct values, before any row is read."""

from __future__ import annotations

from functools import cached_property
from itertools import chain

import numpy as np

from lasrepair.corrector.screen.edits import pair_features, value_features
from lasrepair.corrector.screen.error_types import ErrorType
from lasrepair.corrector.screen.profile import Profile
from lasrepair.corrector.screen.proposers import PROPOSERS, Proposal, signs
from lasrepair.corrector.values.meaning import changes_meaning
from lasrepair.corrector.values.missing import may_be_missing
from lasrepair.corrector.values.text import fold
from lasrepair.v1.table import Column, Ints, Mask, texts

Features = dict[str, np.ndarray]
"""Features as arrays of one length, by name. NaN stands for "does not apply"."""


_DETAILS = len(Proposal._fields[2:])  # All of a proposal but its place and its value.


class Assessor:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self._proposers = [proposer(profile) for proposer in PROPOSERS]

    def assess(self, column: Column, *, fitted: bool, proposing: bool = True) -> Assessment:
        """Assess each value. Unless the column is the `fitted` one, its row counts as one more."""
        profile, values = self.profile, column.values
        ids = np.arange(len(values), dtype=np.int32) if fitted else profile.ids(values)
        counts = profile.count(ids) + (not fitted)
        missing = profile.missing if fitted else profile.is_missing(values)
        filled = np.flatnonzero(~missing & (counts > 0))
        odd = np.zeros(len(values), dtype=bool)
        if not proposing:
            return Assessment(profile, column, ids, counts, missing, odd, [])
        odd[filled] = [profile.is_odd(value) for value in values[filled]]
        # A number or a date that is written as usual is no slip of the pen.
        asked = filled if profile.is_text else np.flatnonzero(odd)
        proposals: dict[tuple[int, str], Proposal] = {}
        for proposer in self._proposers if len(asked) else ():
            for each in proposer(values[asked].tolist(), counts[asked].tolist()):
                place, old = int(asked[each.place]), values[asked[each.place]]
                if (place, each.value) not in proposals and self._keeps_meaning(old, each.value):
                    proposals[place, each.value] = each._replace(place=place)
        for each in signs(profile, values.tolist()):
            proposals.setdefault((each.place, each.value), each)
        ordered = sorted(proposals.values(), key=lambda each: each.place)
        return Assessment(profile, column, ids, counts, missing, odd, ordered)

    def _keeps_meaning(self, old: str, new: str) -> bool:
        if may_be_missing(old):
            return old != new and fold(old) == fold(new)
        return old != new and not changes_meaning(old, new, self.profile.writing)


class Assessment:
    """What a column's values say on their own. Arrays are by distinct value.

    Features are remembered, since every pass asks for the same.
    """

    def __init__(
        self,
        profile: Profile,
        column: Column,
        ids: Ints,
        counts: Ints,
        missing: Mask,
        odd: Mask,
        proposals: list[Proposal],
    ) -> None:
        self.profile, self.column, self.ids, self.counts = profile, column, ids, counts
        self.missing, self.odd, self.proposals = missing, odd, proposals
        self.owners = np.array([each.place for each in proposals], dtype=np.int64)
        self.proposed = texts(each.value for each in proposals)
        self.proposal_table = np.array([each[2:] for each in proposals], float).reshape(
            -1, _DETAILS
        )
        """(proposals, 4): each proposal's error type, change, share and fit."""
        self._of_values: dict[str, dict[str, float]] = {}
        self._of_pairs: dict[tuple[str, str], dict[str, float]] = {}

    def value_features(self, codes: Ints) -> Features:
        used, places = np.unique(codes, return_inverse=True)
        for old in self.column.values[used]:
            if old not in self._of_values:
                self._of_values[old] = value_features(old, self.profile)
        found = _columns([self._of_values[old] for old in self.column.values[used]], places)
        counts = np.where(self.missing[codes], np.nan, self.counts[codes])
        return found | {"old count": counts, "old is odd": self.odd[codes]}

    def pair_features(self, pairs: list[tuple[str, str]], places: Ints) -> Features:
        """The features of the step `pairs[place]`, for each of `places`."""
        for pair in pairs:
            if pair not in self._of_pairs:
                self._of_pairs[pair] = pair_features(*pair, self.profile)
        return _columns([self._of_pairs[pair] for pair in pairs], places)

    @cached_property
    def proposed_shares(self) -> tuple[np.ndarray, np.ndarray]:
        """By error type: the share of the values, and of the rows, that have such a proposal."""
        kinds = self.proposal_table[:, 0].astype(int)
        keys = np.unique(self.owners * len(ErrorType) + kinds)
        owners, kinds = np.divmod(keys, len(ErrorType))
        values = np.bincount(kinds, minlength=len(ErrorType)) / max(len(self.counts), 1)
        return values, np.bincount(kinds, self.counts[owners], len(ErrorType)) / max(
            self.profile.rows, 1
        )


def _columns(records: list[dict[str, float]], places: Ints) -> Features:
    names = dict.fromkeys(chain.from_iterable(dict.fromkeys(map(tuple, records))))
    absent = dict.fromkeys(names, np.nan)
    table = np.array([list((absent | record).values()) for record in records], np.float32)
    return {name: column[places] for name, column in zip(names, table.T, strict=True)}
