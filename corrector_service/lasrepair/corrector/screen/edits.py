"""Features of an old value, and of the step from it to a new one. None of them holds text."""

import math
import re
from enum import IntEnum

import numpy as np
from rapidfuzz.distance import OSA, Postfix, Prefix

from lasrepair.corrector.screen.profile import MAX_WORD_LETTERS, MIN_WORD_LETTERS, Profile
from lasrepair.corrector.values.meaning import changes_meaning
from lasrepair.corrector.values.missing import missing_class
from lasrepair.corrector.values.numbers import NumberFormat
from lasrepair.corrector.values.text import fold, unaccented
from lasrepair.corrector.values.tokens import MAX_LENGTH, shape
from lasrepair.corrector.values.words import WORD, Language, is_common_anywhere

# The shipped weights were trained with these.
_MAX_DISTANCE = 12
_MAX_WORDS = 12
_UNKNOWN_ZIPF = 1.5
_MAX_OUTLIER = 1000
_SIGNATURE_LENGTH = 6
_TAIL = 20  # One number in so many, at each end, lies outside a column's usual range.
_UPPER_CASE, _TITLE_CASE = 2, 3  # Lower case is 1, and any other 0.

_NOT_DIGITS = re.compile(r"\D+")
_KEYS = {
    key: (row, place + row / 2)
    for row, keys in enumerate(["1234567890", "qwertyuiop", "asdfghjkl", "zxcvbnm"])
    for place, key in enumerate(keys)
}
_VOWELS = frozenset("aeiouy")


class Edit(IntEnum):
    """What turned the new value into the old one. The screen's weights use these numbers."""

    SEVERAL = 0
    DROPPED = 1
    DROPPED_ONE_OF_TWO = 2
    DOUBLED = 3
    INSERTED = 4
    TRANSPOSED = 5
    NEIGHBOURING_KEY = 6
    OTHER_VOWEL = 7
    REPLACED = 8
    ACCENT_LOST = 9
    ACCENT_ADDED = 10
    REPLACED_THROUGHOUT = 11
    CUT_SHORT = 12
    EXTENDED = 13


def value_features(old: str, profile: Profile) -> dict[str, float]:
    """The features of an old value. Shares are among the column's other values."""
    features = {"old missing": float(missing_class(old)), "old length": len(old)}
    if features["old missing"] and profile.is_missing(np.array([old], dtype=object))[0]:
        return features
    found, size = profile.writing.format, len(profile.sample)
    features |= {
        "old shape share": _share(profile.shapes[shape(old)], size),
        "old length share": _share(profile.lengths[len(old)], size),
        "old rarest character": _share(min(profile.characters[c] for c in old[:MAX_LENGTH]), size),
        "old is readable": bool(found.meanings(old)),
        "old is lost": bool(profile.writing.loss(old)),
        "old case": _case(old),
    }
    words = WORD.findall(old[:MAX_LENGTH].lower())
    if long := [word for word in words if len(word) >= MIN_WORD_LETTERS][:_MAX_WORDS]:
        language = profile.writing.language
        features |= {
            "old words": len(words),
            "old unknown words": sum(not language.has(w) and profile.words[w] < 2 for w in long),
            "old rarest word": min(map(language.zipf, long)),
        }
    if isinstance(found, NumberFormat):
        features["old outlier"] = _outlier(found.style.read(old), profile)
    return features


def pair_features(old: str, new: str, profile: Profile) -> dict[str, float]:
    size, found = len(profile.sample), profile.writing.format
    features: dict[str, float] = {
        "new shape share": profile.shapes[shape(new)] / max(size, 1),
        "new length share": profile.lengths[len(new)] / max(size, 1),
        "new conforms": found.conforms(new),
    }
    if isinstance(found, NumberFormat):
        features["new outlier"] = _outlier(after := found.style.read(new), profile)
        ranks = np.searchsorted(profile.numbers, [before := found.style.read(old), after])
        features["rank gap"] = abs(ranks[0] - ranks[1]) + 0 * before * after
    if missing_class(old) > 1:
        return features
    distance = OSA.distance(old, new, score_cutoff=_MAX_DISTANCE)
    start, removed, added = _difference(old, new)
    features |= {
        "changes meaning": changes_meaning(old, new, profile.writing),
        "edits": distance,
        "edits per character": distance / max(len(old), len(new)),
        "edit": _edit(old, new),
        "edit start": start,
        "edit end": len(old) - start - len(removed),
        "length change": len(new) - len(old),
        "digits kept": _NOT_DIGITS.sub("", old) == _NOT_DIGITS.sub("", new),
        "same folded": fold(old) == fold(new),
        "holds new": new in old,
        "edit in letters": (removed + added).isalpha(),
    }
    if removed:
        rarest = min(profile.characters[c] for c in removed[:MAX_LENGTH])
        features["removed character share"] = _share(rarest, size)
    return features | _word_features(old, new, profile)


