"""The types of error that the screen tells apart, and whose rates the loop estimates."""

from enum import IntEnum


class ErrorType(IntEnum):
    """The screen's weights use these numbers, and stored detectors the labels."""

    ODD_VALUE = 0
    """Wrong, in none of the ways below."""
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
