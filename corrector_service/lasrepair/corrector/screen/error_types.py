"""The types of error that the screen tells apart, and whose rates the loop estimates."""

from enum import IntEnum

import numpy as np

from lasrepair.v1.table import Floats, Ints, Mask


class ErrorType(IntEnum):
    """What is wrong with a cell. The weights use the numbers, and stored detectors the labels."""

    ODD_VALUE = 0
    """The value is wrong, by none of the error types below."""
    MISSING_VALUE = 1
    SPACING = 2
    BROKEN_TEXT = 3
    FORMAT = 4
    CASE = 5
    ACCENT = 6
    TYPO = 7
    MISSPELT_WORD = 8
    STRAY_MARK = 9
    SIGN = 10
    COLUMN_SHIFT = 11
    BROKEN_DEPENDENCY = 12
    LIKE_A_LABEL = 13

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


BY_LABEL = {each.label: each for each in ErrorType}
OF_THE_VALUE = range(ErrorType.SPACING, ErrorType.SIGN)
"""Errors that show in the value alone. Undoing one keeps what the writer meant."""


FAMILY = "family"
"""The feature that says which forest judges a cell."""


class Family(IntEnum):
    """What makes a cell suspect. Right data differs so much among them that each has a forest."""

    MISSING = 0
    WRITING = 1
    SPELLING = 2
    ROW = 3
    """The cell is at odds with its row, or is odd with nothing to put in its place."""
    SHIFT = 4
    COMPUTED = 5
    """A formula or a derivation gives another value."""


def families(missing: Mask, first_types: Floats, shifted: Mask, computed: Mask) -> Ints:
    """Each cell's family. One whose own text shows an error goes by the first such error type."""
    plain = missing | (first_types > ErrorType.STRAY_MARK)
    order = {
        Family.SHIFT: shifted,
        Family.COMPUTED: computed & plain,
        Family.MISSING: missing,
        Family.WRITING: first_types <= ErrorType.ACCENT,
        Family.SPELLING: ~plain,
    }
    return np.select(list(order.values()), list(order), Family.ROW)
