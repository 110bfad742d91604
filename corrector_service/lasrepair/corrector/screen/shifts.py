"""Column shifts: a value that slid into the next cell, and left its own blank."""

from collections.abc import Iterator, Sequence

import numpy as np

from lasrepair.corrector.screen.assessment import Assessment
from lasrepair.v1.table import Ints, Texts, texts

# These only bound what is looked at.
_MAX_MISSING_SHARE = 0.5
_MIN_COUNT = 2


def shifts(columns: Sequence[Assessment], j: int) -> Iterator[tuple[Ints, Texts, int]]:
    """Rows, the value that each would get back in column j, and the neighbouring column."""
    for other in j - 1, j + 1:
        if 0 <= other < len(columns):
            rows, kept, _ = _slid(columns[j], columns[other], last=other > j)
            yield rows, kept, other
            rows, _, lost = _slid(columns[other], columns[j], last=j > other)
            yield rows, lost, other


def _slid(full: Assessment, empty: Assessment, *, last: bool) -> tuple[Ints, Texts, Texts]:
    """The rows in which `full` ends, on that side, in a value that `empty` lacks; and its parts."""
    if not empty.missing.any() or empty.profile.missing_share > _MAX_MISSING_SHARE:
        return np.zeros(0, dtype=np.int64), texts(()), texts(())
    rows = np.flatnonzero(empty.missing[empty.column.codes] & ~full.missing[full.column.codes])
    cells = full.column.take(rows)
    parts = [
        value.rpartition(" ")[::2] if last else value.partition(" ")[::-2] for value in cells.values
    ]
    kept, lost = texts(part[0].strip() for part in parts), texts(part[1] for part in parts)
    known = empty.profile.count(empty.profile.ids(lost)) >= _MIN_COUNT
    found = (known & (kept != "") & ~empty.profile.is_missing(lost))[cells.codes]
    return rows[found], kept[cells.codes[found]], lost[cells.codes[found]]
