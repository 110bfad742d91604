"""Whether a word exists, and how common it is. A language is loaded when it is first asked for."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from lasrepair.corrector.values.disk_cache import compiled_json
from lasrepair.corrector.values.text import unaccented
from lasrepair.corrector.values.word_list import (
    common_words,
    dictionary,
    frequencies,
    zipf_frequencies,
)

WORD = re.compile(r"[^\W\d_]+")
ENGLISH = "en"
_LATIN = "es", "pt", "fr", "de", "it", "nl"
_CYRILLIC = ("ru",)
# Stated priors. A Zipf frequency is the common logarithm of a word's count in a billion words.
_SURELY_REAL_ZIPF = 3.2
_MIN_ENGLISH_SHARE = 0.7
_MIN_LETTERS = 4
_MIN_WORDS = 10
_RARE_LETTER = 0.0002
_UNSEEN_LETTERS = 0.05
_MIN_LEAD = 1.15  # Another language must know so many times as many words as English does.

_REMEMBERED_WORDS = 50_000
_TRIPLE = 3  # Letters.


class Spelling(NamedTuple):
    """How many of a language's words have each run of three letters, and of two."""

    triples: Mapping[str, int]
    pairs: Mapping[str, int]
    letters: str


@dataclass(frozen=True, eq=False)
class Language:
    code: str

    def zipf(self, word: str) -> float:
        """A word's Zipf frequency: 0 if unknown, 3 for one in a million, and 7 for "the"."""
        return _zipf(self.code, word)

    def has(self, word: str) -> bool:
        """Whether the word is a real word or name, and no misspelling."""
        return _is_real(self.code, word)

    def corrections(self, word: str) -> list[str]:
        """The real words that are one edit from a word in lower case, the commonest first."""
        return list(_corrections(self, word))

    def oddness(self, word: str) -> float:
        """How unlike the language a word is spelt: its surprise in nats, letter by letter."""
        return sum(self._surprises(word))

    def rarest_letters(self, word: str) -> float:
        """The surprise of the word's least likely letter."""
        return max(self._surprises(word))

    def _surprises(self, word: str) -> Iterator[float]:
        """The surprise of each letter after the two before it, with add-k smoothing."""
        triples, pairs, letters = self.spelling
        for triple in _triples(word):
            seen = triples.get(triple, 0) + _UNSEEN_LETTERS
            yield -math.log(seen / (pairs.get(triple[:2], 0) + _UNSEEN_LETTERS * len(letters)))

    @cached_property
    def spelling(self) -> Spelling:
        return Spelling(*compiled_json(f"spelling-{self.code}", ("wordfreq",), self._spelling))

    def _spelling(self) -> Spelling:
        words = frequencies(self.code, "small")
        triples = Counter(triple for word in words for triple in _triples(word))
        pairs, counts = Counter[str](), Counter("".join(words))
        for triple, count in triples.items():
            pairs[triple[:2]] += count
        least = _RARE_LETTER * counts.total()
        letters = "".join(c for c, n in counts.items() if c.isalpha() and n > least)
        return Spelling(triples, pairs, letters)


@lru_cache(_REMEMBERED_WORDS)
def _zipf(code: str, word: str) -> float:
    return zipf_frequencies(code, "large")[word.casefold()]


@lru_cache(_REMEMBERED_WORDS)
def _is_real(code: str, word: str) -> bool:
    return bool(dictionary(code)[word.lower()]) or _zipf(code, word) >= _SURELY_REAL_ZIPF


@lru_cache(_REMEMBERED_WORDS)
def _corrections(language: Language, word: str) -> tuple[str, ...]:
    edits = list(_edits(word, language.spelling.letters))
    known = set(zipf_frequencies(language.code, "large").among(edits))
    real = filter(language.has, known - {word})
    return tuple(sorted(real, key=lambda each: (-language.zipf(each), each)))


@cache
def language(code: str) -> Language:
    return Language(code)


def is_common_anywhere(word: str) -> bool:
    """Whether one of the main languages often uses the word, accents aside.

    Titles and names mix languages, and a foreign word is often typed without its accents.
    """
    return bool(common_words(_LATIN)[unaccented(word.casefold())])


def language_of(words: Sequence[str]) -> Language:
    """The language that has most of some distinct words; English when in doubt."""
    words = [word.casefold() for word in words if len(word) >= _MIN_LETTERS]
    if len(words) < _MIN_WORDS:
        return language(ENGLISH)

    def known(code: str) -> int:
        return len(zipf_frequencies(code, "small").among(words))

    if (english := known(ENGLISH)) >= _MIN_ENGLISH_SHARE * len(words):
        return language(ENGLISH)
    cyrillic = 2 * sum("а" <= word[0] <= "я" for word in words) > len(words)
    best = max(_CYRILLIC if cyrillic else _LATIN, key=known)
    return language(best if known(best) > _MIN_LEAD * english + 1 else ENGLISH)


def _triples(word: str) -> Iterator[str]:
    padded = f"  {word} "
    return (padded[i : i + _TRIPLE] for i in range(len(word) + 1))


def _edits(word: str, letters: str) -> Iterator[str]:
    for i in range(len(word) + 1):
        head, tail = word[:i], word[i:]
        yield head + tail[1:]
        yield head + tail[1:2] + tail[:1] + tail[2:]
        for letter in letters:
            yield head + letter + tail
            yield head + letter + tail[1:]
