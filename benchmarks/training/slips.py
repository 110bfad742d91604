"""Ways to make one value wrong. Each returns the value itself where it does not apply."""

import html
import re
import string
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from random import Random

from benchmarks.training.variations import ANSWERS, DATE_LAYOUTS, NUMBER, TIME_LAYOUTS

Slip = Callable[[str, Random], str]

PLACEHOLDERS = (
    "",
    "",
    "",
    "",
    " ",
    "N/A",
    "NA",
    "null",
    "?",
    "-",
    "NaN",
    "<NA>",
    "#N/A",
    "#VALUE!",
    "#REF!",
    "#DIV/0!",
)
_ROWS = "1234567890", "qwertyuiop", "asdfghjkl", "zxcvbnm"
_BESIDE = {
    key: row[max(i - 1, 0) : i] + row[i + 1 : i + 2] for row in _ROWS for i, key in enumerate(row)
}


def mistyped(value: str, rng: Random) -> str:
    """A slip of the fingers, inside a word."""
    if not (words := list(re.finditer(r"[^\W\d_]{4,}", value))):
        return value
    word = rng.choice(words)
    i = rng.randrange(word.start() + (rng.random() < 0.9), word.end() - (rng.random() < 0.7))
    letter = value[i]
    beside = rng.choice(_BESIDE.get(letter.lower(), letter))
    beside = beside.upper() if letter.isupper() else beside
    if rng.random() < 0.22 and i + 1 < word.end():
        return value[:i] + value[i + 1] + letter + value[i + 2 :]
    vowel = rng.choice("aeiou") if letter in "aeiou" else beside
    typed = rng.choice(
        ["", "", "", letter * 2, letter * 2, letter * 2, beside, beside, vowel, letter + beside]
    )
    return value[:i] + typed + value[i + 1 :]


def garbled(value: str, rng: Random) -> str:
    """One to three random edits anywhere."""
    letters = string.ascii_uppercase if value.isupper() else string.ascii_lowercase
    for _ in range(rng.choice([1, 1, 1, 2, 3]) if len(value) > 5 else 1):
        i = rng.randrange(max(len(value), 1))
        new = rng.choice(
            string.digits if value[i : i + 1].isdigit() and rng.random() < 0.5 else letters
        )
        value = value[:i] + rng.choice(["", new, new, new + value[i : i + 1]]) + value[i + 1 :]
    return value


def stuck_key(character: str) -> Slip:
    """One character in place of another, once or throughout."""
    return lambda value, rng: value.replace(rng.choice(value), character, rng.choice([1, -1]))


def cut_short(value: str, rng: Random) -> str:
    long = len(value) > 6 and not NUMBER.fullmatch(value)
    return (
        value[: rng.randint(3, len(value) - 1)].rstrip() + rng.choice(["", "", "."])
        if long
        else value
    )


def spaced(value: str, rng: Random) -> str:
    space = rng.choice([" ", " ", " ", "  ", "\xa0", "\t", "\u200b", "\ufeff", "\u2009"])
    inner = value.replace(" ", rng.choice(["  ", "\xa0", "   "]), 1)
    return rng.choice([value + space, value + space, space + value, inner, inner])


def recased(value: str, rng: Random) -> str:
    return rng.choice([str.upper, str.lower, str.title, str.capitalize])(value)


def unaccented(value: str, rng: Random) -> str:
    parts = unicodedata.normalize("NFD", value)
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", parts))


def misread(value: str, rng: Random) -> str:
    for _ in range(rng.choice([1, 1, 1, 1, 2])):
        with suppress(UnicodeError):
            value = value.encode().decode(
                rng.choice(["cp1252", "cp1252", "latin-1", "mac-roman", "cp1251", "cp437"])
            )
    return value


def lossy(value: str, rng: Random) -> str:
    return re.sub(r"[^\x00-\x7f]", rng.choice(["?", "\ufffd"]), value)


def escaped(value: str, rng: Random) -> str:
    entities = value.encode("ascii", "xmlcharrefreplace").decode()
    quotes = value.replace("'", rng.choice(["''", "''", "\\'"]))
    return rng.choice([html.escape(value), entities, quotes, quotes])


