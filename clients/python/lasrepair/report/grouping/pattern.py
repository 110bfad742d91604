"""What is alike about some changes, whatever their values."""

from typing import NamedTuple


class Pattern(NamedTuple):
    """Changes in one column that have equal patterns are reviewed together."""

    description: str
    """The pattern in words. It claims no more than the old and the new text show."""
    is_mixed: bool = False
    """One change of it says little about the next, so an "A to B" that recurs is set apart."""
    edit: str = ""
    """In a mixed pattern, what was done, such as a unit removed. It stands in for the "A to B"."""
    layouts: tuple[str, ...] = ()
    """For dates, the old and the new layout."""
