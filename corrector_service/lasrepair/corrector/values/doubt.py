"""Changes that usually mend an error, but may undo what the writer meant."""

import re

from lasrepair.corrector.values.booleans import BooleanFormat
from lasrepair.corrector.values.column import ColumnFormat
from lasrepair.corrector.values.meaning import MIN_LETTERS, NOTE_MARKS
from lasrepair.corrector.values.numbers import NumberFormat
from lasrepair.corrector.values.numerals import POINTS, read_number
from lasrepair.corrector.values.text import fold
from lasrepair.corrector.values.tokens import MAX_LENGTH
from lasrepair.corrector.values.units import currencies_in, is_measure, unit_of, units_in
from lasrepair.corrector.values.words import WORD

_FOOTNOTE = re.compile(r"(?:\[\w{1,3}\]|[⁰¹²³⁴-⁹])+$")
_MISSPELLING_ZIPF_GAP = 2.1
"""A stated prior: in print, a name is spelt right at least 125 times for each misspelling."""


def may_undo_intent(old: str, new: str, column: ColumnFormat) -> bool:
    """Whether the old value may be right as it stands, though `new` fits the column better.

    >>> column = ColumnFormat.learn("agent", {"Miller": 30, "Martinez": 30})
    >>> [may_undo_intent(old, "Miller", column) for old in ("Millar", "Mliler")]
    [True, False]
    """
    if isinstance(column.format, NumberFormat):
        return _drops_unit(old, new, column.sample.name)
    if isinstance(column.format, BooleanFormat):
        return False
    keeps_meaning = any(each.value == new for each in column.rewritings(old))
    return not keeps_meaning and _respells_names(old, new, column)


def is_annotated(text: str, column: ColumnFormat) -> bool:
    """Whether the text is a well-formed number, date or time with a footnote's or a doubt's mark.

    >>> column = ColumnFormat.learn("year", {str(year): 1 for year in range(1990, 2020)})
    >>> [is_annotated(text, column) for text in ("2002?", "2002[a]", "2002;", "?")]
    [True, True, False, False]
    """
    bare = _FOOTNOTE.sub("", text[:MAX_LENGTH].strip()).strip(NOTE_MARKS)
    return bare != text.strip() and bool(column.format.meanings(bare))


def _drops_unit(old: str, new: str, column_name: str) -> bool:
    """Whether the number loses a measure that the name lacks, or a currency that it contradicts.

    Among bare ages, "6 months" has its unit because the others are in another.
    """
    before, after = (_unit_in(text) for text in (old, new))
    if not before or after != "":
        return False
    if is_measure(before):
        return before not in units_in(column_name)
    own, stated = currencies_in(before), currencies_in(column_name)
    return bool(own and stated) and own.isdisjoint(stated)


def _unit_in(text: str) -> str | None:
    numbers = (number for point in POINTS if (number := read_number(text, point)))
    return next((unit_of(number.prefix, number.suffix) for number in numbers), None)


def _respells_names(old: str, new: str, column: ColumnFormat) -> bool:
    """Whether each word that changes is a name too common in print to be a slip."""
    before, after = (WORD.findall(text, 0, MAX_LENGTH) for text in (old, new))
    if len(before) != len(after):
        return False
    changed = [(a, b) for a, b in zip(before, after, strict=True) if fold(a) != fold(b)]
    return bool(changed) and all(
        word[0].isupper()
        and len(word) >= MIN_LETTERS
        and column.language.zipf(word) > max(column.language.zipf(other) - _MISSPELLING_ZIPF_GAP, 0)
        for word, other in changed
    )