def punctuated(value: str, rng: Random) -> str:
    old, new = rng.choice(
        [(" ", ""), (" ", "-"), ("-", " "), ("-", ""), (".", ""), ("_", " "), (" ", "_"), (",", "")]
    )
    return value if NUMBER.fullmatch(value) else value.replace(old, new)


def affixed(before: str, after: str) -> Slip:
    return lambda value, rng: before + value + after


def with_unit(before: str, after: str) -> Slip:
    return lambda value, rng: before + value + after if NUMBER.fullmatch(value) else value


def renumbered(value: str, rng: Random) -> str:
    """The same number, written another way."""
    if not NUMBER.fullmatch(value):
        bare = re.sub(r"[$£€% ]|kg|(?<=\d),(?=\d{3}\.)", "", value)
        if re.fullmatch(r"\([\d.]+\)", bare):
            return f"-{bare[1:-1]}"
        return (
            bare
            if NUMBER.fullmatch(bare)
            else value.replace(",", ".")
            if re.fullmatch(r"\d+,\d+", value)
            else value
        )
    digits = value.lstrip("-")
    whole, point, fraction = digits.partition(".")
    minus, grouped = value[: len(value) - len(digits)], f"{int(whole):,}"
    forms = [
        "'" + value,
        value.replace("0", rng.choice("OOo"), 1) if len(value) > 1 else value,
        value.replace("1", "l", 1) if len(value) > 2 else value,
        value.replace(".", ","),
        value.replace(".", ","),
        minus + grouped.replace(",", rng.choice(",,, '\xa0")) + point + fraction,
        minus + grouped.replace(",", ".") + "," * bool(point) + fraction,
        rng.choice(
            [value + ("0" if point else ".0"), value.rstrip("0").rstrip(".") if point else value]
        ),
    ]
    signs = [f"({digits})", f"\u2212{digits}", f"{digits}-", f"\u2013{digits}"] * 2 * bool(minus)
    return rng.choice(forms + signs)


def unpadded(value: str, rng: Random) -> str:
    return value.lstrip("0") or value if value.isdigit() else value


def rounded(value: str, rng: Random) -> str:
    return f"{int(value):.5E}" if value.isdigit() and len(value) > 8 else value


def negated(value: str, rng: Random) -> str:
    if not NUMBER.fullmatch(value) or not float(value):
        return value
    return value[1:] if value[0] == "-" else "-" + value


def nudged(value: str, rng: Random) -> str:
    """One digit is off."""
    if not (digits := [i for i, c in enumerate(value) if c in string.digits]):
        return value
    i = rng.choice(digits[-2:])
    return value[:i] + rng.choice(string.digits) + value[i + 1 :]


def redated(value: str, rng: Random) -> str:
    for layouts in DATE_LAYOUTS[:1] + DATE_LAYOUTS[3:], TIME_LAYOUTS:
        for layout in (
            layouts
            if 4 <= len(value) <= 20 and not value.isdigit() and any(map(str.isdigit, value))
            else ()
        ):
            with suppress(ValueError):
                moment = datetime.strptime(value, layout.replace("%-", "%"))
                if (
                    layout.startswith(("%-m", "%d-%m", "%d.")) and moment.day <= 12
                ) or "%y" in layout:
                    return value  # Its own column may mean another day by it.
                serial = str((moment.date() - date(1899, 12, 30)).days)
                return (
                    serial
                    if "%H" not in layouts[0] and rng.random() < 0.15
                    else moment.strftime(rng.choice(layouts))
                )
    return value


def reworded(value: str, rng: Random) -> str:
    """Another word for yes or no."""
    sides = [side for side in zip(*ANSWERS, strict=True) if value in side and not value.isdigit()]
    return rng.choice([str, str.title, str.upper])(rng.choice(sides[0][:6])) if sides else value


def commented(value: str, rng: Random) -> str:
    """Text that does not belong, beside the value or in its place."""
    note = rng.choice(
        [
            "(est.)",
            "see note",
            "approx.",
            "old",
            "Mon 3 Jan",
            "not given",
            "xxx",
            "12/01",
            "TBC",
            "?",
        ]
    )
    return rng.choice([f"{value} {note}", f"{value} {note}", f"{note} {value}", value + note, note])
