"""A word that another cell of the row has too is no slip of the pen."""

import re

import numpy as np

from lasrepair.corrector.screen.candidates import Candidates
from lasrepair.corrector.screen.error_types import ErrorType
from lasrepair.corrector.values.text import fold
from lasrepair.corrector.values.tokens import MAX_LENGTH
from lasrepair.v1.table import Ints

_WORD = re.compile(r"[^\W\d_]{2,}")
_SLIPS = ErrorType.TYPO, ErrorType.MISSPELT_WORD


def echoed(candidates: Candidates, entries: Ints) -> Ints:
    """Those of the entries that would respell only words which the rest of the row repeats."""
    table, j = candidates.query.assessed.table, candidates.j
    entries = entries[np.isin(candidates.types[entries], _SLIPS)]
    rows = table.take(candidates.rows[candidates.case[entries]]).to_rows() if len(entries) else []
    found = np.zeros(len(entries), dtype=bool)
    for i, (row, new) in enumerate(zip(rows, candidates.new.cells()[entries], strict=True)):
        respelt = _words(row[j]) - _words(new)
        found[i] = bool(respelt) and respelt <= set().union(*map(_words, row[:j] + row[j + 1 :]))
    return entries[found]


def _words(text: str) -> set[str]:
    return set(_WORD.findall(fold(text[:MAX_LENGTH])))
