"""A language's words with their frequencies, as sorted arrays that load at once.

The frequencies are wordfreq's. They include common misspellings, so pyspellchecker's dictionaries
say which words are real, in the languages that it has.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import compress
from zlib import crc32

import numpy as np

from lasrepair.corrector.values.disk_cache import Arrays, compiled
from lasrepair.corrector.values.text import unaccented

_WORD_BYTES = 48
"""The most bytes of a word, in UTF-8. A longer word is left out."""
_ZIPF_OF_ALL = 9
_FILTER_SLOTS = 1 << 22


class WordList:
    def __init__(self, arrays: Arrays) -> None:
        self._words = arrays["words"].view(f"S{arrays['words'].shape[1]}")[:, 0]
        self._values, self._filter = arrays["values"], arrays["filter"]

    def among(self, words: Sequence[str]) -> list[str]:
        """The words that the list has. Most others are ruled out at once, by their checksum."""
        slots = np.array([crc32(word.encode(errors="replace")) for word in words], np.int64)
        return [word for word in compress(words, self._filter[slots % _FILTER_SLOTS]) if self[word]]

    def __getitem__(self, word: str) -> float:
        """The word's value; 0 for a word that the list lacks."""
        sought = word.encode(errors="replace")
        if len(sought) > self._words.itemsize or not self._filter[crc32(sought) % _FILTER_SLOTS]:
            return 0.0
        place = int(self._words.searchsorted(np.array(sought, self._words.dtype)))
        found = place < len(self._words) and self._words[place] == sought
        return float(self._values[place]) if found else 0.0


@cache
def zipf_frequencies(code: str, size: str) -> WordList:
    """The common logarithm of each word's count in a billion words."""

    def make() -> Arrays:
        shares = frequencies(code, size)
        return _arrays({word: math.log10(share) + _ZIPF_OF_ALL for word, share in shares.items()})

    return WordList(compiled(f"zipf-{code}-{size}", ("wordfreq",), make))


@cache
def dictionary(code: str) -> WordList:
    """A list with the value 1 for each real word of the language."""

    def make() -> Arrays:
        from spellchecker import SpellChecker

        return _arrays(dict.fromkeys(SpellChecker(code).word_frequency.dictionary, 1.0))

    return WordList(compiled(f"dictionary-{code}", ("spellchecker",), make))


@cache
def common_words(codes: tuple[str, ...]) -> WordList:
    """A list with the value 1 for each common word of these languages, without its accents."""

    def make() -> Arrays:
        words = (word for code in codes for word in frequencies(code, "small"))
        return _arrays(dict.fromkeys(map(unaccented, words), 1.0))

    return WordList(compiled(f"common-{'-'.join(codes)}", ("wordfreq",), make))


def frequencies(code: str, size: str) -> Mapping[str, float]:
    """Each word's share of the language, straight from wordfreq, which is slow."""
    import wordfreq

    found: Mapping[str, float] = wordfreq.get_frequency_dict(code, size)
    wordfreq.get_frequency_dict.cache_clear()
    wordfreq.get_frequency_list.cache_clear()
    return found


def _arrays(values: Mapping[str, float]) -> Arrays:
    kept = {w: v for word, v in values.items() if len(w := word.encode()) <= _WORD_BYTES}
    words = np.array(list(kept))
    order = np.argsort(words)
    slots = np.fromiter(map(crc32, kept), np.int64) % _FILTER_SLOTS
    return {
        "filter": np.bincount(slots, minlength=_FILTER_SLOTS) > 0,
        "words": words[order].view(np.uint8).reshape(len(words), -1),
        "values": np.fromiter(kept.values(), np.float64)[order],
    }
