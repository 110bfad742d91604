"""How good a repair is, measured against the clean table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rapidfuzz.distance import Levenshtein

from lasrepair.errors import InputError
from lasrepair.v1.table import Table, Texts


@dataclass(frozen=True, kw_only=True)
class Scores:
    """How good a repair is. Cells are compared as exact text. A divisor of 0 counts as 1."""

    precision: float
    """The share of the changed cells that are now right."""
    recall: float
    """The share of the wrong cells that are now right."""
    f1: float
    """The harmonic mean of precision and recall."""
    edr: float
    """Error drop rate: (errors - remaining) / errors."""
    rdrr: float
    """Record distance reduction rate: the same, of the normalised edit distance to the truth."""
    errors: int
    """Wrong cells in the dirty table."""
    changed: int
    """Cells that the repair changed."""
    remaining: int
    """Wrong cells in the repaired table."""
    damaged: int
    """Cells that were right and have been changed."""


def score(dirty: Table, clean: Table, repaired: Table) -> Scores:
    """Rows are matched by position. So are columns, unless the same names come in another order."""
    errors = changed = right = remaining = damaged = 0
    before = after = 0.0
    columns = (_aligned(clean, dirty, "clean"), _aligned(repaired, dirty, "repaired"))
    for j, (c, r) in enumerate(zip(*columns, strict=True)):
        old, truth = dirty.columns[j].cells(), clean.columns[c].cells()
        new = repaired.columns[r].cells()
        was_wrong, is_changed, is_wrong = old != truth, old != new, new != truth
        errors += int(was_wrong.sum())
        changed += int(is_changed.sum())
        right += int((is_changed & ~is_wrong).sum())
        remaining += int(is_wrong.sum())
        damaged += int((is_changed & ~was_wrong).sum())
        before += _distance(old[was_wrong], truth[was_wrong])
        after += _distance(new[is_wrong], truth[is_wrong])
    return Scores(
        precision=right / max(changed, 1),
        recall=right / max(errors, 1),
        f1=2 * right / max(changed + errors, 1),
        # With no errors to begin with, each damaged cell counts as -1 rather than being hidden.
        edr=(errors - remaining) / max(errors, 1),
        rdrr=(before - after) / (before or 1),
        errors=errors,
        changed=changed,
        remaining=remaining,
        damaged=damaged,
    )


def _distance(values: Texts, truths: Texts) -> float:
    """N times the paper's AED. N cancels in RDRR."""
    return float(np.sum(list(map(Levenshtein.normalized_distance, values, truths))))


def _aligned(table: Table, dirty: Table, what: str) -> Sequence[int]:
    if table.shape != dirty.shape:
        raise InputError(
            f"the {what} table has {table.shape[0]} rows and {table.shape[1]} columns, but the "
            f"dirty one has {dirty.shape[0]} and {dirty.shape[1]}; they must have the same shape"
        )
    if set(table.names) == set(dirty.names):
        return [table.names.index(name) for name in dirty.names]
    return range(table.shape[1])
