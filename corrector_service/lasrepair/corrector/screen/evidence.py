"""All that one pass learns from the fitted table, and what that says of some rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from lasrepair.corrector.census import Census
from lasrepair.corrector.isolation import isolated
from lasrepair.corrector.screen.assessment import Assessment, Assessor
from lasrepair.corrector.screen.blame import Blame
from lasrepair.corrector.screen.computed import Computed, find_computed
from lasrepair.corrector.screen.dependency import Dependency, KeyGroups, Votes
from lasrepair.corrector.screen.discovery import Agreement
from lasrepair.corrector.screen.error_types import OF_THE_VALUE, ErrorType
from lasrepair.corrector.screen.missingness import Missingness
from lasrepair.corrector.screen.note_rows import note_rows
from lasrepair.corrector.screen.profile import Profile
from lasrepair.corrector.screen.rates import Rates
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Column, Floats, Ints, Mask, Table

# Stated priors.
_SURE = 0.9
_LEAST_VOTE = 0.05

_DOUBT_DECIMALS = 3  # So that the last bits of a sum decide nothing.
_MIN_REMEMBERED_COUNT, _MAX_REMEMBERED = 2, 5000  # These bound the memory.


class Assessed:
    """Some rows, with what their values say on their own."""

    def __init__(self, table: Table, columns: list[Assessment], *, fitted: bool) -> None:
        self.table, self.columns, self.fitted = table, columns, fitted
        self.notes = note_rows(self.columns)
        self.missing: list[Mask] = [c.missing[c.column.codes] & ~self.notes for c in self.columns]
        self.ids: list[Ints] = [
            np.where(missing | self.notes, -1, c.ids[c.column.codes])
            for c, missing in zip(self.columns, self.missing, strict=True)
        ]
        """Each cell's value in the fitted table; -1 if it is new, missing, or in a note."""

    @cached_property
    def rows(self) -> Rows:
        """The rows as formulas and derivations read them: only cells that look usual show."""
        usual = [~(c.missing | c.odd)[c.column.codes] & ~self.notes for c in self.columns]
        return Rows(
            self.table, np.column_stack(usual).astype(np.float16), np.full(len(self.notes), -1)
        )


class Survey:
    """What does not change from one pass to the next. It is worked out when first asked for."""

    def __init__(
        self,
        table: Table,
        null_markers: frozenset[str],
        progress: Callable[[float], None] = lambda done: None,
    ) -> None:
        self.failures: dict[int, str] = {}
        """For each column that could not be screened, the kind of fault."""
        self.profiles: list[Profile] = []
        self._assessors: list[Assessor] = []
        columns = []
        for j, (name, column) in enumerate(zip(table.names, table.columns, strict=True)):
            progress(j / len(table.names))
            self.profiles.append(Profile(name, column, null_markers))
            self._assessors.append(Assessor(self.profiles[j]))
            columns.append(self._assess(j, column, fitted=True))
        self.assessed = Assessed(table, columns, fitted=True)
        self.census = Census(table)
        self._computed: dict[int, Computed | None] = {}
        self._missingness: dict[int, Missingness] = {}
        self._of_lone_values: dict[tuple[int, str], Assessment] = {}

    def assess(self, table: Table) -> Assessed:
        """Assess new rows against the fitted columns."""
        columns = [self._assess_new(j, each) for j, each in enumerate(table.columns)]
        return Assessed(table, columns, fitted=False)

    def notes(self) -> list[str]:
        names = self.assessed.table.names
        return [
            f"column {names[j]!r} was not searched for errors: {fault}"
            for j, fault in sorted(self.failures.items())
        ]

    def _assess_new(self, j: int, column: Column) -> Assessment:
        """A lone row mostly holds values that the fitted table has, so theirs are remembered."""
        if len(column.codes) != 1 or len(column.values) != 1:
            return self._assess(j, column, fitted=False)
        if not (found := self._of_lone_values.get(key := (j, column.values[0]))):
            found = self._assess(j, column, fitted=False)
            is_usual = (
                found.counts[0] > _MIN_REMEMBERED_COUNT and not (found.missing | found.odd)[0]
            )
            if is_usual and len(self._of_lone_values) < _MAX_REMEMBERED:
                self._of_lone_values[key] = found
        return found

    def _assess(self, j: int, column: Column, *, fitted: bool) -> Assessment:
        with isolated(j, self.failures if fitted else {}):
            return self._assessors[j].assess(column, fitted=fitted)
        return self._assessors[j].assess(column, fitted=fitted, proposing=False)

    def computed(self, j: int) -> Computed | None:
        if j not in self._computed:
            self._computed[j] = find_computed(j, self.assessed.rows, self.profiles)
        return self._computed[j]

    def missingness(self, j: int) -> Missingness:
        if j not in self._missingness:
            self._missingness[j] = Missingness(j, self.assessed.ids, self.assessed.missing)
        return self._missingness[j]


