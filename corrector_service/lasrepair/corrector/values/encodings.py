"""Text that was read in the wrong encoding."""

import re
import unicodedata
from collections.abc import Iterator, Set
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise

# What UTF-8 is most often mistaken for. ftfy supplies the "sloppy" pages, which map every byte.
_MISTAKEN_FOR = (
    "sloppy-windows-1252",
    "latin-1",
    "mac-roman",
    "sloppy-windows-1251",
    "cp437",
    "cp850",
    "sloppy-windows-1250",
)
_EAST_ASIAN = "gbk", "cp932", "cp949", "big5"
_OTHER_SCRIPTS = "cp1251", "cp1253", "cp1255", "cp1256", "koi8-r", "cp874", *_EAST_ASIAN
# These bound the work.
_REMEMBERED = 4096
_MAX_STEPS = 3
_MAX_LENGTH = 10_000

_MIN_KNOWN_SHARE = 0.7  # Of a reading's characters, in the column's alphabet. A stated prior.
_MIN_FOREIGN_LETTERS = 2

_ALPHABETS = frozenset(
    [
        "LATIN",
        "GREEK",
        "CYRILLIC",
        "ARMENIAN",
        "HEBREW",
        "ARABIC",
        "SYRIAC",
        "THAANA",
        "NKO",
        "COPTIC",
    ]
)
_FIRST_BYTES = frozenset("ÃÄÅÌƒ")
_NON_ASCII_RUN = re.compile(r"[^\x00-\x7f]{2}")
# A letter that UTF-8's first bytes turn into, before a symbol or where a byte was lost.
_GARBLED = re.compile(r"[\ufffd\x80-\x9f]|[ÃÂÌÄÅÐÑâ][\xa1-\xbf€‚ƒ„†‡ˆ‰‹˜™›]|[ÃÌ][_?]|[a-z][ÃÌ]|‰Û")


def is_garbled(text: str) -> bool:
    return not text.isascii() and bool(_GARBLED.search(text))


def decoded(text: str, alphabet: Set[str] = frozenset()) -> str:
    """The text as it was before it was misread; itself if it was not, or if bytes were lost.

    `alphabet` holds the characters of the column's other values.

    >>> [decoded(text) for text in ("MÃ¡laga", "K√∂ln", "PeÌ±a", "GarcÌ_a", "São")]
    ['Málaga', 'Köln', 'Peña', 'GarcÌ_a', 'São']
    """
    if text.isascii() or len(text) > _MAX_LENGTH or not _NON_ASCII_RUN.search(text):
        return text
    if "\N{REPLACEMENT CHARACTER}" in text:
        return text
    found = _from_utf8(text)
    if found != text:
        return found
    return next((each for each in _from_other_scripts(text, alphabet)), text) if alphabet else text


@lru_cache(maxsize=_REMEMBERED)
def _from_utf8(text: str) -> str:
    import ftfy

    readings, further = list[str](), [text]
    for _ in range(_MAX_STEPS):
        further = list(dict.fromkeys(each for known in further for each in _one_step(known)))
        readings = further + readings
    # ftfy also mends a text of which only a part was misread.
    options = [*readings, ftfy.fix_encoding(text)]
    options.sort(key=lambda each: not unicodedata.is_normalized("NFC", each))
    return next(
        (o for o in options if o != text and _is_sound(o) and not _is_chance(text, o)), text
    )


def _is_chance(text: str, reading: str) -> bool:
    """Whether the text is valid UTF-8 only by chance, as the two accents of "théâtre" may be."""
    only_letters = all(c.isalpha() for c in text if not c.isascii())
    decoded_characters = sum(not c.isascii() for c in reading)
    recased = any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text))
    looks_written = (
        only_letters and _is_sound(text) and not recased and _FIRST_BYTES.isdisjoint(text)
    )
    return looks_written and decoded_characters < 2


def _one_step(text: str) -> Iterator[str]:
    """Each reading of the text as UTF-8 that was misread, or misread and then saved on a Mac."""
    if text.isascii():
        return
    sources = [text]
    for code_page in _MISTAKEN_FOR[:2]:
        with suppress(UnicodeError):
            sources.append(text.encode(code_page).decode("mac-roman"))
    for source in sources:
        for code_page in _MISTAKEN_FOR if source is text else _MISTAKEN_FOR[:1]:
            with suppress(UnicodeError):
                yield source.encode(code_page).decode()


def _from_other_scripts(text: str, alphabet: Set[str]) -> Iterator[str]:
    """Readings in other scripts' code pages. Most bytes give one, so the column must know it."""
    if _known_share(text, alphabet) >= _MIN_KNOWN_SHARE:
        return
    mistakes = [(wrong, right) for wrong in _MISTAKEN_FOR[:2] for right in _OTHER_SCRIPTS]
    readings = []
    for wrong, right in mistakes + [(wrong, "utf-8") for wrong in _EAST_ASIAN]:
        with suppress(UnicodeError):
            readings.append(text.encode(wrong).decode(right))
    for found in sorted(readings, key=lambda each: -_known_share(each, alphabet)):
        foreign = sum(_script(c) not in ("", "LATIN") for c in found) >= _MIN_FOREIGN_LETTERS
        if foreign and _known_share(found, alphabet) >= _MIN_KNOWN_SHARE and _is_sound(found):
            yield found


def _known_share(text: str, alphabet: Set[str]) -> float:
    known = [character in alphabet for character in text if not character.isascii()]
    return sum(known) / max(len(known), 1)


def _is_sound(text: str) -> bool:
    """Whether someone might have written the text: one garbling is never swapped for another."""
    composed = unicodedata.normalize("NFC", text)
    if is_garbled(composed) or any(unicodedata.category(c) in ("Cn", "Co", "Cs") for c in composed):
        return False
    for before, after in pairwise(" " + composed):
        if unicodedata.category(after) == "Mn" and (before.isascii() or _script(before) == "LATIN"):
            return False
        scripts = {_script(before), _script(after)}
        if len(scripts) == 2 and scripts <= _ALPHABETS and not _is_symbol(before, after):
            return False
    return True


def _is_symbol(before: str, after: str) -> bool:
    """Whether either is a Greek letter that science sets beside Latin ones."""
    return any(character in "αβγδμΩλπσΔ" for character in (before, after))


def _script(character: str) -> str:
    """The script of a letter, such as "LATIN"; empty for any other character."""
    return unicodedata.name(character, "").partition(" ")[0] if character.isalpha() else ""
