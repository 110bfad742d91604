"""One probability for a cell and a value, from the screen's answer and a corrector's.

The screen gives probabilities to the old value, to the values that it proposed, and to "some other
value". A corrector, which takes the cell as wrong, shares out that last part. Where the two name
the same value, the corrector may make it surer, but never surer than that the cell is wrong.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lasrepair.corrector.interface import Prediction
from lasrepair.corrector.screen.error_types import ErrorType
from lasrepair.corrector.values.codes import drops_letters
from lasrepair.corrector.values.missing import may_be_missing
from lasrepair.v1.snapshot import Snapshot

# Stated priors. A corrector learns from its own repairs, so its certainty is no proof.
_MOST_WEIGHT = 0.95
_MOST_ALONE = 0.9  # For a value that the screen did not propose.


def combined(predictions: Sequence[Prediction], query: Snapshot) -> list[Prediction]:
    """One prediction for each of `query.pending`. The first tokens stay the corrector's."""
    found, suspects = list(predictions), query.suspects
    suspects = suspects[query.pending_mask[suspects.rows, suspects.columns]]
    width = query.table.shape[1]
    places = np.searchsorted(query.pending.keys(width), suspects.cells.keys(width))
    for k, (i, old) in enumerate(zip(places.tolist(), query.table.at(suspects.cells), strict=True)):
        own, value, confidence = found[i], suspects.values[k], float(suspects.confidences[k])
        wrong = float(suspects.probabilities[k])
        if own.value == value != old and confidence:
            # If the user says that it is wrong, that is all that the corrector assumed.
            given_wrong = (
                _pooled(confidence / wrong, min(own.confidence, _MOST_WEIGHT))
                if wrong < 1
                else own.confidence
            )
            confidence = max(confidence, wrong * given_wrong)
        alone = own.confidence if wrong == 1 else min(own.confidence, _MOST_ALONE)
        # The user's word, by a list or by labels, is what allows a corrector to take text away.
        may_erase = wrong == 1 or suspects.error_types[k] == ErrorType.LIKE_A_LABEL.label
        is_other = own.value not in (old, value) and (may_erase or not _erases(old, own.value))
        other = float(suspects.open_shares[k]) * alone * is_other
        if other > confidence:
            reason = f"{own.reason}; flagged: {suspects.reasons[k]}"
            found[i] = replace(own, confidence=other, reason=reason)
        else:
            found[i] = replace(own, value=value, confidence=confidence, reason=suspects.reasons[k])
    return found


def _erases(old: str, new: str) -> bool:
    """Whether the new value only takes away: all, a code's letter, or more than a slip adds."""
    if may_be_missing(old):
        return False
    # Each `in` moves on through the old value, so this asks for a subsequence.
    rest = iter(old)
    is_part = all(character in rest for character in new)
    lost = sum(map(str.isalnum, old)) - sum(map(str.isalnum, new))
    return may_be_missing(new) or drops_letters(old, new) or (is_part and lost > 1)


def _pooled(first: float, second: float) -> float:
    """The mean of two probabilities in log-odds. Both saw the same table, so they do not add up."""
    right, wrong = math.sqrt(first * second), math.sqrt(max(1 - first, 0) * (1 - second))
    return right / (right + wrong) if right else 0.0
