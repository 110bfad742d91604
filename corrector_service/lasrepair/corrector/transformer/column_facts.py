"""What a transformer's card keeps of each column, so that its answers keep a value's meaning."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lasrepair.corrector.arrays import spread
from lasrepair.corrector.interface import Training
from lasrepair.corrector.screen.discovery import Agreement
from lasrepair.corrector.values.column import SAMPLE_VALUES, sampled
from lasrepair.corrector.values.tokens import MAX_LENGTH

_MIN_KAPPA = 0.8
"""The agreement beyond chance at which one column is another's key. A stated prior."""


def column_facts(training: Training) -> Iterator[dict[str, Any]]:
    """The fields `sample`, `flagged` and `has_key` of each column's card."""
    snapshot = training.snapshot
    columns, pending = snapshot.labelled_table().columns, snapshot.pending_mask
    ids = [np.where(pending[:, j], -1, column.codes) for j, column in enumerate(columns)]
    for j, (column, keys) in enumerate(zip(columns, Agreement(ids).keys(_MIN_KAPPA), strict=True)):
        known = np.bincount(ids[j][ids[j] >= 0], minlength=len(column.values)).tolist()
        counts = {
            v: n for v, n in zip(column.values, known, strict=True) if n and len(v) <= MAX_LENGTH
        }
        flagged = sorted(
            v for v in column.take(np.flatnonzero(pending[:, j])).values if len(v) <= MAX_LENGTH
        )
        yield {
            "sample": {value: counts[value] for value in sampled(counts)},
            "flagged": tuple(spread(flagged, SAMPLE_VALUES)),
            "has_key": any(set(key.columns) <= set(training.contexts[j]) for key in keys),
        }
