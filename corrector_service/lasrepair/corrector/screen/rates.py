"""How dirty the table is, by column and type of error, as the pass before found it.

A cell is never judged by a rate that it added to itself, nor that cells with its own old value
did. Otherwise a rare category that looked wrong once would confirm itself.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from lasrepair.corrector.arrays import sums
from lasrepair.corrector.screen.assessment import Features
from lasrepair.corrector.screen.edits import signature
from lasrepair.corrector.screen.error_types import BY_LABEL, ErrorType
from lasrepair.v1.suspects import FLAG_AT, Suspects
from lasrepair.v1.table import Floats, Ints, Table

_TYPES = len(ErrorType)
_SURE = 0.9


class Rates:
    def __init__(self, table: Table, suspects: Suspects) -> None:
        self._table, self._suspects = table, suspects
        rows, width = table.shape
        self._rows = max(rows, 1)
        self.types = np.array([BY_LABEL.get(label, 0) for label in suspects.error_types], np.int64)
        slots = suspects.columns * _TYPES + self.types
        self._expected = sums(slots, suspects.probabilities, width * _TYPES).reshape(width, _TYPES)
        sure = suspects.confidences >= _SURE
        self._sure = sums(slots, sure, width * _TYPES).reshape(width, _TYPES)
        likely = suspects[
            (suspects.confidences >= FLAG_AT) & (self.types != ErrorType.MISSING_VALUE)
        ]
        steps = zip(likely.columns.tolist(), table.at(likely.cells), likely.values, strict=True)
        self._signatures = {(j, old): signature(old, new) for j, old, new in dict.fromkeys(steps)}
        self._in_table = Counter(self._signatures.values())
        self._in_column = Counter((j, each) for (j, _), each in self._signatures.items())

    def features(self, j: int, old: Ints, types: Ints) -> Features:
        """The error rates for cells of column j. `old` is each one's fitted value, or -1."""
        here = self._suspects.columns == j
        column, found = self._table.columns[j], self._suspects[here]
        # The last line stays empty, for a value that was never suspected.
        suspected, places = np.unique(column.codes[found.rows], return_inverse=True)
        lines = np.full(len(column.values) + 1, len(suspected))
        lines[suspected] = np.arange(len(suspected))
        slots, size = places * _TYPES + self.types[here], (len(suspected) + 1) * _TYPES
        own = sums(slots, found.probabilities, size).reshape(-1, _TYPES)
        own_sure = sums(slots, found.confidences >= _SURE, size).reshape(-1, _TYPES)
        line, cells = lines[old], self._rows * max(len(self._expected) - 1, 1)
        elsewhere, sure_elsewhere = (a.sum(axis=0) - a[j] for a in (self._expected, self._sure))
        alike = (self._expected[j, types] - own[line, types]).clip(min=0)
        return {
            "column sure errors of the type": self._sure[j, types] - own_sure[line, types],
            "column rate of the type": alike / self._rows,
            "column rate": (self._expected[j].sum() - own.sum(axis=1)[line]).clip(min=0)
            / self._rows,
            "column sure errors": self._sure[j].sum() - own_sure.sum(axis=1)[line],
            "table sure errors of the type": sure_elsewhere[types],
            "table rate of the type": elsewhere[types] / cells,
            "table rate": np.full(len(old), elsewhere.sum() / cells),
            "table sure errors": np.full(len(old), sure_elsewhere.sum()),
            "table sure rate": np.full(len(old), sure_elsewhere.sum() / cells),
            "table sure types": np.full(len(old), np.count_nonzero(sure_elsewhere)),
        }

    def recurrences(self, j: int, pairs: Sequence[tuple[str, str]]) -> Features:
        """For each old and new value: how many other wrong values have its edit's signature."""
        counts = np.zeros((2, len(pairs)), dtype=np.float32)
        for i, (old, new) in enumerate(pairs if self._signatures else ()):
            step = signature(old, new)
            own = self._signatures.get((j, old)) == step
            counts[:, i] = self._in_table[step] - own, self._in_column[j, step] - own
        share = counts[0] / (len(self._signatures) + 1)
        # The shipped weights know the features by these names.
        return {"table habit": counts[0], "column habit": counts[1], "table habit share": share}

    def doubts(self, j: int) -> Floats:
        """(rows,): the probability that each cell of the column is wrong."""
        found = self._suspects[self._suspects.columns == j]
        return sums(found.rows, found.probabilities, self._table.shape[0])
