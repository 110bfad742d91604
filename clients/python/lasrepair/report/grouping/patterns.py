"""Says what kind of change it is from one text to another."""

import html
import re
from contextlib import suppress
from unicodedata import combining, normalize

from rapidfuzz.distance import OSA

from lasrepair.report.grouping.dates import date_pattern
from lasrepair.report.grouping.numbers import number_pattern
from lasrepair.report.grouping.pattern import Pattern

_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
# The code pages that UTF-8 is most often misread in.
_MISREAD_AS = ("cp1252", "latin-1", "cp1251", "cp1250", "mac-roman")
# A change of spelling is a few edits, to at most one character in three.
_MOST_EDITS, _CHARACTERS_PER_EDIT = 6, 3
# More than this many characters at one end are a part added or removed, not a slip.
_LONGEST_SLIP = 1

_LEFT_BLANK = Pattern("blank")
_LEFT = Pattern("various values", is_mixed=True)
_FILLED = Pattern("blank filled")
_EMPTIED = Pattern("made blank", is_mixed=True)
_STRAY_SPACES = Pattern("stray spaces removed")
_SPACING = Pattern("spacing changed")
_CASE = Pattern("case changed")
_ENCODING = Pattern("broken encoding mended")
_ACCENTS = Pattern("accents changed", is_mixed=True)
_PUNCTUATION = Pattern("punctuation changed", is_mixed=True)
_SHORTENED = Pattern("start or end removed", is_mixed=True)
_LENGTHENED = Pattern("start or end added", is_mixed=True)
_SPELLING = Pattern("spelling changed", is_mixed=True)
_REPLACED = Pattern("value replaced", is_mixed=True)


def pattern_of(old: str, new: str) -> Pattern:
    """The first pattern that fits, from the smallest change to the largest.

    >>> pattern_of("PARIS", "Paris").description
    'case changed'
    >>> pattern_of("3 March 2021", "2021-03-03").description
    'date in another layout'
    """
    if old == new:
        return _LEFT if old else _LEFT_BLANK
    return (
        _tidying_pattern(old, new)
        or date_pattern(old, new)
        or number_pattern(old, new)
        or _text_pattern(old, new)
    )


def _tidying_pattern(old: str, new: str) -> Pattern | None:
    before, after = (_INVISIBLE.sub("", text).split() for text in (old, new))
    if " ".join(before) == new:
        return _STRAY_SPACES
    if not after:
        return _EMPTIED
    if not before:
        return _FILLED
    if "".join(before) == "".join(after):
        return _SPACING
    return _CASE if " ".join(before).casefold() == " ".join(after).casefold() else None


def _text_pattern(old: str, new: str) -> Pattern:
    if _is_decoded(old, new):
        return _ENCODING
    if _without_accents(old) == _without_accents(new):
        return _ACCENTS
    if list(filter(str.isalnum, old)) == list(filter(str.isalnum, new)):
        return _PUNCTUATION
    shorter, longer = sorted((old, new), key=len)
    is_part = longer.startswith(shorter) or longer.endswith(shorter)
    if is_part and len(longer) - len(shorter) > _LONGEST_SLIP:
        return _SHORTENED if shorter == new else _LENGTHENED
    most = min(_MOST_EDITS, len(longer) // _CHARACTERS_PER_EDIT)
    return _SPELLING if OSA.distance(old, new, score_cutoff=most) <= most else _REPLACED


def _is_decoded(old: str, new: str) -> bool:
    for code_page in () if old.isascii() else _MISREAD_AS:
        with suppress(UnicodeError):
            if old.encode(code_page).decode() == new:
                return True
    # `unescape` raises on an entity whose number has thousands of digits.
    with suppress(ValueError):
        return html.unescape(old) == new
    return False


def _without_accents(text: str) -> str:
    return (
        text if text.isascii() else "".join(c for c in normalize("NFD", text) if not combining(c))
    )
