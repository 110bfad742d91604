"""Opening a detector of format 1, which holds counts and hand-set scores, not the table.

The scores are dropped. The table is rebuilt as nearly as can be, and is screened like any other:
the saved corrector has its unflagged cells, and the detector's counts say what the others held.
"""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from pydantic import ConfigDict, TypeAdapter

from lasrepair.corrector.arrays import locate
from lasrepair.corrector.screen.error_types import ErrorType
from lasrepair.corrector.screen.evidence import Belief, Query, Survey
from lasrepair.corrector.screen.judgement import LABELS, MAX_PROBABILITY
from lasrepair.corrector.screen.screen import Screen
from lasrepair.corrector.stored_text import Arrays
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.serving.errors import DataLossError
from lasrepair.serving.limits import Limits
from lasrepair.serving.stored_detector import DAMAGED, Heading
from lasrepair.v1.snapshot import Labels, Snapshot
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Column, Table, Texts, texts

_START, _END = "\x02", "\x03"
_RUNS = {"9": "[0-9]+", "A": "[A-Z]+", "a": "[a-z\x80-\U0010ffff]+"}
_REASON = "it looks like cells that the labels corrected"


@dataclass(frozen=True)
class _LabelledErrors:
    """What labels taught: wrong values, and pieces of a wrong shape, each with its probability."""

    wrong: dict[str, float] = field(default_factory=dict)
    marks: dict[str, float] = field(default_factory=dict)

    def probability(self, text: str) -> float:
        shape = text
        for mark, run in _RUNS.items():
            shape = re.sub(run, mark, shape)
        found = [p for mark, p in self.marks.items() if mark in _START + shape + _END]
        return float(np.clip(max([self.wrong.get(text, 0), *found]), 0, MAX_PROBABILITY))


@dataclass(frozen=True)
class _Profile:
    vocabulary: list[str]
    """The values that repeat."""
    counts: list[int]
    lessons: _LabelledErrors  # The stored key.


@dataclass(frozen=True)
class _Document:
    __pydantic_config__ = ConfigDict(allow_inf_nan=False)

    profiles: list[_Profile]
    dependencies: list[tuple[tuple[int, ...], int, bool, object]]


def restored_screen(heading: Heading, arrays: Arrays, known: Rows | None) -> Screen:
    try:
        document = TypeAdapter(_Document).validate_json(arrays["document"].tobytes())
        table = _table(heading, document, arrays, known)
    except (ValueError, LookupError, TypeError, OverflowError):
        raise DataLossError(DAMAGED) from None
    survey, rules = Survey(table, heading.rules.null_markers), heading.rules
    belief = Belief(Screen(survey, Labels(), rules, None).own_rows(Snapshot(table)))
    errors = [profile.lessons for profile in document.profiles]
    return Screen(
        survey, Labels(), rules, belief, also=lambda query, j: _taught(errors[j], query, j)
    )


def _table(heading: Heading, document: _Document, arrays: Arrays, known: Rows | None) -> Table:
    profiles = document.profiles
    size = len(known) if known else max(sum(profile.counts) for profile in profiles)
    if len(profiles) != len(heading.names) or not all(
        0 <= n <= Limits.max_rows for p in profiles for n in (*p.counts, sum(p.counts))
    ):
        raise ValueError("the counts do not fit a table")
    cells: list[Texts] = []
    for j, profile in enumerate(profiles):
        own = np.full(size, None, dtype=object)
        if known:
            trusted = known.trust[:, j] == 1
            own[trusted] = known.table.columns[j].cells()[trusted]
        else:
            _follow_dependencies(j, own, cells, document, arrays)
        cells.append(_filled(own, profile, known.table.columns[j].values if known else texts(())))
    return Table(heading.names, tuple(Column.of(own.tolist()) for own in cells))


def _follow_dependencies(
    j: int, own: Texts, cells: list[Texts], document: _Document, arrays: Arrays
) -> None:
    """Fill column j from its key: as many rows of each group as agreed take their old value."""
    for number, (key, target, _, _) in enumerate(document.dependencies):
        if target == j and len(key) == 1 and 0 <= key[0] < j:
            index = {value: i for i, value in enumerate(document.profiles[key[0]].vocabulary)}
            ids = np.array([index.get(value, -1) for value in cells[key[0]]], dtype=np.int64)
            groups, found = locate(arrays[f"{number}.keys"], ids)
            expected, room = arrays[f"{number}.expected"], arrays[f"{number}.agreeing"].copy()
            for row in np.flatnonzero(found).tolist():
                if expected[group := groups[row]] >= 0 and room[group] > 0:
                    own[row], room[group] = (
                        document.profiles[j].vocabulary[expected[group]],
                        room[group] - 1,
                    )
            return


def _filled(own: Texts, profile: _Profile, seen: Texts) -> Texts:
    """The column with its holes filled: by leftover values in no telling order, then by blanks."""
    counts: Counter[str] = Counter(dict(zip(profile.vocabulary, profile.counts, strict=True)))
    counts.update(value for value in dict.fromkeys(seen.tolist()) if value not in counts)
    left = list((counts - Counter(own.tolist())).elements())
    holes = np.random.default_rng(len(left)).permutation(
        np.flatnonzero(np.equal(own, np.array(None)))
    )
    own[holes] = texts([*left, *[""] * len(holes)][: len(holes)])
    return own


def _taught(errors: _LabelledErrors, query: Query, j: int) -> Suspects:
    """The cells of column j that look like labelled errors. The corrector has their rewrites."""
    if not (errors.wrong or errors.marks):
        return Suspects()
    column = query.assessed.table.columns[j]
    chances = np.array([errors.probability(value) for value in column.values])[column.codes]
    rows = np.flatnonzero((chances > 0) & ~query.assessed.notes & ~query.assessed.missing[j])
    size, wrong = len(rows), chances[rows]
    types, reasons = (
        LABELS[np.full(size, ErrorType.LIKE_A_LABEL)],
        np.full(size, _REASON, dtype=object),
    )
    return Suspects(
        rows,
        np.full(size, j),
        wrong,
        column.take(rows).cells(),
        np.zeros(size),
        wrong,
        types,
        reasons,
    )
