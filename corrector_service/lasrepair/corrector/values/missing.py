"""The texts that stand for a missing value.

The list starts from pandas' default `na_values` and the error values of Excel, and adds those that
translated spreadsheets show.
"""

import re
import string
from enum import IntEnum


class Missing(IntEnum):
    """How plainly a text says that there is no value. The screen's weights use these numbers."""

    NO = 0
    PERHAPS = 1
    """The text may also be an honest answer, a name or a code: "None", or "NA" for Namibia."""
    PLACEHOLDER = 2
    BLANK = 3
    SPREADSHEET_ERROR = 4


_PLACEHOLDERS = frozenset(
    "n/a|n.a.|n.a|n/d|n.d.|k.a.|<na>|nan|-nan|nat|null|(null)|<null>|[null]|\\n|undefined|missing|"
    "(missing)|(blank)|(empty)|(none)|tbd|not available|no data|1.#ind|-1.#ind|1.#qnan|-1.#qnan|"
    "#na|#n/a n/a".split("|")
)
_WORDS = frozenset("na|none|nil|unknown|unk|empty|not applicable".split("|"))
_NAMES = frozenset(["Na", "Nan", "Nat", "Nil", "Null"])
_MARKS = re.compile(r"[-\u2013\u2014]{1,3}|\?{1,3}|\.{1,3}|\*{1,3}")
_SPREADSHEET_ERROR = re.compile(
    r"#[¡¿]?(?:n/[adb]|nv|div/0|дел/0|н/д|[^\W\d]{3,}(?=[!?]))[!?]?|#getting_data|#{4,}|err:\d{3}"
)
_LONGEST = 40
# Nearly every cell of a table comes through here, and most can be told by their first character.
_NO = Missing.NO
_PLAIN_STARTS = frozenset(string.ascii_letters + string.digits) - {
    case(word[0]) for word in (*_PLACEHOLDERS, *_WORDS, "err:") for case in (str.lower, str.upper)
}


def missing_class(text: str) -> Missing:
    """How plainly the text says that there is no value.

    >>> [missing_class(text).name for text in (" ", "N/A", "#DIV/0!", "None", "Nan", "0")]
    ['BLANK', 'PLACEHOLDER', 'SPREADSHEET_ERROR', 'PERHAPS', 'PERHAPS', 'NO']
    """
    if text[:1] in _PLAIN_STARTS:
        return _NO
    if not (bare := text.strip()):
        return Missing.BLANK
    if len(bare) > _LONGEST or bare.isdigit():
        return Missing.NO
    folded = bare.casefold()
    if folded in _WORDS or bare in _NAMES:
        return Missing.PERHAPS
    if folded in _PLACEHOLDERS or _MARKS.fullmatch(bare):
        return Missing.PLACEHOLDER
    is_error = bare[0] in "#E" and _SPREADSHEET_ERROR.fullmatch(folded)
    return Missing.SPREADSHEET_ERROR if is_error else Missing.NO


def may_be_missing(text: str) -> bool:
    """Whether the text is any of the usual stand-ins for a missing value."""
    return missing_class(text) is not _NO
