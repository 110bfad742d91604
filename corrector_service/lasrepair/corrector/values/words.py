"""Whether a word exists, and how common it is. A language is loaded when it is first asked for.

The frequencies are wordfreq's. They include common misspellings, so pyspellchecker's dictionaries
say which words are real, in the languages that it has.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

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


@dataclass(frozen=True, eq=False)
class Language:
    code: str

    def zipf(self, word: str) -> float:
        """0 for an unknown word, 3 for one in a million, and 7 for "the"."""
        share = self._frequencies.get(word.casefold())
        return math.log10(share) + 9 if share else 0.0

    def has(self, word: str) -> bool:
        """Whether it is a real word or name, and no misspelling."""
        return word.lower() in self._dictionary or self.zipf(word) >= _SURELY_REAL_ZIPF

    def corrections(self, word: str) -> list[str]:
        """The real words that are one edit from a word in lower case, the commonest first."""
        known = self._frequencies.keys() & _edits(word, self._letters)
        return sorted((w for w in known - {word} if self.has(w)), key=lambda w: (-self.zipf(w), w))

    def oddness(self, word: str) -> float:
        """How unlike the language a word is spelt: its surprise in nats, letter by letter."""
        return sum(self._surprises(word))

    def rarest_letters(self, word: str) -> float:
        """The surprise of the word's least likely letter."""
        return max(self._surprises(word))

    def _surprises(self, word: str) -> Iterator[float]:
        """Of each letter after the two before it, with add-k smoothing."""
        triples, pairs = self._letter_counts
        for triple in _triples(word):
            seen = triples.get(triple, 0) + _UNSEEN_LETTERS
            yield -math.log(
                seen / (pairs.get(triple[:2], 0) + _UNSEEN_LETTERS * len(self._letters))
            )

    @cached_property
    def _letter_counts(self) -> tuple[Counter[str], Counter[str]]:
        triples = Counter(triple for word in _read(self.code) for triple in _triples(word))
        pairs = Counter[str]()
        for triple, count in triples.items():
            pairs[triple[:2]] += count
        return triples, pairs

    @cached_property
    def _frequencies(self) -> Mapping[str, float]:
        return _read(self.code, "large")

    @cached_property
    def _dictionary(self) -> frozenset[str]:
        from spellchecker import SpellChecker

        return frozenset(SpellChecker(self.code).word_frequency.dictionary)

    @cached_property
    def _letters(self) -> str:
        counts = Counter("".join(_read(self.code)))
        return "".join(
            c for c, n in counts.items() if c.isalpha() and n > _RARE_LETTER * counts.total()
        )


@cache
def language(code: str) -> Language:
    """Each takes about 80 MB once it is used, for as long as the process lives."""
    return Language(code)


def is_common_anywhere(word: str) -> bool:
    """Whether one of the main languages often uses it. Titles and names mix languages."""
    return any(word.casefold() in _read(code) for code in _LATIN)


def language_of(words: Sequence[str]) -> Language:
    """The language that has most of some distinct words; English when in doubt."""
    words = [word.casefold() for word in words if len(word) >= _MIN_LETTERS]
    if len(words) < _MIN_WORDS:
        return language(ENGLISH)

    def known(code: str) -> int:
        return sum(word in _read(code) for word in words)

    if (english := known(ENGLISH)) >= _MIN_ENGLISH_SHARE * len(words):
        return language(ENGLISH)
    cyrillic = 2 * sum("а" <= word[0] <= "я" for word in words) > len(words)
    best = max(_CYRILLIC if cyrillic else _LATIN, key=known)
    return language(best if known(best) > _MIN_LEAD * english + 1 else ENGLISH)


def _read(code: str, size: str = "small") -> Mapping[str, float]:
    """wordfreq keeps what it has read."""
    import wordfreq

    frequencies: Mapping[str, float] = wordfreq.get_frequency_dict(code, size)
    return frequencies


def _triples(word: str) -> Iterator[str]:
    padded = f"  {word} "
    return (padded[i : i + 3] for i in range(len(word) + 1))


def _edits(word: str, letters: str) -> Iterator[str]:
    for i in range(len(word) + 1):
        head, tail = word[:i], word[i:]
        yield head + tail[1:]
        yield head + tail[1:2] + tail[:1] + tail[2:]
        for letter in letters:
            yield head + letter + tail
            yield head + letter + tail[1:]
