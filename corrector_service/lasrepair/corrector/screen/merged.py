"""Where a row breaks a dependency, a cell that is merged with others is not the one to blame."""

from dataclasses import replace

import numpy as np

from lasrepair.corrector.arrays import locate
from lasrepair.corrector.screen.error_types import ErrorType
from lasrepair.corrector.screen.evidence import Query
from lasrepair.corrector.screen.judgement import LABELS
from lasrepair.v1.suspects import Suspects

_MIN_BOTH_RIGHT = 0.05
"""A stated prior: however the two cells were judged, the row may be a true exception."""


def without_merged(suspects: Suspects, query: Query, merged: int) -> Suspects:
    """The key or the cell that it determines is wrong, or neither. Given that the key is not:

    P(cell) becomes P(cell) / (P(cell) + P(neither)).
    """
    codes = query.assessed.table.columns[merged].codes
    in_run = np.append(same := codes[1:] == codes[:-1], False) | np.append(False, same)
    broken = suspects.error_types == LABELS[ErrorType.BROKEN_DEPENDENCY]
    broken &= suspects.probabilities < 1
    cleared = broken & (suspects.columns == merged) & in_run[suspects.rows]
    determined = [
        j
        for j, own in enumerate(query.votes)
        if any(merged in v.dependency.key.columns for v in own)
    ]
    places, found = locate(suspects.rows[cleared], suspects.rows)
    blamed = found & broken & np.isin(suspects.columns, determined)
    cell, key = suspects.probabilities[blamed], suspects.probabilities[cleared][places[blamed]]
    scale = np.ones(len(suspects))
    scale[blamed] = np.maximum(1 / (cell + np.maximum(1 - cell - key, _MIN_BOTH_RIGHT)), 1)
    names = "probabilities", "confidences", "open_shares"
    return replace(suspects, **{name: getattr(suspects, name) * scale for name in names})[~cleared]
