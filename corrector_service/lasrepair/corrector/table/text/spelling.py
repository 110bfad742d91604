"""Respellings of a string that read more like a column's values, whether or not it has them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from lasrepair.corrector.near import NearIndex
from lasrepair.corrector.values.tokens import MAX_LENGTH, abbreviates
from lasrepair.v1.table import Floats, Ints

_WORD = re.compile(r"[^\W_]+")
_ALPHABET = 78
_EDGE, _RARE = 0, 1
_CHARACTER_EDITS = 12
_NEAR_WORDS = 5
_ROUNDS = 3
_GAIN_TO_GO_ON = 5.0  # Nats: about what one more edit costs in the error model.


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
            edits = [min(3, 1 + len(word) // 4) for word in words]
            near = dict(
                zip(words, self._near_words.near(words, edits, 4 * _NEAR_WORDS), strict=True)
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
        near = self._near_words.near([word], [len(word) // 3], _NEAR_WORDS)[0]
        longer = [other for other, _ in self._words.most_common(300) if abbreviates(word, other)]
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
        t, padded, n = self._trigrams, self._encode(text), len(text)
        a, b, c, d, e = (padded[i : i + n + 1] for i in range(5))  # c is the edited place
        f = padded[5:]
        first, second, third = t[a, b, c], t[b, c, d], t[c, d, e]
        before = first + second + third
        letters = slice(_RARE + 1, None)
        opening = t[a, b, letters]
        replaced = (opening + t[b, letters, d] + t[letters, d, e].T - before[:, None])[:n]
        inserted = opening + t[b, letters, c] + t[letters, c, d].T - (first + second)[:, None]
        deleted = (t[a, b, d] + t[b, d, e] - before)[:n]
        swapped = t[a, b, d] + t[b, d, c] + t[d, c, e] + t[c, e, f] - before - t[d, e, f]
        for gains, count, taken in (replaced, _CHARACTER_EDITS, 1), (inserted, 4, 0):
            for flat in _best(gains.ravel(), count):
                i, letter = divmod(flat, len(self._letters))
                yield text[:i] + self._letters[letter] + text[i + taken :]
        for i in _best(deleted, 3):
            yield text[:i] + text[i + 1 :]
        for i in _best(swapped[: n - 1], 2):
            yield text[:i] + text[i + 1] + text[i] + text[i + 2 :]

    def _encode(self, text: str) -> Ints:
        return np.array([_EDGE] * 2 + [self._codes.get(c, _RARE) for c in text] + [_EDGE] * 4)

    def _log_trigrams(self, values: Sequence[str]) -> Floats:
        """log p(third | first, second), smoothed with the bigrams."""
        size = len(self._letters) + _RARE + 1
        stream = np.concatenate([self._encode(value)[:-4] for value in values] + [[_EDGE] * 2])
        flat = (stream[:-2] * size + stream[1:-1]) * size + stream[2:]
        counts = np.bincount(flat, minlength=size**3).reshape(size, size, size)
        pairs = counts.sum(axis=0) + 0.02
        smoothed = counts + 2 * pairs / pairs.sum(axis=1, keepdims=True)
        logs: Floats = np.log(smoothed / smoothed.sum(axis=2, keepdims=True)).astype(np.float32)
        logs[:, _EDGE, _EDGE] = 0
        return logs


def _best(gains: Floats, count: int) -> list[int]:
    better = np.flatnonzero(gains > 0)
    return [int(i) for i in better[np.argsort(-gains[better], kind="stable")[:count]]]
