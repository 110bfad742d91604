"""The cells that a user lists as wrong, each with the probability that it is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.errors import InputError
from lasrepair.v1.table import Cells, Column, Floats

PROBABILITY = "probability"
"""The optional field of a list of errors."""
CERTAIN = 1.0
_LONGEST_QUOTED = 40


@dataclass(frozen=True, eq=False)
class Flags:
    """Distinct cells in row-major order. With `probabilities` None, each is surely wrong."""

    cells: Cells
    probabilities: Floats | None = None

    @staticmethod
    def listed(cells: Cells, names: Sequence[str], probabilities: Column | None = None) -> Flags:
        """The flags on a list's lines, in any order. A cell listed twice takes the higher.

        Raises `InputError` if one of the texts in `probabilities` is not a probability.
        """
        keys, lines = np.unique(cells.rows * len(names) + cells.columns, return_inverse=True)
        distinct = Cells.of(*np.divmod(keys, len(names)))
        if probabilities is None:
            return Flags(distinct)
        given = np.array([_probability(text) for text in probabilities.values])[probabilities.codes]
        if len(bad := np.flatnonzero(np.isnan(given))):
            line = bad[0]
            place = f"row {cells.rows[line]} of column {names[cells.columns[line]]!r}"
            raise bad_probability(place, probabilities.values[probabilities.codes[line]])
        highest = np.zeros(len(distinct))
        np.maximum.at(highest, lines, given)
        return Flags(distinct, highest if (highest < CERTAIN).any() else None)

    def within(self, rows: slice) -> Flags:
        """The flags in a run of rows, which are numbered from 0 again."""
        run, cells = self.cells.within(rows)
        return Flags(cells, None if self.probabilities is None else self.probabilities[run])


NO_FLAGS = Flags(Cells.of())


def bad_probability(place: str, text: str) -> InputError:
    return InputError(
        f"the line for {place} has the probability {text[:_LONGEST_QUOTED]!r}; "
        "write a number from 0 to 1, or leave it blank"
    )


def _probability(text: str) -> float:
    """A blank or NaN stands for 1. NaN comes back for a text that is no probability."""
    try:
        number = float(text.strip().replace(",", ".") or CERTAIN)
    except ValueError:
        return math.nan
    if math.isnan(number):
        return CERTAIN
    return number if 0 <= number <= CERTAIN else math.nan
