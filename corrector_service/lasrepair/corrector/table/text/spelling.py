"""Respellings of a string that read more like a column's values, whether or not it has them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from lasrepair.corrector.near import NearIndex
from lasrepair.corrector.values.tokens import MAX_LENGTH, abbreviates
from lasrepair.v1.table import Floats, Ints

_WORD = re.compile(r"[^\W_]+")
_EDGE, _RARE = 0, 1  # The codes of a value's end, and of a character outside the alphabet.
# Derived: an edit changes the trigrams from two characters before it to three after it.
_BEFORE, _AFTER = 2, 3
# Stated priors.
_GAIN_TO_GO_ON = 5.0  # Nats: about what one more edit costs in the error model.
_MAX_WORD_EDITS = 3
_LETTERS_PER_FURTHER_EDIT = 4  # A word may be one edit from its fix, and more as it grows.
_LETTERS_PER_EDIT_OF_A_MEANING = 3
_UNSEEN_BIGRAM = 0.02  # As if counted.
# These bound the work.
_ALPHABET = 78
_ROUNDS = 3
_REPLACEMENTS, _INSERTIONS, _DELETIONS, _SWAPS = 12, 4, 3, 2
_NEAR_WORDS = 5
_NEAR_WORDS_TRIED = 4 * _NEAR_WORDS
_ABBREVIATED_WORDS = 300


class Speller:
    def __init__(self, values: Sequence[str], score: Callable[[Sequence[str]], Floats]) -> None:
        """`score` gives the log-probability of strings as values of the column."""
        self._score = score
        values = [value[:MAX_LENGTH] for value in values]
        self._words = Counter(word for value in values for word in _WORD.findall(value))
        self._near_words = NearIndex(sorted(word for word in self._words if not word.isdigit()))
        self._letters = [c for c, _ in Counter("".join(values)).most_common(_ALPHABET)]
        self._codes = {c: code for code, c in enumerate(self._letters, start=_RARE + 1)}
        self._trigrams = self._log_trigrams(values)

    def respell(self, texts: Sequence[str]) -> list[list[str]]:
        """For each text, its likely single fixes, then fixes of the best one while that pays."""
        found: list[list[str]] = [[] for _ in texts]
        current = {i: text for i, text in enumerate(texts) if 0 < len(text) <= MAX_LENGTH}
        for _ in range(_ROUNDS):
            words = list({w[0]: 0 for text in current.values() for w in self._unknown_words(text)})
            edits = [
                min(_MAX_WORD_EDITS, 1 + len(word) // _LETTERS_PER_FURTHER_EDIT) for word in words
            ]
            near = dict(
                zip(words, self._near_words.near(words, edits, _NEAR_WORDS_TRIED), strict=True)
            )
            fixes = {i: [text, *self._fixes(text, near)] for i, text in current.items()}
            scores = iter(self._score([fix for options in fixes.values() for fix in options]))
            current = {}
            for i, options in fixes.items():
                own = np.array([next(scores) for _ in options])
                found[i] += [f for f, gain in zip(options, own - own[0], strict=True) if gain > 0]
                best = options[int(own.argmax())]
                if own.max() - own[0] > _GAIN_TO_GO_ON and self._unknown_words(best):
                    current[i] = best
        return found

    def meanings(self, word: str) -> list[str]:
        """The commonest known words that an unknown one may misspell or abbreviate."""
        if word in self._words:
            return []
        edits = len(word) // _LETTERS_PER_EDIT_OF_A_MEANING
        near = self._near_words.near([word], [edits], _NEAR_WORDS)[0]
        common = self._words.most_common(_ABBREVIATED_WORDS)
        longer = [other for other, _ in common if abbreviates(word, other)]
        return sorted(dict.fromkeys(near + longer), key=lambda other: -self._words[other])[:2]

    def _fixes(self, text: str, near: Mapping[str, list[str]]) -> list[str]:
        return list(dict.fromkeys([*self._word_fixes(text, near), *self._character_fixes(text)]))

    def _unknown_words(self, text: str) -> list[re.Match[str]]:
        words = _WORD.finditer(text)
        return [w for w in words if w[0] not in self._words and not w[0].isdigit()][:_NEAR_WORDS]

    def _word_fixes(self, text: str, near: Mapping[str, list[str]]) -> Iterator[str]:
        for word in self._unknown_words(text):
            common = sorted(near[word[0]], key=lambda other: -self._words[other])
            for other in [*near[word[0]][:_NEAR_WORDS], *common[:2]]:
                yield text[: word.start()] + other + text[word.end() :]

    def _character_fixes(self, text: str) -> Iterator[str]:
        """The single edits that raise the trigram score most."""
        replaced, inserted, deleted, swapped = self._edit_gains(text)
        for gains, count, taken in (replaced, _REPLACEMENTS, 1), (inserted, _INSERTIONS, 0):
            for flat in _best(gains.ravel(), count):
                i, letter = divmod(flat, len(self._letters))
                yield text[:i] + self._letters[letter] + text[i + taken :]
        for i in _best(deleted, _DELETIONS):
            yield text[:i] + text[i + 1 :]
        for i in _best(swapped, _SWAPS):
            yield text[:i] + text[i + 1] + text[i] + text[i + 2 :]

    def _edit_gains(self, text: str) -> tuple[Floats, Floats, Floats, Floats]:
        """What replacing, inserting, deleting and swapping at each place add to the trigram score.

        The first two are (places, letters). Each gain is the trigrams made, less those broken.
        """
        t, n = self._trigrams, len(text)
        padded = np.append(self._encode(text), [_EDGE] * (_AFTER + 1))
        # Around each place the text reads a b c d e f, and c is edited.
        a, b, c, d, e, f = (padded[i : i + n + 1] for i in range(_BEFORE + 1 + _AFTER))
        first, second, third = t[a, b, c], t[b, c, d], t[c, d, e]
        before = first + second + third
        letters = slice(_RARE + 1, None)
        opening = t[a, b, letters]
        replaced = opening + t[b, letters, d] + t[letters, d, e].T - before[:, None]
        inserted = opening + t[b, letters, c] + t[letters, c, d].T - (first + second)[:, None]
        deleted = t[a, b, d] + t[b, d, e] - before
        swapped = t[a, b, d] + t[b, d, c] + t[d, c, e] + t[c, e, f] - before - t[d, e, f]
        return replaced[:n], inserted, deleted[:n], swapped[: n - 1]

    def _encode(self, text: str) -> Ints:
        """The codes of the text's characters, after the edges that start a value."""
        return np.array([_EDGE] * _BEFORE + [self._codes.get(c, _RARE) for c in text])

    def _log_trigrams(self, values: Sequence[str]) -> Floats:
        """log p(third | first, second), smoothed with the bigrams."""
        size = len(self._letters) + _RARE + 1
        stream = np.concatenate([self._encode(value) for value in values] + [[_EDGE] * _BEFORE])
        flat = (stream[:-2] * size + stream[1:-1]) * size + stream[2:]
        counts = np.bincount(flat, minlength=size * size * size).reshape(size, size, size)
        pairs = counts.sum(axis=0) + _UNSEEN_BIGRAM
        smoothed = counts + 2 * pairs / pairs.sum(axis=1, keepdims=True)
        logs: Floats = np.log(smoothed / smoothed.sum(axis=2, keepdims=True)).astype(np.float32)
        logs[:, _EDGE, _EDGE] = 0
        return logs


def _best(gains: Floats, count: int) -> list[int]:
    better = np.flatnonzero(gains > 0)
    return [int(i) for i in better[np.argsort(-gains[better], kind="stable")[:count]]]
