"""The names of months and weekdays in the main languages, from the Unicode CLDR through Babel."""

from functools import cache
from typing import Literal

from lasrepair.corrector.values.text import fold

_LANGUAGES = tuple("en de fr es it pt nl sv da nb fi pl cs ro hu tr id ru uk el ar".split())
_WIDTHS: tuple[Literal["abbreviated", "wide"], ...] = ("abbreviated", "wide")
_CONTEXTS: tuple[Literal["format", "stand-alone"], ...] = ("format", "stand-alone")
_SHORT = 3, 4  # People cut a month's name to this many letters.


@cache
def month_spellings(language: str) -> tuple[tuple[str, ...], ...]:
    """Each of the language's ways to spell the twelve months, without a closing full stop."""
    from babel.dates import get_month_names

    tables = (get_month_names(w, c, language) for w in _WIDTHS for c in _CONTEXTS)
    names = (tuple(table[m].rstrip(".") for m in range(1, 13)) for table in tables)
    return tuple(dict.fromkeys(names))


def month_number(word: str) -> int:
    """0 for a word that is no month. Other languages are loaded only if English does not know it.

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
    """Folded."""
    from babel.dates import get_day_names

    tables = (get_day_names(width, locale=language) for language in _LANGUAGES for width in _WIDTHS)
    return frozenset(fold(name.rstrip(".")) for table in tables for name in table.values())


@cache
def _months(languages: tuple[str, ...]) -> dict[str, int]:
    """A word that two months may be cut to, as the French "jui" is, names neither."""
    meanings: dict[str, set[int]] = {}
    for language in languages:
        for names in month_spellings(language):
            for month, name in enumerate(map(fold, names), start=1):
                for word in {name, *(name[:length] for length in _SHORT)}:
                    meanings.setdefault(word, set()).add(month)
    return {word: months.pop() for word, months in meanings.items() if len(months) == 1}
