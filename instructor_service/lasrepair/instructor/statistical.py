"""Influence measured on the sketch, scaled so that the default threshold keeps what is useful."""

from collections.abc import Callable

import numpy as np

from lasrepair.instructor.evidence import all_evidence
from lasrepair.instructor.sample import Sample
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Floats

USEFUL = 0.6
"""The least score of a column that informs another, and the default threshold."""
# Stated priors.
_MAX_SOURCES = 12
_FEW_ROWS = 25
_SHARED_ROWS, _NEEDED_Z = (50, 1000), (3, 4)  # The z that is beyond chance grows with the rows.
_MIN_STRENGTH = 0.002
_CHANCE_SPAN = 0.1  # The scores of what may be chance run from 0 to this.
# Derived: the scores of what is beyond chance run from `USEFUL` to just under 1.
_USEFUL_SPAN = 0.39
# These bound the work.
_MIN_ROWS, _MAX_ROWS = 1000, 20_000
_MAX_COMPARISONS = 50_000_000  # Rows times pairs of columns.

_DECIMALS = 3


def statistical_influence(
    snapshot: Snapshot, seed: int = 0, check_cancelled: Callable[[], None] = lambda: None
) -> Floats:
    """(columns, columns): [a, b] is the influence of a on b, from 0 to 1.

    A corrector cannot use a column outside its context, while a spare one costs only time. So
    whatever is beyond chance scores `USEFUL` or more, as does a pair with too few rows to tell.
    """
    size = snapshot.table.shape[1]
    rows = max(_MIN_ROWS, min(_MAX_ROWS, _MAX_COMPARISONS // size**2))
    sample = Sample.of(snapshot, rows, seed)
    known = sample.known.astype(np.float32)
    shared_rows = known.T @ known
    needed = np.interp(shared_rows, _SHARED_ROWS, _NEEDED_Z)
    scores = np.where(shared_rows < _FEW_ROWS, USEFUL, 0.0)
    if shared_rows.max() >= 2:
        for strength, z in all_evidence(sample):
            check_cancelled()
            real = (z >= needed) & (strength > _MIN_STRENGTH)
            own = np.where(real, USEFUL + _USEFUL_SPAN * strength, _CHANCE_SPAN * strength)
            scores = np.maximum(scores, own)
    np.fill_diagonal(scores, 0)
    # Among equals, as for a wholly flagged column, the nearest columns are the best guess.
    distance = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    place = np.lexsort((distance, -scores), axis=0).argsort(axis=0)
    return np.round(np.where(place < _MAX_SOURCES, scores, scores / 2), _DECIMALS)
