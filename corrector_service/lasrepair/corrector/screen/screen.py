"""One pass of the screen: from a table and what the last pass believed, to the cells in doubt."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lasrepair.corrector.isolation import isolated
from lasrepair.corrector.screen.candidates import Candidates
from lasrepair.corrector.screen.confirmed import Confirmed
from lasrepair.corrector.screen.discovery import Key
from lasrepair.corrector.screen.error_types import OF_THE_VALUE, ErrorType
from lasrepair.corrector.screen.evidence import Belief, Evidence, Query, Survey
from lasrepair.corrector.screen.false_slips import false_slips
from lasrepair.corrector.screen.features import Described
from lasrepair.corrector.screen.forest import shipped
from lasrepair.corrector.screen.judgement import (
    LABELS,
    probabilities,
    rounded,
    stronger,
    suspects_of,
    with_whole_shifts,
)
from lasrepair.corrector.screen.labels import Calibration, ColumnLabels, TaughtRules
from lasrepair.corrector.screen.merged import without_merged
from lasrepair.corrector.screen.stated import Stated
from lasrepair.serving.rules import Rules
from lasrepair.v1.snapshot import Labels, Snapshot
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Floats

_NEGLIGIBLE = -3.0  # Log-odds.

Scorer = Callable[[Described], Floats]
"""The log-odds of each line against the old value."""
Progress = Callable[[float], None]


def shipped_scorer(described: Described) -> Floats:
    return shipped().log_odds(described.features)


@dataclass(frozen=True, eq=False)
class _Taught:
    """What the user's labels and stated dependencies say of one column."""

    calibration: Calibration | None
    sources: tuple[Callable[[Query], Suspects], ...]


class Screen:
    def __init__(
        self,
        survey: Survey,
        labels: Labels,
        rules: Rules,
        belief: Belief | None,
        scorer: Scorer = shipped_scorer,
        also: Callable[[Query, int], Suspects] = lambda query, j: Suspects(),
    ) -> None:
        """Without a `belief`, this is the first pass. `also` gives more suspects in a column."""
        self.names, self._also = survey.assessed.table.names, also
        self._labels, self._rules, self._scorer = labels, rules, scorer
        self._evidence = Evidence(survey, belief)
        self._own: Query | None = None
        self._taught: dict[int, _Taught] = {}

    def own_rows(self, given: Snapshot, progress: Progress = lambda done: None) -> Suspects:
        """The fitted table's suspects. `given` is that table, with the user's flags."""
        return self._judge(self._own_query(), given, self._rules, progress)

    def new_rows(self, given: Snapshot, *, fill_blanks: bool = False) -> Suspects:
        """Each row is judged alone, against the fitted table."""
        rules = replace(self._rules, fill_blanks=self._rules.fill_blanks or fill_blanks)
        return self._judge(Query(self._evidence, given.table), given, rules, lambda done: None)

    def _judge(self, query: Query, given: Snapshot, rules: Rules, progress: Progress) -> Suspects:
        parts, width = [], given.table.shape[1]
        for j in sorted(set(range(width)) - rules.protected):
            progress(j / width)
            with isolated(j, self._evidence.survey.failures if query.assessed.fitted else {}):
                parts.append(self._column(query, j, given, rules))
        found = with_whole_shifts(Suspects.joined(parts), width)
        for j in sorted(rules.merged):
            found = without_merged(found, query, j)
        return rounded(found)

    def _column(self, query: Query, j: int, given: Snapshot, rules: Rules) -> Suspects:
        stated = Stated.of(query, j, rules, given)
        found = self._by_the_forest(query, j, stated)
        for more in [
            self._also(query, j),
            *(source(query) for source in self._taught_of(j).sources),
        ]:
            found = stronger(found, more)
        return _with_labels(stated.applied(found, query, j), given, j)

    def _by_the_forest(self, query: Query, j: int, stated: Stated) -> Suspects:
        if not len(candidates := Candidates(query, j)):
            return Suspects()
        described = Described(candidates)
        log_odds = self._log_odds(described)
        if calibration := self._taught_of(j).calibration:
            shares = calibration.probabilities(described, log_odds)
        else:
            shares = probabilities(log_odds, described.case)
        return suspects_of(described, shares, np.isin(candidates.rows, stated.rows))

    def _log_odds(self, described: Described) -> Floats:
        possible, c = described.is_allowed, described.candidates
        if allowed := self._rules.allowed.get(c.j):
            possible[: len(c.case)] &= np.array([v in allowed for v in c.new.values], bool)[
                c.new.codes
            ]
            inside = np.array([value in allowed for value in c.assessment.column.values], bool)
            of_the_value = np.isin(described.types, [ErrorType.ODD_VALUE, *OF_THE_VALUE])
            possible &= ~(inside[c.old][described.case] & of_the_value)
        log_odds = np.where(possible, self._scorer(described), -np.inf)
        likely = np.flatnonzero(log_odds[: len(c.case)] > _NEGLIGIBLE)
        log_odds[false_slips(described, likely)] = -np.inf
        return log_odds

    def _own_query(self) -> Query:
        self._own = self._own or Query(self._evidence)
        return self._own

    def _taught_of(self, j: int) -> _Taught:
        if j not in self._taught:
            self._taught[j] = self._teach(j)
        return self._taught[j]

    def _labels_of(self, j: int) -> ColumnLabels:
        here = self._labels.cells.columns == j
        old = self._evidence.survey.assessed.table.at(self._labels.cells[here])
        return ColumnLabels(self._labels.cells.rows[here], old, self._labels.values[here])

    @cached_property
    def _confirmed(self) -> dict[int, Confirmed]:
        labelled = np.unique(self._labels.cells.columns).tolist()
        return Confirmed.by_labels(self._evidence, {j: self._labels_of(j) for j in labelled})

    def _teach(self, j: int) -> _Taught:
        evidence, labels = self._evidence, self._labels_of(j)
        stated = (Key(key) for key, target in self._rules.dependencies if target == j)
        sources = [Confirmed.stated(evidence, key, j, labels).suspects for key in stated]
        if not len(labels.rows):
            return _Taught(None, tuple(sources))
        if confirmed := self._confirmed.get(j):
            sources.append(confirmed.suspects)
        rules = TaughtRules(evidence.survey.profiles[j], labels)
        calibration = None
        if len(candidates := Candidates(self._own_query(), j)):
            described = Described(candidates)
            calibration = Calibration(described, self._log_odds(described), labels)
        return _Taught(calibration, (*sources, lambda query: rules.suspects(query, j)))


def _with_labels(found: Suspects, given: Snapshot, j: int) -> Suspects:
    """The suspects as labels correct them: a labelled cell is wrong only if its label differs."""
    if not (here := given.labels.cells.columns == j).any():
        return found
    cells, values = given.labels.cells[here], given.labels.values[here]
    differs = given.table.at(cells) != values
    rows, ones = cells.rows[differs], np.ones(differs.sum())
    # It keeps the type of error that the screen saw, so that it counts towards that type's rate.
    seen = dict(zip(found.rows.tolist(), found.error_types, strict=True)) if len(rows) else {}
    types = np.array(
        [seen.get(row, LABELS[ErrorType.LIKE_A_LABEL]) for row in rows.tolist()], dtype=object
    )
    reasons = np.full(len(rows), "its label differs", dtype=object)
    labelled = Suspects(
        rows, cells.columns[differs], ones, values[differs], ones, 0 * ones, types, reasons
    )
    return Suspects.joined([found[~np.isin(found.rows, cells.rows)], labelled])