@dataclass(frozen=True, eq=False)
class Belief:
    """What one pass hands to the next."""

    suspects: Suspects
    weights: Floats | None = None
    """(rows,): 1 less the share of the row's cells that are wrong; None for equal weights."""


class Evidence:
    def __init__(self, survey: Survey, belief: Belief | None) -> None:
        """Without a `belief`, this is the first pass."""
        self.survey, self._belief = survey, belief
        assessed = survey.assessed
        self.rates = Rates(assessed.table, belief.suspects) if belief else None
        self.ids = self._mended_ids()
        # An odd value would make a dependency look looser than it is, and so hide it.
        usual = [
            np.where(np.append(c.odd, False)[ids], -1, ids)
            for c, ids in zip(assessed.columns, self.ids, strict=True)
        ]
        grouped = cache(lambda key: KeyGroups.of(key, self.ids))
        self.dependencies: list[list[Dependency]] = []
        for j, keys in enumerate(Agreement(usual).keys()):
            weights = self.vote_weights(j) if keys else np.zeros(0)
            self.dependencies.append([Dependency(grouped(k), j, self.ids, weights) for k in keys])

    def row_doubts(self, j: int) -> Floats | None:
        """(rows,): how many of the row's other cells are wrong, by its weight."""
        if not self._belief or self._belief.weights is None or not self.rates:
            return None
        in_the_row = len(self.ids) * (1 - self._belief.weights)
        return (in_the_row - self.rates.doubts(j)).clip(min=0).round(_DOUBT_DECIMALS)

    def vote_weights(self, j: int) -> Floats:
        """A row's vote counts by about the probability that its other cells are all right."""
        doubts = self.row_doubts(j)
        if doubts is None:
            return np.ones(len(self.ids[j]), dtype=np.float32)
        return np.maximum(np.exp(-doubts), _LEAST_VOTE).astype(np.float32)

    def _mended_ids(self) -> list[Ints]:
        """The cells' ids, with sure repairs of spelling and format in, and sure nonsense out.

        A repair that a dependency made never is, or the dependency would come to hold by its own
        doing.
        """
        ids = list(self.survey.assessed.ids)
        if self._belief and self.rates:
            found, types = self._belief.suspects, self.rates.types
            mended = (found.confidences >= _SURE) & np.isin(types, OF_THE_VALUE)
            for j in np.unique(found.columns).tolist():
                here, column = found.columns == j, self.survey.assessed.columns[j]
                ids[j] = ids[j].copy()
                if not column.profile.is_text:
                    unreadable = (
                        here & (found.probabilities >= _SURE) & (types == ErrorType.ODD_VALUE)
                    )
                    rows = found.rows[unreadable]
                    ids[j][rows[column.odd[column.column.codes[rows]]]] = -1
                new = column.profile.ids(found.values[here & mended])
                ids[j][found.rows[here & mended][new >= 0]] = new[new >= 0]
        return ids


class Query:
    """Rows to judge: the fitted table's own, or new ones."""

    def __init__(self, evidence: Evidence, table: Table | None = None) -> None:
        self.evidence, survey = evidence, evidence.survey
        self.assessed = survey.assessed if table is None else survey.assess(table)
        self.ids = evidence.ids if table is None else self.assessed.ids
        self.votes: list[list[Votes]] = []
        for j, dependencies in enumerate(evidence.dependencies):
            weights = evidence.vote_weights(j) if table is None and dependencies else None
            self.votes.append([each.votes(self.ids, weights) for each in dependencies])
        self.blame = Blame([each for votes in self.votes for each in votes], self.ids)
