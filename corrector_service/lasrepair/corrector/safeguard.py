"""The rule for every corrector's answer: a repair does not change what a value means.

A text that can be read is written the column's way. It yields to a value that means something
else only if a key, a formula or a label backs that value.
"""

from dataclasses import replace

from lasrepair.corrector.interface import Prediction
from lasrepair.corrector.values.column import ColumnFormat
from lasrepair.corrector.values.encodings import is_garbled
from lasrepair.corrector.values.meaning import changes_meaning, may_be_original

# Stated priors.
_READING_IS_RIGHT = 0.97  # The chance that a flagged cell in another format has no other fault.
_SURE = 0.9
_MAX_UNBACKED = 0.4  # Such a value is only suggested.
_UNBACKED = "it would mean something else, and no key, formula or label backs it"


def safeguarded(found: Prediction, old: str, column: ColumnFormat, *, backed: bool) -> Prediction:
    """The prediction under this rule. `backed`: a key, a formula or a label gives its value."""
    if loss := column.loss(old):
        recognised = backed or (is_garbled(old) and found.value in column.sample.counts)
        if not (recognised and may_be_original(old, found.value)):
            return replace(found, value=old, confidence=0.0, reason=loss)
    if readings := column.rewritings(old):
        if own := next((each for each in readings if each.value == found.value), None):
            # Of two readings, only what backs one may choose it.
            chosen = max(
                found.confidence * (backed or len(readings) == 1), own.share * _READING_IS_RIGHT
            )
            if backed or own is readings[0]:
                reason = found.reason if backed else _reason(own.change.words, len(readings))
                return replace(found, confidence=chosen, reason=reason)
        best = readings[0]
        further = backed or not (own or changes_meaning(best.value, found.value, column))
        if found.value == old or found.confidence < _SURE or not further:
            reason = _reason(best.change.words, len(readings))
            return replace(
                found, value=best.value, confidence=best.share * _READING_IS_RIGHT, reason=reason
            )
        return found
    if (
        not backed
        and found.confidence > _MAX_UNBACKED
        and changes_meaning(old, found.value, column)
    ):
        return replace(found, confidence=_MAX_UNBACKED, reason=f"{_UNBACKED}; {found.reason}")
    return found


def _reason(words: str, readings: int) -> str:
    return words if readings == 1 else f"{words}, and can be read in {readings} ways"
