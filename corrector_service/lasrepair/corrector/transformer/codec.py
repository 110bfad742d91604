"""Text to tokens and back, without loss.

Tokenizers drop what they do not know: T5's loses braces, many accents, tabs and repeated spaces.
Such characters are spelled as `&#hex;`, and every encoding is checked by decoding it again.
"""

import hashlib
import json
import re
import sys
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from transformers import ByT5Tokenizer

Tokens = tuple[int, ...]

_ESCAPE = re.compile(r"&#([0-9a-f]{1,6});")
# Spaces at an edge are escaped for every tokenizer, so that a leading blank token is never content.
_ALWAYS_ESCAPED = re.compile(r"&(?=#)|\A\s|\s\Z")
_REPEATED_SPACE = re.compile(r"(?<= ) ")
_PLAIN = re.compile(r"[A-Za-z0-9]")
_SURROGATES = range(0xD800, 0xE000)
_REMEMBERED_CHARACTERS = 1 << 15


class Codec:
    """A tokenizer that either keeps a text whole or says that it cannot."""

    def __init__(self, tokenizer: Any) -> None:
        self._tokenizer = tokenizer
        self._ids: dict[str, int] = tokenizer.get_vocab()
        self._spellings = {i: spelling for spelling, i in self._ids.items()}
        self._special = frozenset(tokenizer.all_special_ids)
        self.size = max(self._spellings) + 1
        self.end: int = tokenizer.eos_token_id
        # Where a space belongs to the next word, a value reads as it would in running text.
        self._space = " " if self._text(self._tokens(" a")) == " a" else ""
        framed, bare = tokenizer.encode("a"), self._tokens("a")
        start = framed.index(bare[0])
        self.opening: Tokens = tuple(framed[:start])
        self.closing: Tokens = tuple(framed[start + len(bare) :])
        self._survives = lru_cache(_REMEMBERED_CHARACTERS)(self._character_survives)

    def encode(self, text: str) -> Tokens | None:
        """The shortest of three spellings that comes back whole, or None."""
        if not text:
            return ()
        edges = {match.start() for match in _ALWAYS_ESCAPED.finditer(text)}
        repeats = {match.start() for match in _REPEATED_SPACE.finditer(text)}
        rules: tuple[Callable[[int, str], bool], ...] = (
            lambda i, c: False,
            lambda i, c: i in repeats or not self._survives(c),
            lambda i, c: not (_PLAIN.match(c) and self._survives(c)),
        )
        for escapes in rules:
            spelled = (
                f"&#{ord(c):x};" if i in edges or escapes(i, c) else c for i, c in enumerate(text)
            )
            tokens = self._tokens(self._space + "".join(spelled))
            if self.decode(tokens) == text:
                return tokens
        return None

    def decode(self, tokens: Sequence[int]) -> str | None:
        """The tokens' text, or None if they hold an unknown token or half of a character."""
        if not all(token in self._spellings and token not in self._special for token in tokens):
            return None
        text = self._text(tokens)
        dropped = isinstance(self._tokenizer, ByT5Tokenizer) and len(text.encode()) != len(tokens)
        if dropped or "\ufffd" in text:
            return None
        points = [int(digits, 16) for digits in _ESCAPE.findall(text)]
        if len(points) != text.count("&#") or not all(map(_is_character, points)):
            return None
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text.lstrip(" "))

    def encode_loosely(self, text: str) -> Tokens:
        """The tokens of a prompt's fixed words, which need not come back whole."""
        return self._tokens(text)

    def is_blank(self, token: int) -> bool:
        """Whether a token at the start of a value says nothing about it."""
        if token in self.opening and token != self.end:
            return True
        return self.spelling(token) in (" ", "\u2581", "\u0120")  # ByT5, SentencePiece, byte BPE

    def spelling(self, token: int) -> str:
        return str(self._spellings.get(token, ""))

    def token(self, spelling: str) -> int | None:
        return self._ids.get(spelling)

    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self._ids, sort_keys=True).encode()).hexdigest()

    def _character_survives(self, character: str) -> bool:
        return self.decode(self._tokens(f"a{character}a")) == f"a{character}a"

    def _tokens(self, text: str) -> Tokens:
        return tuple(self._tokenizer.encode(text, add_special_tokens=False, verbose=False))

    def _text(self, tokens: Sequence[int]) -> str:
        return str(self._tokenizer.decode(list(tokens), clean_up_tokenization_spaces=False))


def _is_character(point: int) -> bool:
    return point <= sys.maxunicode and point not in _SURROGATES
