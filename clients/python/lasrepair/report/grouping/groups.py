"""Counts changes by section, column and pattern, a batch at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from os.path import commonprefix
from typing import NamedTuple

from lasrepair.files import Changes, Document
from lasrepair.files.changes import UNRESOLVED
from lasrepair.report.grouping.pattern import Pattern
from lasrepair.report.grouping.patterns import pattern_of

# In a mixed pattern, an edit such as "A to B" is a group of its own from this many cells on.
_LEAST_REPEATS = 3
# From one batch to the next, only so many of the commonest edits are counted apart.
_MOST_EDITS_KEPT = 10_000
_EXCERPT_CHARACTERS, _CHARACTERS_BEFORE_A_DIFFERENCE = 32, 12
_ELLIPSIS = "..."


class Section(IntEnum):
    """What became of a cell. No group spans two sections."""

    WRITTEN = 0
    SUGGESTED = 1
    """Unresolved, with a guess that differs from the old value."""
    FLAGGED = 2
    """Unresolved, with no such guess."""
    CONFIRMED = 3
    """Settled, as by a label, with the value that it had."""

    @property
    def heading(self) -> str:
        return _HEADINGS[self]

    @property
    def has_new_value(self) -> bool:
        return self in (Section.WRITTEN, Section.SUGGESTED)


_HEADINGS = {
    Section.WRITTEN: "Written",
    Section.SUGGESTED: "Suggested, not written",
    Section.FLAGGED: "Flagged, with no suggestion",
    Section.CONFIRMED: "Confirmed as they were",
}


class Key(NamedTuple):
    """Equal for changes that are counted together."""

    section: Section
    column: int
    pattern: Pattern
    edit: int | None
    """A hash of the edit, or None for the rest of the pattern."""

    @property
    def pooled(self) -> Key:
        return self._replace(edit=None)


@dataclass(frozen=True)
class Group:
    """Like changes in one column."""

    section: Section
    column: int
    description: str
    count: int
    old: str
    new: str
    """With `old`, an example in the file's spelling. A long one is cut to where the two differ."""
    pair: int | None
    """The hash of the old and the new text, if every cell of the group has the same."""

    @property
    def is_uniform(self) -> bool:
        return self.pair is not None

    def joined(self, other: Group) -> Group:
        pair = self.pair if self.pair == other.pair else None
        count = self.count + other.count
        return Group(self.section, self.column, self.description, count, self.old, self.new, pair)


class Grouping:
    """The groups of a table's changes. Its memory does not grow with the number of batches.

    Every total is exact. Over several batches, an "A to B" that was rare at first may have some
    of its cells counted with the rest of its pattern.
    """

    def __init__(self) -> None:
        self._counts: dict[Key, Group] = {}

    def add(self, document: Document, changes: Changes) -> list[Key]:
        """Count a batch's changes. Gives the key of each, for `groups_of`."""
        self._pool_rare_edits()
        cells = changes.cells
        olds, news = (document.respell(cells, each) for each in (changes.old, changes.values))
        is_open = (changes.statuses == UNRESOLVED).tolist()
        lines = list(zip(cells.columns.tolist(), olds, news, is_open, strict=True))
        keys = {line: self._count(*line, count) for line, count in Counter(lines).items()}
        return [keys[line] for line in lines]

    def groups(self) -> list[Group]:
        """The groups by section, and within each the largest first."""
        return list(self._sorted().values())

    def groups_of(self, keys: Sequence[Key]) -> tuple[list[Group], list[int]]:
        """The groups, and for each key the position of its group among them."""
        groups = self._sorted()
        found = {key: position for position, key in enumerate(groups)}
        return list(groups.values()), [found[k] if k in found else found[k.pooled] for k in keys]

    def _count(self, column: int, old: str, new: str, is_open: bool, count: int) -> Key:
        if old == new:
            section = Section.FLAGGED if is_open else Section.CONFIRMED
        else:
            section = Section.SUGGESTED if is_open else Section.WRITTEN
        pattern, pair = pattern_of(old, new), hash((old, new))
        edit = hash(pattern.edit or pair) if pattern.is_mixed else None
        key = Key(section, column, pattern._replace(edit="") if pattern.edit else pattern, edit)
        description = pattern.edit or pattern.description
        group = Group(section, column, description, count, *_excerpts(old, new), pair)
        _add_to(self._counts, key, group)
        return key

    def _sorted(self) -> dict[Key, Group]:
        groups = self._pooled({k for k, g in self._counts.items() if g.count >= _LEAST_REPEATS})
        order = sorted(groups, key=lambda key: (key.section, -groups[key].count, key.column))
        return {key: groups[key] for key in order}

    def _pool_rare_edits(self) -> None:
        edits = [key for key in self._counts if key.edit is not None]
        if len(edits) > _MOST_EDITS_KEPT:
            edits.sort(key=lambda key: -self._counts[key].count)
            self._counts = self._pooled(set(edits[:_MOST_EDITS_KEPT]))

    def _pooled(self, apart: set[Key]) -> dict[Key, Group]:
        """The counts, with every edit but those `apart` joined to the rest of its pattern."""
        groups: dict[Key, Group] = {}
        for key, group in self._counts.items():
            _add_to(groups, key if key in apart else key.pooled, group)
        return {
            key: replace(group, description=key.pattern.description) if key.edit is None else group
            for key, group in groups.items()
        }


def _add_to(groups: dict[Key, Group], key: Key, group: Group) -> None:
    groups[key] = groups[key].joined(group) if key in groups else group


def _excerpts(old: str, new: str) -> tuple[str, str]:
    if max(len(old), len(new)) <= _EXCERPT_CHARACTERS:
        return old, new
    shared = 0 if old == new else len(commonprefix([old, new]))  # noqa: RUF071 (these are no paths)
    is_in_view = shared < _EXCERPT_CHARACTERS - _CHARACTERS_BEFORE_A_DIFFERENCE
    start = 0 if is_in_view else shared - _CHARACTERS_BEFORE_A_DIFFERENCE
    return excerpt(old, start), excerpt(new, start)


def excerpt(text: str, start: int = 0) -> str:
    end = start + _EXCERPT_CHARACTERS
    return _ELLIPSIS * (start > 0) + text[start:end] + _ELLIPSIS * (end < len(text))
