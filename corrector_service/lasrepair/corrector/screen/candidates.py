"""The cells of one column that are worth asking about, and the candidates for each."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lasrepair.corrector.arrays import ranks_in_runs
from lasrepair.corrector.screen.error_types import OF_THE_VALUE, ErrorType
from lasrepair.corrector.screen.evidence import Query
from lasrepair.corrector.screen.shifts import shifts
from lasrepair.corrector.values.dates import DateFormat
from lasrepair.corrector.values.doubt import may_undo_intent
from lasrepair.corrector.values.missing import may_be_missing
from lasrepair.corrector.values.numbers import NumberFormat
from lasrepair.corrector.values.times import TimeFormat
from lasrepair.v1.table import Column, Floats, Ints, Mask, Texts

_MAX_MISSING_SHARE = 0.7  # In an emptier column, a blank is not worth asking about.
_STRICT_KINDS = NumberFormat.KIND, DateFormat.KIND, TimeFormat.KIND
_NO_DETAILS = 0, np.nan, np.nan


class _Part(NamedTuple):
    rows: Ints
    values: Texts
    details: Floats
    """(entries, 4): each entry's error type, change, share and fit."""


class Candidates:
    """A *case* is a cell, and an *entry* is one new value for it. Entries are in case order.

    With no case, it has only its length.
    """

    def __init__(self, query: Query, j: int) -> None:
        self.query, self.j = query, j
        self.assessment = assessment = query.assessed.columns[j]
        self._codes = assessment.column.codes
        self._missing = query.assessed.missing[j]
        doubted = assessment.odd | assessment.missing & (
            assessment.profile.missing_share <= _MAX_MISSING_SHARE
        )
        doubted[assessment.owners] = True
        suspected = doubted[self._codes] & ~query.assessed.notes
        parts = [self._of_values(suspected), *self._of_shifts(), *self._of_keys(suspected)]
        for part in parts:
            suspected[part.rows] = True
        self.rows: Ints = np.flatnonzero(suspected & ~query.assessed.notes)
        if not len(self.rows):
            return
        self.old: Ints = self._codes[self.rows]
        self.computed = self._computed()
        """(cases,): what a formula or a derivation makes of the row, or None."""
        given = np.not_equal(self.computed, np.array(None))
        parts.append(self._predicted(self.rows[given], self.computed[given]))
        self._merge(parts)

    def __len__(self) -> int:
        return len(self.rows)

    def may_undo_intent(self, entries: Ints) -> Mask:
        """Whether each entry changes what its writer may have meant, such as a unit or a name."""
        writing = self.assessment.profile.writing
        found: Mask = np.isin(self.types[entries], OF_THE_VALUE)
        olds = self.assessment.column.values[self.old[self.case[entries[found]]]]
        steps = list(zip(olds, self.new.values[self.new.codes[entries[found]]], strict=True))
        undoes = {step: may_undo_intent(*step, writing) for step in set(steps)}
        found[found] = [undoes[step] for step in steps]
        return found

    def _merge(self, parts: list[_Part]) -> None:
        """Keep one entry for each case and value, with the details of the first part with it."""
        rows, values, details = map(np.concatenate, zip(*parts, strict=True))
        self.new = Column.of(values.tolist())
        olds = self.assessment.column.values[self._codes[rows]]
        usable = np.flatnonzero((values != olds) & ~self.query.assessed.notes[rows])
        keys = rows[usable].astype(np.int64) * len(self.new.values) + self.new.codes[usable]
        kept = usable[np.unique(keys, return_index=True)[1]]
        self.case: Ints = np.searchsorted(self.rows, rows[kept])
        self.new = Column(self.new.values, self.new.codes[kept])
        self.new_ids: Ints = self.assessment.profile.ids(self.new.values)[self.new.codes]
        self.details: Floats = details[kept]
        self.types: Ints = self.details[:, 0].astype(np.int64)

    def _of_values(self, suspected: Mask) -> _Part:
        assessment, rows = self.assessment, np.flatnonzero(suspected)
        starts = np.searchsorted(assessment.owners, np.arange(len(assessment.odd) + 1))
        rows = np.repeat(rows, np.diff(starts)[self._codes[rows]])
        proposals = starts[self._codes[rows]] + ranks_in_runs(rows)
        return _Part(rows, assessment.proposed[proposals], assessment.proposal_table[proposals])

    def _of_shifts(self) -> Iterator[_Part]:
        for rows, values, _ in shifts(self.query.assessed.columns, self.j):
            if len(rows):
                details = np.tile([ErrorType.COLUMN_SHIFT, *_NO_DETAILS], (len(rows), 1))
                yield _Part(rows, values, details)

    def _of_keys(self, suspected: Mask) -> Iterator[_Part]:
        for votes in self.query.votes[self.j]:
            rows, ids = votes.challenges(suspected)
            if (asked := suspected[rows] | ~self._missing[rows]).any():
                yield self._predicted(rows[asked], self.assessment.profile.values[ids[asked]])

    def _computed(self) -> Texts:
        """Each case's computed value; None unless its cell is missing, odd or wrongly signed."""
        assessment, found = self.assessment, np.full(len(self.rows), None, dtype=object)
        wanted = assessment.missing | assessment.odd
        wanted[assessment.owners[assessment.proposal_table[:, 0] == ErrorType.SIGN]] = True
        if (asked := wanted[self.old]).any() and (
            computed := self.query.evidence.survey.computed(self.j)
        ):
            found[asked] = computed.values(self.query.assessed.rows.take(self.rows[asked]))
        return found

    def _predicted(self, rows: Ints, values: Texts) -> _Part:
        """Entries that the row predicts, less null words and ill-formed numbers and dates."""
        new = Column.of(values.tolist())
        found = self.assessment.profile.writing.format
        unfit = [
            may_be_missing(v) or (found.KIND in _STRICT_KINDS and not found.meanings(v))
            for v in new.values
        ]
        kept = ~np.array(unfit, bool)[new.codes]
        details = np.tile([ErrorType.BROKEN_DEPENDENCY, *_NO_DETAILS], (kept.sum(), 1))
        details[self._missing[rows[kept]], 0] = ErrorType.MISSING_VALUE
        return _Part(rows[kept], values[kept], details)
