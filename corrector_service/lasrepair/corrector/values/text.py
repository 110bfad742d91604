"""Damage that any text can take: stray and invisible spaces, escapes, and broken encodings."""

import html
import html.entities
import re
import unicodedata
from collections.abc import Callable, Set
from urllib.parse import unquote

from lasrepair.corrector.values.encodings import decoded
from lasrepair.corrector.values.kind import Change, Rewriting

_INVISIBLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\xad\u180e\u200b\u2060\ufeff]")
# Persian, the Indic scripts, emoji and right-to-left text need these; ASCII does not.
_JOINERS = re.compile(r"[\u200c-\u200f\u202a-\u202e\u2066-\u2069]")
_SPACES = re.compile(r"(\n)?[ \t\xa0\u2000-\u200a\u202f\u205f]+")
_MAY_BE_DAMAGED = re.compile(r"""[^ -~]|^ | $|  |[&%\\]|''|\"\"""")
_UNACCENTED = str.maketrans("øłđħıØŁĐĦ\u2018\u2019", "oldhiOLDH''")
_SPREADSHEET_DATE = re.compile(r"[0-9]{1,2}[-.] ?([A-Z][a-zä]{2})|([A-Z][a-zä]{2})-[0-9]{2}")


def respaced(text: str) -> str:
    """The text without stray spaces. Inner line breaks stay, with the indentation after them."""
    text = _INVISIBLE.sub("", text)
    if (bare := _JOINERS.sub("", text)).isascii():
        text = bare
    return _SPACES.sub(lambda run: run[0] if run[1] else " ", text).strip()


def _without_entities(text: str) -> str:
    """The text with HTML entities undone. They must end in ";": "a=1&copy=2" holds none."""
    while (undone := re.sub(r"&#?\w+;", lambda m: _entity(m[0]), text)) != text:
        text = undone
    return text


def _entity(text: str) -> str:
    return html.unescape(text) if text[1] == "#" or text[1:] in html.entities.html5 else text


def _without_percents(text: str) -> str:
    encoded = re.search("%[2-5C-E][0-9A-F]", text) and not re.search(r"://|^www\.|\s", text)
    return undone if encoded and "\ufffd" not in (undone := unquote(text)) else text


def _single_quotes(text: str) -> str:
    """The text with doubled quotes undone. After a digit, two apostrophes are inches or seconds."""
    return re.sub(r"(?<![\d'])''(?!')", "'", text).replace('""', '"')


# Stored `table` models hold these names.
ESCAPES: dict[str, Callable[[str], str]] = {
    "a doubled quote": _single_quotes,
    "a backslash escape": lambda text: re.sub(r"""\\(['"/&,])""", r"\1", text),
    "an HTML entity": _without_entities,
    "percent-encoding": _without_percents,
    "text read in the wrong encoding": decoded,
    "stray white space": respaced,
}


def cleanups(text: str, alphabet: Set[str] = frozenset()) -> list[Rewriting]:
    """The text with each kind of damage undone in turn, each on top of the last.

    >>> [each.value for each in cleanups("MÃ¡laga &amp; Co ")]
    ['Málaga &amp; Co ', 'Málaga & Co ', 'Málaga & Co']
    """
    found: list[Rewriting] = []
    if not _MAY_BE_DAMAGED.search(text):
        return found
    steps: list[tuple[Callable[[str], str], Change]] = [
        (lambda each: decoded(each, alphabet), Change.ENCODING),
        *((undo, Change.ESCAPE) for undo in ESCAPES.values() if undo not in (decoded, respaced)),
        (respaced, Change.SPACING),
    ]
    for undo, change in steps:
        if (undone := undo(text)) != text and undone:
            found.append(Rewriting(text := undone, change))
    return found


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    parts = unicodedata.normalize("NFKD", text.translate(_UNACCENTED))
    # Other scripts' marks, such as the Japanese voicing marks, make another letter.
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", parts))


def fold(text: str) -> str:
    """What is left when case, accents and spacing are set aside."""
    return unaccented(" ".join(text.split()) if text.isascii() else respaced(text)).casefold()


def spreadsheet_month(text: str) -> str | None:
    """The month's name in text such as "1-Mar", which a spreadsheet makes of many codes."""
    return match[1] or match[2] if (match := _SPREADSHEET_DATE.fullmatch(text)) else None
