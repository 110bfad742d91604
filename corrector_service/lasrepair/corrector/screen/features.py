"""The numbers that the forest reads: for each entry, and for each case's "some other value"."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from lasrepair.corrector.arrays import sums
from lasrepair.corrector.screen.assessment import Features
from lasrepair.corrector.screen.candidates import Candidates
from lasrepair.corrector.screen.error_types import FAMILY, OF_THE_VALUE, ErrorType, families
from lasrepair.v1.table import Floats, Ints, Mask

_LEAST_RATE = 0.0005
_MAX_GAPS_IN_A_COPY = 0.02  # A stated prior.


class Described:
    """The features of a column's candidates, in *lines*.

    The lines are the entries, and then one for each case: that a value not proposed is right.
    """

    def __init__(self, candidates: Candidates) -> None:
        self.candidates = candidates
        entries, cases = len(candidates.case), len(candidates)
        self.case: Ints = np.append(candidates.case, np.arange(cases))
        self.missing = candidates.assessment.missing[candidates.old]
        """(cases,): whether the cell lacks a value."""
        self.types = np.append(candidates.types, self.missing * ErrorType.MISSING_VALUE)
        self._strengths = self._strengths_of(candidates.rows[candidates.case], candidates.new_ids)
        self.key: Ints = np.where(
            self._strengths.max(axis=0) > 0, self._strengths.argmax(axis=0) - 1, -1
        )
        """(entries,): which of the column's dependencies supports the value most, or -1."""
        self.is_computed = candidates.computed[candidates.case] == candidates.new.cells()
        of_cases = self._of_cases()
        of_entries = self._of_values() | self._of_keys() | self._of_computed()
        self.features: Features = {
            **{name: values.astype(np.float32)[self.case] for name, values in of_cases.items()},
            **_placed(of_entries, np.arange(entries), entries + cases),
            **self._of_types(),
        }
        if {"key hold", "table rate"} <= self.features.keys():
            exceptions, errors = 1 - self.features["key hold"], self.features["table rate"]
            self.features["exceptions over errors"] = (exceptions + _LEAST_RATE) / (
                errors + _LEAST_RATE
            )

    @property
    def is_settled(self) -> Mask:
        """(entries,): whether a formula, a derivation or a key that holds gives the value."""
        votes = self.candidates.query.votes[self.candidates.j]
        holds = np.array([*(each.dependency.holds for each in votes), False])
        fills = np.array([*(each.dependency.fills for each in votes), False])
        blank = self.missing[self.candidates.case]
        settled: Mask = self.is_computed | np.where(blank, fills[self.key], holds[self.key])
        return settled

    def is_only_suggested(self, entries: Ints) -> Mask:
        """Whether each entry is unsettled and may undo an intent, or copies into a gappy column.

        Two columns that agree where both are filled may record different things, as two sources do.
        """
        c, types = self.candidates, self.candidates.types[entries]
        doubtful = (types == ErrorType.SIGN) | c.may_undo_intent(entries)
        found: Mask = doubtful & ~self.is_settled[entries]
        if self.is_computed.any() and c.assessment.profile.missing_share > _MAX_GAPS_IN_A_COPY:
            computed = c.query.evidence.survey.computed(c.j)
            if computed and len(computed.predictor.inputs) == 1:
                found |= self.is_computed[entries] & ~np.isin(types, OF_THE_VALUE)
        return found

    @property
    def is_allowed(self) -> Mask:
        """(lines,): whether it may stand. Filling a blank or changing a meaning must be settled."""
        c, entries = self.candidates, len(self.candidates.case)
        meant = self.features.get("changes meaning", np.zeros(entries))[:entries] == 1
        exempt = np.isin(c.types, (ErrorType.COLUMN_SHIFT, ErrorType.SIGN))
        allowed = self.is_settled | exempt | ~(meant | self.missing[c.case])
        # That a value is near another is no sign that some third value is right.
        predicted = sums(c.case, c.types >= ErrorType.SIGN, len(c)) > 0
        return np.append(allowed, self.missing | c.assessment.odd[c.old] | predicted)

    def _of_cases(self) -> Features:
        c = self.candidates
        query, profile = c.query, c.assessment.profile
        found = {name: np.full(len(c), value) for name, value in profile.features.items()}
        found |= c.assessment.value_features(c.old) | query.blame.of_cells(c.j, c.rows)
        found["old share"] = found["old count"] / max(profile.rows, 1)
        found["candidates"] = np.bincount(c.case, minlength=len(c))
        found["old key strength"] = self._strengths_of(c.rows, query.assessed.ids[c.j][c.rows]).max(
            axis=0
        )
        found["best key strength"] = _most(c.case, self._strengths.max(axis=0), len(c))
        found["best count"] = _most(c.case, profile.count(c.new_ids), len(c))
        found["best type"] = len(ErrorType) - _most(c.case, len(ErrorType) - c.types, len(c))
        shifted = sums(c.case, c.types == ErrorType.COLUMN_SHIFT, len(c)) > 0
        computed = sums(c.case, self.is_computed, len(c)) > 0
        found[FAMILY] = families(self.missing, found["best type"], shifted, computed)
        found["best change"] = _most(c.case, c.details[:, 1], len(c))
        if query.assessed.fitted and (doubts := query.evidence.row_doubts(c.j)) is not None:
            found["row doubt"] = doubts[c.rows]
            found["row doubt lift"] = doubts[c.rows] / (doubts.mean() + 1 / len(doubts))
        if len(blank := np.flatnonzero(self.missing)):
            assessed, missingness = query.assessed, query.evidence.survey.missingness(c.j)
            blanks = missingness.features(
                assessed.ids, assessed.missing, c.rows[blank], fitted=assessed.fitted
            )
            found |= _placed(blanks, blank, len(c))
        return found

    def _of_values(self) -> Features:
        c = self.candidates
        width = max(len(c.new.values), 1)
        keys, places = np.unique(
            c.old[c.case].astype(np.int64) * width + c.new.codes, return_inverse=True
        )
        pairs = list(
            zip(c.assessment.column.values[keys // width], c.new.values[keys % width], strict=True)
        )
        counts = c.assessment.profile.count(c.new_ids)
        found = c.assessment.pair_features(pairs, places) | {
            "change": c.details[:, 1],
            "reading share": c.details[:, 2],
            "reading fit": c.details[:, 3],
            "new count": counts,
            "new share": counts / max(c.assessment.profile.rows, 1),
            "count ratio": np.where(
                self.missing[c.case], np.nan, counts / c.assessment.counts[c.old[c.case]]
            ),
        }
        if rates := c.query.evidence.rates:
            found |= {
                name: values[places] for name, values in rates.recurrences(c.j, pairs).items()
            }
        # A new row gets these even if no row of its batch has edits, so that batches do not matter.
        if "edits" in found or not c.query.assessed.fitted:
            edits = np.nan_to_num(found.get("edits", np.zeros(len(c.case))))
            nearest = -_most(c.case, -edits, len(c), -np.inf)[c.case]
            found["edits over the nearest"] = edits - nearest
            found["candidates as near"] = sums(c.case, edits == nearest, len(c))[c.case]
        return found

    def _of_keys(self) -> Features:
        c = self.candidates
        rows, size = c.rows[c.case], len(c.case)
        found: Features = {
            "key strength": self._strengths.max(axis=0),
            "key strengths": self._strengths.sum(axis=0),
        }
        found |= c.query.blame.of_new_keys(c.j, rows, c.new_ids)
        kept = c.query.blame.of_cells(c.j, rows)["as a key keeps"]
        found["new as a key gains"] = found["new as a key keeps"] - kept
        if holding := [each for each in c.query.votes[c.j] if each.dependency.holds]:
            widest = max(holding, key=lambda each: each.dependency.reach)
            grouped = np.where(widest.others(rows) > 0, 1, np.nan)
            found["widest key share for new"] = grouped * widest.support(rows, c.new_ids)[1]
            found["widest key votes"] = grouped * widest.others(rows)
        parts = []
        for k, votes in enumerate(c.query.votes[c.j]):
            if len(here := np.flatnonzero(self.key == k)):
                own = votes.features(rows[here], c.new_ids[here]) | c.query.blame.of_key(
                    votes, rows[here]
                )
                parts.append((own, here))
        return found | _gathered(parts, size)

    def _of_computed(self) -> Features:
        c = self.candidates
        if not self.is_computed.any() or not (computed := c.query.evidence.survey.computed(c.j)):
            return {}
        found = {"computed hold": computed.hold, "computed trials": computed.trials}
        return {name: np.where(self.is_computed, value, np.nan) for name, value in found.items()}

    def _of_types(self) -> Features:
        c = self.candidates
        fitted = c.query.evidence.survey.assessed.columns[c.j]
        values, rows = fitted.proposed_shares
        found: Features = {
            "error type": self.types,
            "is other": np.arange(len(self.case)) >= len(c.case),
            "values with the type": values[self.types],
            "rows with the type": rows[self.types],
        }
        if rates := c.query.evidence.rates:
            found |= rates.features(c.j, c.assessment.ids[c.old][self.case], self.types)
            found["column hit rate"] = found["column rate of the type"] / (
                rows[self.types] + 1 / max(fitted.profile.rows, 1)
            )
        return found

    def _strengths_of(self, rows: Ints, ids: Ints) -> Floats:
        """(1 + dependencies, rows): a line of 0, then each dependency's support for the value."""
        c = self.candidates
        return np.array([np.zeros(len(rows)), *(v.strength(rows, ids) for v in c.query.votes[c.j])])


def _most(groups: Ints, amounts: np.ndarray, size: int, least: float = 0) -> Floats:
    found = np.full(size, float(least))
    np.maximum.at(found, groups, amounts)
    return found


def _placed(features: Features, places: Ints, size: int) -> Features:
    return _gathered([(features, places)], size)


def _gathered(parts: Iterable[tuple[Features, Ints]], size: int) -> Features:
    """Each part's features at its places, and NaN elsewhere."""
    found: Features = {}
    for features, places in parts:
        for name, values in features.items():
            if name not in found:
                found[name] = np.full(size, np.nan, dtype=np.float32)
            found[name][places] = values
    return found
