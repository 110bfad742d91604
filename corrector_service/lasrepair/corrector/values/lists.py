"""Cells that hold a list."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

from lasrepair.corrector.values.kind import Change, Format, Rewriting, Sample

_SEPARATOR = re.compile(r" ?[,;|] ?")
# Stated priors.
_MIN_LISTS = 5
_MIN_LIST_SHARE = 0.15
_MIN_SEPARATOR_SHARE = 0.9
_MIN_MOVING_SHARE = 0.5  # Items change places. The parts of "Smith, Anna" do not.


@dataclass(frozen=True, eq=False)
class ListFormat(Format):
    KIND = "list"

    separator: str
    items: frozenset[str]
    """The items that several values hold."""

    @classmethod
    def learn(cls, sample: Sample) -> ListFormat | None:
        lists = [items for value in sample.counts if len(items := _SEPARATOR.split(value)) > 1]
        if len(lists) < max(_MIN_LISTS, _MIN_LIST_SHARE * len(sample.counts)):
            return None
        separators = Counter(s for value in sample.counts for s in _SEPARATOR.findall(value))
        separator, count = separators.most_common(1)[0]
        firsts = {_SEPARATOR.split(value)[0] for value in sample.counts}
        later = [item for items in lists for item in items[1:]]
        moving = sum(item in firsts and not item.isdigit() for item in later)
        if count < _MIN_SEPARATOR_SHARE * separators.total() or moving < _MIN_MOVING_SHARE * len(
            later
        ):
            return None
        held = Counter(item for value in sample.counts for item in set(_SEPARATOR.split(value)))
        return cls(separator, frozenset(item for item, values in held.items() if values > 1))

    def conforms(self, text: str) -> bool:
        return all(found == self.separator for found in _SEPARATOR.findall(text))

    def meanings(self, text: str) -> set[Hashable]:
        items = _SEPARATOR.split(text)
        return {tuple(items)} if self.items.issuperset(items) else set()

    def rewritings(self, text: str) -> list[Rewriting]:
        value = self.separator.join(_SEPARATOR.split(text))
        return [Rewriting(value, Change.MARKS)] if self.meanings(text) else []

    def describe(self) -> str:
        return f'separated by "{self.separator}"'
