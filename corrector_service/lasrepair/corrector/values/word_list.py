"""A language's words with their frequencies, as sorted arrays that load at once.

The frequencies are wordfreq's. They include common misspellings, so pyspellchecker's dictionaries
say which words are real, in the languages that it has.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from lasrepair.corrector.values.disk_cache import Arrays, compiled
from lasrepair.v1.table import Ints

_WORD_BYTES = 48
"""In UTF-8. A longer word is left out."""
_ZIPF_OF_ALL = 9


class WordList:
    def __init__(self, arrays: Arrays) -> None:
        self._words = arrays["words"].view(f"S{arrays['words'].shape[1]}")[:, 0]
        self.values = arrays["values"]
        """One for each word, then a 0 for any other."""

    def places(self, words: Sequence[str]) -> Ints:
        """Where each word stands in `values`."""
        encoded = [word.encode(errors="replace") for word in words]
        sought = np.array(encoded, dtype=self._words.dtype)
        places = self._words.searchsorted(sought).clip(max=len(self._words) - 1)
        whole = np.fromiter(map(len, encoded), np.int64, len(encoded)) <= self._words.itemsize
        return np.where((self._words[places] == sought) & whole, places, -1)

    def __getitem__(self, word: str) -> float:
        sought = word.encode(errors="replace")
        if len(sought) > self._words.itemsize:
            return 0.0
        place = int(self._words.searchsorted(np.array(sought, self._words.dtype)))
        found = place < len(self._words) and self._words[place] == sought
        return float(self.values[place]) if found else 0.0


@cache
def zipf_frequencies(code: str, size: str) -> WordList:
    """The common logarithm of each word's count in a billion words."""

    def make() -> Arrays:
        shares = frequencies(code, size)
        return _arrays({word: math.log10(share) + _ZIPF_OF_ALL for word, share in shares.items()})

    return WordList(compiled(f"zipf-{code}-{size}", ("wordfreq",), make))


@cache
def dictionary(code: str) -> WordList:
    """1 for each real word."""

    def make() -> Arrays:
        from spellchecker import SpellChecker

        return _arrays(dict.fromkeys(SpellChecker(code).word_frequency.dictionary, 1.0))

    return WordList(compiled(f"dictionary-{code}", ("spellchecker",), make))


def frequencies(code: str, size: str) -> Mapping[str, float]:
    """As wordfreq gives them, which is slow."""
    import wordfreq

    found: Mapping[str, float] = wordfreq.get_frequency_dict(code, size)
    wordfreq.get_frequency_dict.cache_clear()
    wordfreq.get_frequency_list.cache_clear()
    return found


def _arrays(values: Mapping[str, float]) -> Arrays:
    kept = {w: v for word, v in values.items() if len(w := word.encode()) <= _WORD_BYTES}
    words = np.array(list(kept))
    order = np.argsort(words)
    return {
        "words": words[order].view(np.uint8).reshape(len(words), -1),
        "values": np.append(np.fromiter(kept.values(), np.float64)[order], 0),
    }
