"""What a column's flagged values say before any repair, so that all iterations share it."""

import math
import zlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lasrepair.corrector.memo import Memo
from lasrepair.corrector.table.errors.rewrites import Rewrite
from lasrepair.corrector.table.text.language import MIN_LOG_PROBABILITY, LanguageModel
from lasrepair.corrector.table.text.lexicon import Lexicon
from lasrepair.corrector.values.missing import may_be_missing
from lasrepair.corrector.values.tokens import MAX_LENGTH

# Stated priors.
_MIN_NOVELTY_TO_SPELL = 0.02
_FOREIGN_SHARE = 0.3


class FlaggedValues:
    def __init__(self, sample: Sequence[str], formats: Sequence[Rewrite], lexicon: Lexicon) -> None:
        self.sample, self.formats, self.lexicon = tuple(sample), tuple(formats), lexicon
        self.foreignness = Memo(self._foreignness)
        self.reformatted = Memo(lambda texts: map(self._reformat, texts), entry_size=4)

    @cached_property
    def _languages(self) -> list[LanguageModel]:
        """A language model for each half of the flagged texts, trained on the other half.

        A model knows its own values by heart.
        """
        halves = [[text for text in self.sample if _half(text) != half] for half in (0, 1)]
        return [LanguageModel(half or [""]) for half in halves]

    def readings(self, texts: Sequence[str]) -> list[list[str]]:
        """Each text, then what its formats make of it."""
        made = zip(texts, self.reformatted(texts), strict=True)
        return [list(dict.fromkeys([text, *own.values()])) for text, own in made]

    def lookalikes(self, texts: Sequence[str], novelty: float) -> list[list[str]]:
        """For each text, the known values and the respellings that it may be an error for."""
        usable = [text for text in texts if not may_be_missing(text) and len(self.lexicon)]
        found = dict(zip(usable, self.lexicon.near_values(usable), strict=True))
        unclear = [t for t in usable if novelty > _MIN_NOVELTY_TO_SPELL or not found[t]]
        unclear = [text for text in unclear if text not in self.lexicon]
        spelled = dict(zip(unclear, self.lexicon.respellings(unclear), strict=True))
        return [[*found.get(text, ()), *spelled.get(text, ())] for text in texts]

    def _reformat(self, text: str) -> dict[int, str]:
        formats = self.formats if len(text) <= MAX_LENGTH else ()
        made = {i: rewrite(text) for i, rewrite in enumerate(formats)}
        return {i: value for i, value in made.items() if value is not None and value != text}

    def _foreignness(self, texts: list[str]) -> list[float]:
        """The probability of each text as foreign text.

        Flagged text may be all of its own kind, or ordinary but for a few characters.
        """
        logs = np.zeros(len(texts))
        halves = np.array([_half(text) for text in texts])
        for half, language in enumerate(self._languages):
            some = [text for text, own in zip(texts, halves, strict=True) if own == half]
            blended = self.lexicon.language.log_probability(some, language, _FOREIGN_SHARE)
            logs[halves == half] = np.maximum(language.log_probability(some), blended)
        return [math.exp(max(log, MIN_LOG_PROBABILITY)) for log in logs]


def _half(text: str) -> int:
    return zlib.crc32(text.encode(errors="replace")) >> 16 & 1
