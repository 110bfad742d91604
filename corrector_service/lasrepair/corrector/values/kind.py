"""What every kind of value must do."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, NamedTuple


class Change(IntEnum):
    """What a rewriting changes. The screen's weights use these numbers."""

    NONE = 0
    SPACING = 1
    ENCODING = 2
    ESCAPE = 3
    SIGN = 4
    MARKS = 5
    DIGITS = 6
    DECIMALS = 7
    UNIT = 8
    LAYOUT = 9
    SERIAL = 10
    SYNONYM = 11
    ZEROS = 12
    CASE = 13

    @property
    def words(self) -> str:
        """What was wrong with the old text, for a reason."""
        return _WORDS.get(self, "it is written in another way than the column's other values")


_WORDS = {
    Change.NONE: "",
    Change.SPACING: "it has stray or invisible spaces",
    Change.ENCODING: "it was read in the wrong encoding",
    Change.ESCAPE: "it has a leftover escape",
    Change.SIGN: "its sign is written in another way than the column's",
    Change.DIGITS: "it has other characters for its digits",
    Change.UNIT: "its unit is written in another way than the column's",
    Change.SERIAL: "it is a spreadsheet's number for this date",
    Change.SYNONYM: "it is another word for this answer",
    Change.ZEROS: "it has lost its leading zeros",
}


class Rewriting(NamedTuple):
    """A text's meaning, written the way that its column does."""

    value: str
    change: Change
    share: float = 1.0
    """The probability of this reading among the text's readings."""
    fit: float = 1.0
    """From 0 to 1: how usual such a value is in the column."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Filled cells of one column."""

    name: str
    counts: Mapping[str, int]
    """Distinct values that show the column's way of writing, and how many rows hold each."""
    flagged: Sequence[str] = ()
    """Values known to be wrong. They only show what other formats there are."""
    share: float = 1
    """The share of the column's distinct values that were sampled."""


class Format:
    """One column's way of writing one kind of value. As it stands, that of free text."""

    KIND: ClassVar[str] = "text"

    @classmethod
    def learn(cls, sample: Sample) -> Format | None:
        """The column's format of this kind; None for a column of another kind."""
        return cls()

    def conforms(self, text: str) -> bool:
        """Whether the text is a value of this kind, written the column's way."""
        return True

    def meanings(self, text: str) -> set[Hashable]:
        """All that the text may mean; nothing if it cannot be read as this kind."""
        return set()

    def rewritings(self, text: str) -> list[Rewriting]:
        """The rewritings of a text that does not conform: one for each reading of it."""
        return []

    def loss(self, text: str) -> str | None:
        """Why no reading of the text can give its value back, if that is so."""
        return None

    def describe(self) -> str:
        return ""


def shared_out(weighted: Sequence[tuple[Rewriting, float]]) -> list[Rewriting]:
    """One rewriting for each value, with its share of the weight, the likeliest first."""
    total = sum(weight for _, weight in weighted)
    merged: dict[str, Rewriting] = {}
    for each, weight in weighted:
        first = merged.get(each.value, each._replace(share=0))
        merged[each.value] = first._replace(share=first.share + weight / total)
    return sorted(merged.values(), key=lambda each: -each.share)
