"""Cells that look wrong, and what that doubt means for their repairs."""

from dataclasses import dataclass

import numpy as np

from lasrepair.v1.snapshot import Repairs
from lasrepair.v1.table import Cells, Floats, Table, Texts

FLAG_AT = 0.5
"""The probability of being wrong from which a cell is flagged."""


@dataclass(frozen=True, eq=False)
class Findings:
    cells: Cells
    """In row-major order."""
    probabilities: Floats
    """That each cell is wrong."""
    reasons: Texts

    def temper(self, table: Table, repairs: Repairs) -> Floats:
        """Each repair's confidence, given that its cell may have been right all along.

        A new value is right only if the cell is wrong and the corrector is right. The old value
        is right if the cell is, or if the corrector is right to keep it.
        """
        width = table.shape[1]
        found, asked = (c.rows * width + c.columns for c in (self.cells, repairs.cells))
        place = np.searchsorted(found, asked)
        detected = np.append(found, -1)[place] == asked
        wrong = np.where(detected, np.append(self.probabilities, 1)[place], 1)
        kept = (table.at(repairs.cells) == repairs.values) & (repairs.confidences > 0)
        return np.asarray(wrong * repairs.confidences + (1 - wrong) * kept)
