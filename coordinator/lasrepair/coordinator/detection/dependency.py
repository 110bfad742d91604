"""One dependency: for each value of its key, the value to expect and how sure that is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.coordinator.detection.discovery import Exemption, joined_key
from lasrepair.coordinator.detection.profile import Reading
from lasrepair.v1.table import Floats, Ints, Mask

NO_LEADER = -2
"""Equal to no id, not even the -1 of a value outside the vocabulary."""


@dataclass(frozen=True, eq=False)
class Dependency:
    """The arrays are parallel, with one entry for each group of rows that share a key."""

    key: tuple[int, ...]
    dependent: int
    confirmed: bool
    """By the user's statement or labels."""
    exemption: Exemption | None
    keys: Ints
    """Ascending."""
    expected: Ints
    """An id in the dependent's vocabulary, or `NO_LEADER`."""
    certainty: Floats
    """That a filled cell which differs is wrong."""
    blank_certainty: Floats
    agreeing: Ints
    sizes: Ints

    def groups(self, readings: Sequence[Reading]) -> tuple[Ints, Ints]:
        """The rows that this dependency speaks of, and the group of each."""
        rows, keys = keyed_rows(readings, self.key)
        places, found = locate(self.keys, keys)
        return rows[found], places[found]


def keyed_rows(readings: Sequence[Reading], key: Sequence[int]) -> tuple[Ints, Ints]:
    """The rows whose key cells are filled with known values, and the key of each."""
    known = np.logical_and.reduce([(readings[a].ids >= 0) & ~readings[a].missing for a in key])
    rows = np.flatnonzero(known)
    return rows, joined_key([readings[a].ids[rows] for a in key])


def locate(ascending: Ints, wanted: Ints) -> tuple[Ints, Mask]:
    """The place of each wanted number, and whether it is there at all."""
    if not len(ascending) or not len(wanted):
        return np.zeros(len(wanted), dtype=np.int64), np.zeros(len(wanted), dtype=bool)
    if 0 <= wanted.min() <= wanted.max() < len(wanted):  # a lookup is far quicker than a search
        places = np.searchsorted(ascending, np.arange(wanted.max() + 1))[wanted]
    else:
        places = np.searchsorted(ascending, wanted)
    places = np.minimum(places, len(ascending) - 1)
    return places, ascending[places] == wanted
