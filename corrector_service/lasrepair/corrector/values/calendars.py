"""The names of months and weekdays in the main languages, from the Unicode CLDR through Babel."""

from functools import cache
from typing import Any, Literal

from lasrepair.corrector.values.disk_cache import compiled_json
from lasrepair.corrector.values.text import fold

_LANGUAGES = tuple("en de fr es it pt nl sv da nb fi pl cs ro hu tr id ru uk el ar".split())
_WIDTHS: tuple[Literal["abbreviated", "wide"], ...] = ("abbreviated", "wide")
_CONTEXTS: tuple[Literal["format", "stand-alone"], ...] = ("format", "stand-alone")
_MONTHS = range(1, 13)
_SHORT = 3, 4  # People cut a month's name to this many letters.


@cache
def month_spellings(language: str) -> tuple[tuple[str, ...], ...]:
    """Each of the language's spellings of the twelve months, without a closing full stop."""
    return tuple(map(tuple, _names()["months"][language]))


def month_number(word: str) -> int:
    """The month that a word names, from 1; 0 for none. English is asked first.

    >>> [month_number(word) for word in ("Sept", "MÄRZ", "aout", "enero", "марта", "Monday")]
    [9, 3, 8, 1, 3, 0]
    """
    key = fold(word)
    return _months(_LANGUAGES[:1]).get(key) or _months(_LANGUAGES).get(key, 0)


def spelling_of(words: list[str]) -> tuple[str, ...]:
    """The twelve months as the language and the case that most of `words` have would spell them."""
    best: tuple[str, ...] = ()
    most = 0
    for language in _LANGUAGES:
        for names in month_spellings(language):
            for case in str, str.title, str.upper, str.lower:
                cased = tuple(map(case, names))
                if (count := sum(word in cased for word in words)) > most:
                    best, most = cased, count
        if most == len(words):
            break
    return best


@cache
def weekdays() -> frozenset[str]:
    """The names of the weekdays, folded."""
    return frozenset(map(fold, _names()["weekdays"]))


@cache
def _names() -> Any:
    return compiled_json("calendars", ("babel",), _names_from_babel)


def _names_from_babel() -> object:
    from babel.dates import get_day_names, get_month_names

    def months(language: str) -> list[tuple[str, ...]]:
        tables = (get_month_names(w, c, language) for w in _WIDTHS for c in _CONTEXTS)
        return list(dict.fromkeys(tuple(t[m].rstrip(".") for m in _MONTHS) for t in tables))

    days = (get_day_names(width, locale=language) for language in _LANGUAGES for width in _WIDTHS)
    return {
        "months": {language: months(language) for language in _LANGUAGES},
        "weekdays": [name.rstrip(".") for table in days for name in table.values()],
    }


@cache
def _months(languages: tuple[str, ...]) -> dict[str, int]:
    """Each word's month. One that two may be cut to, as the French "jui" is, names neither."""
    meanings: dict[str, set[int]] = {}
    for language in languages:
        for names in month_spellings(language):
            for month, name in enumerate(map(fold, names), start=1):
                for word in {name, *(name[:length] for length in _SHORT)}:
                    meanings.setdefault(word, set()).add(month)
    return {word: months.pop() for word, months in meanings.items() if len(months) == 1}
