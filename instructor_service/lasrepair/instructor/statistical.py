"""Influence measured on the sketch, scaled so that the default threshold keeps what is useful."""

from collections.abc import Callable

import numpy as np

from lasrepair.instructor.evidence import all_evidence
from lasrepair.instructor.sample import Sample
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Floats

USEFUL = 0.6
"""The least score of a column that informs another, and the default threshold."""
_MAX_SOURCES = 12
_FEW_ROWS = 25


def statistical_influence(
    snapshot: Snapshot, seed: int = 0, check_cancelled: Callable[[], None] = lambda: None
) -> Floats:
    """(columns, columns): [a, b] is the influence of a on b, from 0 to 1.

    A corrector cannot use a column outside its context, while a spare one costs only time. So
    whatever is beyond chance scores `USEFUL` or more, as does a pair with too few rows to tell.
    """
    size = snapshot.table.shape[1]
    sample = Sample.of(snapshot, max(1000, min(20_000, 50_000_000 // size**2)), seed)
    known = sample.known.astype(np.float32)
    shared_rows = known.T @ known
    needed = np.interp(shared_rows, [50, 1000], [3, 4])
    scores = np.where(shared_rows < _FEW_ROWS, USEFUL, 0.0)
    if shared_rows.max() >= 2:
        for strength, z in all_evidence(sample):
            check_cancelled()
            real = (z >= needed) & (strength > 0.002)
            scores = np.maximum(scores, np.where(real, USEFUL + 0.39 * strength, 0.1 * strength))
    np.fill_diagonal(scores, 0)
    # Among equals, as for a wholly flagged column, the nearest columns are the best guess.
    distance = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    place = np.lexsort((distance, -scores), axis=0).argsort(axis=0)
    return np.round(np.where(place < _MAX_SOURCES, scores, scores / 2), 3)
