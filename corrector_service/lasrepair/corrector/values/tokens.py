"""Values as runs of digits, runs of letters and single other characters."""

import re

# Longer values are repaired from context and near values only: no spelling and no rewrites.
MAX_LENGTH = 400
DIGITS, LETTERS = "9", "a"

_DIGITS, _LETTERS = re.compile("[0-9]+"), re.compile(r"[^\W\d_]+")
_DIGIT, _LETTER = re.compile("[0-9]"), re.compile(r"[^\W\d_]")
_TOKEN = re.compile(f"{_DIGITS.pattern}|{_LETTERS.pattern}|.", re.DOTALL)


def tokenize(value: str) -> list[str]:
    return _TOKEN.findall(value)


def kind(token: str) -> str:
    return DIGITS if "0" <= token[0] <= "9" else LETTERS if _LETTERS.match(token) else token[0]


def shape(value: str) -> str:
    """One character a token: the shape of `7:05 pm` is `9:9 a`."""
    return _DIGITS.sub(DIGITS, _LETTERS.sub(LETTERS, value[:MAX_LENGTH]))


def abbreviates(short: str, long: str) -> bool:
    """Whether `short` is the first character of `long`, then some of the others in their order."""
    rest = iter(long.lower())
    return short[:1] == long[:1] and all(character in rest for character in short.lower())


def mask(value: str) -> str:
    """One character for each: the mask of `Ab-12` is `AA-99`."""
    return _DIGIT.sub(DIGITS, _LETTER.sub("A", value[:MAX_LENGTH]))