def signature(old: str, new: str) -> str:
    """What two errors of one pattern have in common, such as the character that was typed."""
    edit, (_, removed, added) = _edit(old, new), _difference(old, new)
    if (
        len(old) == len(new)
        and len(typed := {a for a, b in zip(old, new, strict=True) if a != b}) == 1
    ):
        return f"typed {typed.pop()}"
    if not added and len(removed) <= _SIGNATURE_LENGTH:
        return f"added {removed}"
    return (
        edit.name
        if edit
        else f"{shape(old)[:_SIGNATURE_LENGTH]} for {shape(new)[:_SIGNATURE_LENGTH]}"
    )


def _word_features(old: str, new: str, profile: Profile) -> dict[str, float]:
    """The features of the one word in which two values differ; none if there is no such word."""
    before, after = (WORD.findall(text[:MAX_LENGTH].lower()) for text in (old, new))
    changed = [(a, b) for a, b in zip(before, after, strict=False) if a != b]
    if len(before) != len(after) or len(changed) != 1:
        return {}
    (word, fix), language = changed[0], profile.writing.language
    start, removed, _ = _difference(word, fix)
    return {
        "word length": len(fix),
        "word edit start": start,
        "word edit end": len(word) - start - len(removed),
        "word is capitalised": word not in old,
        "word zipf": language.zipf(word),
        "word is real": language.has(word),
        "word count": profile.words[word],
        "word is common anywhere": is_common_anywhere(word)
        if not language.has(word) and language.has(fix)
        else math.nan,
        "word oddness": language.oddness(word) - language.oddness(fix),
        "word rarest letters": language.rarest_letters(word),
        "fix zipf": language.zipf(fix),
        "fix lead": _lead(word, fix, language),
        "fix count": profile.words[fix],
    }


def _lead(word: str, fix: str, language: Language) -> float:
    """How much commoner the fix is than any other word that an unknown word may stand for."""
    if len(word) > MAX_WORD_LETTERS or language.zipf(word) > _UNKNOWN_ZIPF or not language.has(fix):
        return math.nan
    others = set(language.corrections(word)[:2]) - {fix}
    return language.zipf(fix) - max(map(language.zipf, others), default=0)


def _difference(old: str, new: str) -> tuple[int, str, str]:
    """Where the two first differ, and what each has between their common start and end."""
    start = Prefix.similarity(old, new)
    end = Postfix.similarity(old[start:], new[start:])
    return start, old[start : len(old) - end], new[start : len(new) - end]


def _edit(old: str, new: str) -> Edit:
    start, typed, meant = _difference(old, new)
    if len(typed) + len(meant) == 1:
        twice = start > 0 and old[start - 1] == typed + meant
        if typed:
            return Edit.DOUBLED if twice else Edit.INSERTED
        return Edit.DROPPED_ONE_OF_TWO if twice else Edit.DROPPED
    if unaccented(old) == unaccented(new):
        return Edit.ACCENT_LOST if unaccented(old) == old else Edit.ACCENT_ADDED
    if len(typed) == len(meant) == 1:
        return _replacement(typed.lower(), meant.lower())
    if len(typed) == 2 and typed == meant[::-1]:
        return Edit.TRANSPOSED
    if len(typed) == len(meant) and new.replace(meant[:1], typed[:1]) == old:
        return Edit.REPLACED_THROUGHOUT
    if not typed or not meant:
        return Edit.EXTENDED if typed else Edit.CUT_SHORT
    return Edit.SEVERAL


def _replacement(typed: str, meant: str) -> Edit:
    if typed in _VOWELS and meant in _VOWELS:
        return Edit.OTHER_VOWEL
    close = (
        typed in _KEYS and meant in _KEYS and math.dist(_KEYS[typed], _KEYS[meant]) < math.sqrt(2)
    )
    return Edit.NEIGHBOURING_KEY if close else Edit.REPLACED


def _case(text: str) -> int:
    is_title = text.istitle() and not text.isupper()
    return text.islower() + _UPPER_CASE * text.isupper() + _TITLE_CASE * is_title


def _share(count: int, size: int) -> float:
    return max(count - 1, 0) / max(size - 1, 1)


def _outlier(number: float, profile: Profile) -> float:
    """How far outside the middle 90% of the column a number lies, in widths of that range."""
    numbers = profile.numbers
    if not len(numbers) or math.isnan(number):
        return math.nan
    low, high = numbers[len(numbers) // _TAIL], numbers[-1 - len(numbers) // _TAIL]
    return float(min(max(low - number, number - high, 0) / (high - low or 1), _MAX_OUTLIER))
