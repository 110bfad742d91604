"""One probability for a cell and a value, from the screen's answer and a corrector's.

The screen gives probabilities to the old value, to the values that it proposed, and to "some other
value". A corrector, which takes the cell as wrong, shares out that last part.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lasrepair.corrector.interface import Prediction
from lasrepair.v1.snapshot import Snapshot


def combined(predictions: Sequence[Prediction], query: Snapshot) -> list[Prediction]:
    """One for each of `query.pending`. The first tokens stay the corrector's."""
    found, suspects = list(predictions), query.suspects
    suspects = suspects[query.pending_mask[suspects.rows, suspects.columns]]
    width = query.table.shape[1]
    places = np.searchsorted(query.pending.keys(width), suspects.cells.keys(width))
    for k, (i, old) in enumerate(zip(places.tolist(), query.table.at(suspects.cells), strict=True)):
        own, value, confidence = found[i], suspects.values[k], float(suspects.confidences[k])
        if own.value == value != old and suspects.probabilities[k] == 1:
            # The user says that it is wrong, which is all that the corrector assumed.
            confidence = max(confidence, own.confidence)
        other = float(suspects.open_shares[k]) * own.confidence * (own.value not in (old, value))
        if other > confidence:
            reason = f"{own.reason}; flagged: {suspects.reasons[k]}"
            found[i] = replace(own, confidence=other, reason=reason)
        else:
            found[i] = replace(own, value=value, confidence=confidence, reason=suspects.reasons[k])
    return found
