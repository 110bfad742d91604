"""What is near another value, and yet is no slip of the pen."""

import re

import numpy as np

from lasrepair.corrector.screen.candidates import Candidates
from lasrepair.corrector.screen.error_types import ErrorType
from lasrepair.corrector.screen.features import Described
from lasrepair.corrector.values.codes import drops_letters
from lasrepair.corrector.values.text import fold
from lasrepair.corrector.values.tokens import MAX_LENGTH
from lasrepair.v1.table import Ints

_WORD = re.compile(r"[^\W\d_]{2,}")
_SLIPS = ErrorType.TYPO, ErrorType.MISSPELT_WORD


def false_slips(described: Described, entries: Ints) -> Ints:
    """Those of the entries that take a value for a slip which is none."""
    entries = entries[np.isin(described.candidates.types[entries], _SLIPS)]
    if not len(entries):
        return entries
    return np.union1d(_echoed(described.candidates, entries), _marks(described, entries))


def _marks(described: Described, entries: Ints) -> Ints:
    """Those that would replace a mark, such as a grade or the house number 12a, by its spelling.

    One character is an edit from every other, and 12a from 12, so that nearness says nothing.
    """
    c = described.candidates
    olds = c.assessment.column.values[c.old[c.case[entries]]]
    news = c.new.values[c.new.codes[entries]]
    marked = np.array(list(map(_is_mark, olds, news)))
    marks: Ints = entries[marked & ~described.is_settled[entries]]
    return marks


def _is_mark(old: str, new: str) -> bool:
    return len(old) == 1 or drops_letters(old, new)


def _echoed(candidates: Candidates, entries: Ints) -> Ints:
    """Those that would respell only words which the rest of the row repeats."""
    table, j = candidates.query.assessed.table, candidates.j
    rows = table.take(candidates.rows[candidates.case[entries]]).to_rows()
    found = np.zeros(len(entries), dtype=bool)
    for i, (row, new) in enumerate(zip(rows, candidates.new.cells()[entries], strict=True)):
        respelt = _words(row[j]) - _words(new)
        found[i] = bool(respelt) and respelt <= set().union(*map(_words, row[:j] + row[j + 1 :]))
    return entries[found]


def _words(text: str) -> set[str]:
    return set(_WORD.findall(fold(text[:MAX_LENGTH])))
