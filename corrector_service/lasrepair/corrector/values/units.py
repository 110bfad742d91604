"""What may stand around a number: a currency, a unit, a percent sign or a magnitude.

The names of units and currencies are those of the Unicode CLDR, through Babel.
"""

import re
import unicodedata
from functools import cache

from lasrepair.corrector.values.disk_cache import compiled_json
from lasrepair.corrector.values.words import WORD

PERCENT = "percent"
_LANGUAGES = "en", "en_GB", "de", "fr", "es", "it", "pt", "nl"
_QUANTITIES = tuple("mass length volume duration area speed power digital temperature".split())
_UNLISTED = {"%": PERCENT, "pct": PERCENT, PERCENT: PERCENT, "lbs": "mass-pound"}
_ONE_LETTER_UNITS = "gmlLhsW"
# Milli or mega; bits or bytes.
_CASED_SYMBOL = re.compile(r"[mM](?:Wh?|V|Hz|Pa|J|Ω)|[kMGT][bB](?:ps)?")
_LOOSE_SYMBOLS = {"ML": "mL", "Ml": "mL", "KB": "kB"}  # Hardly ever megalitres or kilobits.
_SYMBOLS = {"$": "USD", "€": "EUR", "£": "GBP", "₹": "INR"}
_POWERS = {
    3: "k K thousand Tsd 千 тыс",
    4: "万",
    6: "M mn MM million millions Mio млн",
    8: "億 亿",
    9: "B bn billion Mrd млрд",
}
_MAGNITUDES = {word: power for power, words in _POWERS.items() for word in words.split()}


def magnitude(suffix: str) -> int:
    """The power of ten that a suffix such as "k" stands for; 0 for any other."""
    return _MAGNITUDES.get(suffix.strip(" ."), 0)


def unit_of(prefix: str, suffix: str) -> str | None:
    """One name for all spellings of a unit; "" for no affix, and None for one that is no unit.

    >>> unit_of("", " oz.") == unit_of("", " Ounce") != unit_of("", " kg")
    True
    >>> unit_of("<", "") is None
    True
    """
    before, after = prefix.strip(), suffix.strip().removesuffix(".")
    if not (word := before or after):
        return ""
    if before and after:
        return None
    if len(word) == 1 and unicodedata.category(word) == "Sc":
        return _SYMBOLS.get(word, word)
    if found := _UNLISTED.get(word.lower()):
        return found
    if len(suffix) == 1 and suffix not in _ONE_LETTER_UNITS:
        return None  # As in "22b".
    if not re.fullmatch(r"°?[^\W\d_][\w./ ]*", word):
        return None
    if word in _currencies():
        return word
    return None if before else _units().get(word) or _units().get(word.lower())


def are_other_symbols(old: str, new: str) -> bool:
    """Whether two words that differ only in case are the symbols of different units.

    >>> are_other_symbols("MW", "mW"), are_other_symbols("Mb", "MB"), are_other_symbols("KW", "kW")
    (True, True, False)
    """
    recased = old != new and old.lower() == new.lower()
    return recased and bool(_CASED_SYMBOL.fullmatch(old) and _CASED_SYMBOL.fullmatch(new))


def is_measure(unit: str | None) -> bool:
    """Whether the unit is one of several for a quantity, as months and years are."""
    return bool(unit and unit.startswith(_QUANTITIES))


def units_in(name: str) -> set[str | None]:
    """The units that a column's name may state.

    >>> unit_of("", " kilograms") in units_in("Weight (kg)") & units_in("weight_kg")
    True
    """
    return {unit_of("", f" {word}") for word in WORD.findall(name)}


def currencies_in(name: str) -> set[str]:
    """The currencies that a name may state, by code or by sign.

    >>> currencies_in("price_eur") == currencies_in("Price (€)") == {"EUR"}
    True
    """
    signs = {unit_of(sign, "") or sign for sign in name if unicodedata.category(sign) == "Sc"}
    return signs | {word.upper() for word in WORD.findall(name)} & _currencies()


@cache
def _currencies() -> frozenset[str]:
    return frozenset(compiled_json("currencies", ("babel",), _currencies_from_babel))


def _currencies_from_babel() -> list[str]:
    from babel.numbers import list_currencies

    return sorted(list_currencies("en"))


@cache
def _units() -> dict[str, str]:
    """Each spelling, as it is and in lower case, to its unit. An earlier language wins a clash.

    >>> [unit_of("", f" {word}") for word in ("ml", "ML", "mW", "MW")]
    ['volume-milliliter', 'volume-milliliter', 'power-milliwatt', 'power-megawatt']
    """
    return dict(compiled_json("units", ("babel",), _units_from_babel))


def _units_from_babel() -> dict[str, str]:
    from babel import Locale
    from babel.units import format_unit

    spellings = [
        (format_unit(count, unit, length, locale=language), unit)
        for language in _LANGUAGES
        for unit in map(str, Locale.parse(language).unit_display_names)
        if unit.startswith(_QUANTITIES)
        for length in ("short", "long")
        for count in (1, 2)
    ]
    words = [(re.sub(r"^[12]\s*|\.$", "", text), unit) for text, unit in reversed(spellings)]
    units = {word.lower(): unit for word, unit in words} | dict(words)
    return units | {typed: units[meant] for typed, meant in _LOOSE_SYMBOLS.items()}
