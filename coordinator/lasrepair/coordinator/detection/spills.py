"""A value that slid into the next cell, and left its own blank."""

from collections.abc import Sequence

import numpy as np

from lasrepair.coordinator.detection.profile import Profile, Reading
from lasrepair.coordinator.detection.verdicts import Signal, Verdicts
from lasrepair.v1.table import Ints, Table


def judge_spills(
    table: Table, readings: Sequence[Reading], profiles: Sequence[Profile], j: int, cells: Verdicts
) -> None:
    """Suspect both cells of each spill, so far as they are in column `j`."""
    for other in (j - 1, j + 1):
        if 0 <= other < len(readings) and (readings[j].missing != readings[other].missing).any():
            name = table.names[other]
            took = _spills(table, readings, profiles, j, other)
            cells.suspect(took, 0.9, Signal.SYSTEMATIC, f"it holds the value that {name} lacks")
            lost = _spills(table, readings, profiles, other, j)
            cells.suspect(lost, 0.9, Signal.SYSTEMATIC, f"its value seems to be in {name}")


def _spills(
    table: Table, readings: Sequence[Reading], profiles: Sequence[Profile], full: int, empty: int
) -> Ints:
    """The rows in which `empty` is missing, and `full` has one of its values on that side."""
    rows = np.flatnonzero(readings[empty].missing & ~readings[full].missing)
    if not len(rows) or profiles[empty].missing_share > 0.25:
        return rows[:0]
    column, index, counts = (
        table.columns[full].take(rows),
        profiles[empty].index,
        profiles[empty].counts,
    )
    ends = (_end(value, last=empty > full) for value in column.values)
    spilled = np.array([len(end) > 1 and end in index and counts[index[end]] > 2 for end in ends])
    return np.asarray(rows[spilled[column.codes]])


def _end(value: str, *, last: bool) -> str:
    words = value.rsplit(maxsplit=1) if last else value.split(maxsplit=1)
    return words[last] if len(words) == 2 else ""
