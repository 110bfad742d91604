"""Whether a new value means something else than a readable old one.

Such a change takes a key, a formula or a label. That the new value is common is no reason for it.
"""

import re
from difflib import SequenceMatcher

from rapidfuzz.distance import OSA, Postfix, Prefix

from lasrepair.corrector.values.booleans import BooleanFormat
from lasrepair.corrector.values.column import ColumnFormat
from lasrepair.corrector.values.encodings import is_garbled
from lasrepair.corrector.values.missing import Missing, may_be_missing, missing_class
from lasrepair.corrector.values.numerals import POINTS, read_number
from lasrepair.corrector.values.text import cleanups, fold, spreadsheet_month
from lasrepair.corrector.values.tokens import MAX_LENGTH
from lasrepair.corrector.values.units import are_other_symbols
from lasrepair.corrector.values.words import WORD, Language

_TOKEN = re.compile(r"[^\W_]+|\S")
MIN_LETTERS = 4  # Most shorter strings are a word or an acronym somewhere.
_MIN_MISSPELT_LETTERS = 5  # "Nona" is likelier a name than a slip for "None".
# Two tokens of one of these classes differ on purpose.
_CLASSES = [
    re.compile(r"\d+|\d+(?:st|nd|rd|th)"),
    re.compile(r"(?=[IVX])X{0,3}(?:IX|IV|V?I{0,3})"),  # Roman numerals.
    re.compile(r"X*[SL]|M"),  # Clothing sizes.
    re.compile(r"[^\W\d_]"),  # Grades.
    re.compile(r"[-+\u2212#<>≤≥±]+"),
]
_NUMBERS_AND_SIZES = _CLASSES[:3]
_DECIMAL_BASE = 10
_SYMBOL_IN_A_WORD = re.compile(r"[^\W\d_][#*?|~^][^\W\d_]")
NOTE_MARKS = "?*†‡ "
_NEGATIONS = frozenset("no not non un nicht kein pas sin não nao niet не".split())
_NEGATING_PREFIXES = "un", "non", "in", "im", "ir", "il", "dis", "anti", "de", "не"


def changes_meaning(old: str, new: str, column: ColumnFormat) -> bool:
    """Whether `new` means something else than `old`, as the column reads them.

    >>> column = ColumnFormat.learn("country", {"Australia": 30, "Canada": 30})
    >>> changes_meaning("Austria", "Australia", column)
    True
    >>> changes_meaning("Canadda", "Canada", column)
    False
    """
    if old == new or missing_class(old) > Missing.PERHAPS:
        return False
    if may_be_missing(new) and fold(old) != fold(new):
        return not (may_be_missing(old) or _misspells(old, new, column.language))
    if _recases_a_symbol(old, new):
        return True
    if may_be_missing(old) or any(new == each.value for each in column.rewritings(old)):
        return False
    bare = cleaned[-1].value if (cleaned := cleanups(old)) else old
    if meanings := column.format.meanings(bare):
        return meanings.isdisjoint(column.format.meanings(new))
    if is_garbled(bare) or fold(bare) == fold(new):
        return False
    if isinstance(column.format, BooleanFormat):
        return False  # It is no answer, though it may be a word.
    bare, new = bare[:MAX_LENGTH], new[:MAX_LENGTH]
    if _SYMBOL_IN_A_WORD.search(bare) and not _SYMBOL_IN_A_WORD.search(new):
        return False  # Its halves may be words, but nobody wrote them so.
    return _differ_in_marks(bare, new) or _differ_on_purpose(bare, new, column)


def may_be_original(damaged: str, value: str) -> bool:
    """Whether `value` could be what a text held before it lost some of its characters."""
    if month := spreadsheet_month(damaged):
        return fold(month) in fold(value) or bool(re.fullmatch(r"[0-9]+[-/.][0-9]+", value))
    for point in POINTS:
        if (rounded := read_number(damaged, point)) and rounded.exponent:
            number, step = (
                read_number(value),
                _DECIMAL_BASE ** (int(rounded.exponent[1:]) - len(rounded.fraction)),
            )
            return bool(number and abs(float(number.value - rounded.value)) <= step)
    return not is_garbled(value)


def _recases_a_symbol(old: str, new: str) -> bool:
    before, after = (WORD.findall(text, 0, MAX_LENGTH) for text in (old, new))
    return len(before) == len(after) and any(map(are_other_symbols, before, after))


def _misspells(old: str, word: str, language: Language) -> bool:
    """Whether the text is no word itself, and is a few slips from this one."""
    is_near = 2 * OSA.distance(fold(old[:MAX_LENGTH]), fold(word)) < len(word)
    is_long = len(word) >= _MIN_MISSPELT_LETTERS
    return is_near and is_long and old.isalpha() and not _is_word(old, language)


def _differ_in_marks(old: str, new: str) -> bool:
    """Whether they differ only in their numerals, or in a mark of doubt or of a footnote."""
    start = Prefix.similarity(old, new)
    end = Postfix.similarity(old[start:], new[start:])
    removed, added = old[start : len(old) - end], new[start : len(new) - end]
    at_an_end = not (start and end)
    return (removed + added).isnumeric() or (
        at_an_end and not added and not removed.strip(NOTE_MARKS)
    )


def _differ_on_purpose(old: str, new: str, column: ColumnFormat) -> bool:
    """Whether every difference between the two is one that a writer could have meant."""
    before, after = _TOKEN.findall(old), _TOKEN.findall(new)
    if "".join(map(fold, before)) == "".join(map(fold, after)):
        return False
    matcher = SequenceMatcher(None, [*map(fold, before)], [*map(fold, after)], autojunk=False)
    blocks = [
        (before[a:b], after[c:d]) for tag, a, b, c, d in matcher.get_opcodes() if tag != "equal"
    ]
    worded = [block for block in blocks if not _is_punctuation(block, before, after)]
    return bool(worded) and all(_is_meant(*block, column.language) for block in worded)


def _is_punctuation(
    block: tuple[list[str], list[str]], before: list[str], after: list[str]
) -> bool:
    """Whether only marks differ. A sign at either end of a value is more than a mark."""
    tokens = block[0] + block[1]
    if any(token.isalnum() for token in tokens):
        return False
    at_an_end = {before[0], before[-1], after[0], after[-1]} if before and after else set()
    return not (all(_CLASSES[-1].fullmatch(token) for token in tokens) and at_an_end & set(tokens))


def _is_meant(old: list[str], new: list[str], language: Language) -> bool:
    if len(old) == len(new) == 1:
        if any(each.fullmatch(old[0]) and each.fullmatch(new[0]) for each in _CLASSES):
            return True
        short, long = sorted(map(fold, (old[0], new[0])), key=len)
        if len(short) >= MIN_LETTERS and any(long == p + short for p in _NEGATING_PREFIXES):
            return True
        return len(old[0]) >= MIN_LETTERS and _is_word(old[0], language)
    return all(
        fold(token) in _NEGATIONS
        or not token.isalnum()
        or any(each.fullmatch(token) for each in _NUMBERS_AND_SIZES)
        or (len(token) == 1 and token.isupper())
        or (len(token) > 1 and _is_word(token, language))
        for token in old
    )


def _is_word(token: str, language: Language) -> bool:
    return token.isalpha() and language.has(token)
