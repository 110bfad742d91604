"""A column model's answer for one cell, and the prediction that is made of it."""

import math
from dataclasses import replace
from typing import NamedTuple

from lasrepair.corrector.interface import Prediction
from lasrepair.corrector.safeguard import safeguarded
from lasrepair.corrector.table.errors.rules import Ruling
from lasrepair.corrector.table.reasons import NO_CANDIDATE
from lasrepair.corrector.values.column import ColumnFormat

TINY = 1e-30
DECIMALS = 6
"""The decimals kept, so that a sum's last bits, which vary by machine, decide nothing."""
_MAX_CONFIDENCE = 0.9999


class Answer(NamedTuple):
    value: str | None
    """The chosen value; None if there is nothing to offer."""
    probability: float
    reason: str
    tokens: list[str | None]
    """The likeliest values, padded with None."""
    logits: list[float]
    is_backed: bool
    """Whether a key, a formula or a derivation gives the value."""
    is_reformatted: bool
    ruling: Ruling | None
    """The ruling of a rule that gives the value, if any does."""

    def scaled(self, factor: float) -> "Answer":
        shift = math.log(factor)
        logits = [round(logit + shift, DECIMALS) for logit in self.logits]
        return self._replace(probability=self.probability * factor, logits=logits)

    def prediction(self, old: str) -> Prediction:
        if self.value is None:
            return Prediction(old, 0.0, NO_CANDIDATE)
        tokens = tuple([token for token in self.tokens if token is not None])
        confidence = round(min(self.probability, _MAX_CONFIDENCE), DECIMALS)
        logits = tuple(self.logits[: len(tokens)])
        return Prediction(self.value, confidence, self.reason, tokens, logits)

    def safeguarded(self, old: str, writing: ColumnFormat, *, by_elimination: bool) -> Prediction:
        """The prediction, kept from changing the old value's meaning unless something backs it.

        `by_elimination`: the column has two values, so that one is wrong leaves the other.
        """
        found = self.prediction(old)
        if self.ruling and self.ruling.from_label:
            return found
        # Text that many flagged cells have gained or lost alike was nobody's meaning.
        if (self.ruling or self.is_reformatted) and not (
            writing.format.meanings(old) or writing.loss(old) or writing.rewritings(old)
        ):
            return found
        kept = safeguarded(found, old, writing, backed=self.is_backed or by_elimination)
        return found if kept is found else _with_first_token(kept, len(self.tokens))


def _with_first_token(found: Prediction, top_k: int) -> Prediction:
    """The prediction with its value first among the tokens, and the others sharing what is left."""
    if not found.confidence or not top_k:
        return replace(found, tokens=(), logits=())
    others = zip(found.tokens, found.logits, strict=True)
    rest = {token: math.exp(logit) for token, logit in others if token != found.value}
    scale = min(1, min(1 - found.confidence, found.confidence) / (sum(rest.values()) + TINY))
    shares = {found.value: found.confidence} | {t: p * scale for t, p in rest.items()}
    logits = tuple(round(math.log(share + TINY), DECIMALS) for share in shares.values())
    return replace(found, tokens=tuple(shares)[:top_k], logits=logits[:top_k])
