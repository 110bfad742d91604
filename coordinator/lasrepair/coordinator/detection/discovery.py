"""Searching a sample of rows for dependencies, and for the rows that a rule leaves out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lasrepair.coordinator.detection.profile import Reading
from lasrepair.v1.table import Floats, Ints, Mask

_MAX_PAIRS = 120
_PAIR_ROWS = 5000
_PER_COLUMN = 3


@dataclass(frozen=True)
class Exemption:
    """Rows with one of these values in this column."""

    column: int
    ids: list[int]

    def covers(self, readings: Sequence[Reading], rows: Ints | slice = slice(None)) -> Mask:
        return np.isin(readings[self.column].ids[rows], self.ids)


@dataclass(frozen=True, eq=False)
class Survey:
    """A shuffled sample. The matrices are (rows, columns)."""

    rows: Ints
    ids: Ints
    """-1 for a missing value too."""
    usable: Mask
    """The cell is filled, and its value does not look wrong."""

    @staticmethod
    def of(readings: Sequence[Reading], shuffled: Ints) -> Survey:
        rows = shuffled[: max(1000, 40_000_000 // len(readings) ** 2)]
        usable = [~r.missing[rows] & (r.doubt(rows) < 0.5) for r in readings]
        ids = np.stack([np.where(r.missing[rows], -1, r.ids[rows]) for r in readings], 1)
        return Survey(rows, ids, np.stack(usable, 1))

    def candidates(self, soundness: Floats) -> list[tuple[tuple[int, ...], int]]:
        """Keys and the columns that they may determine; for each column, the best key first.

        `soundness` is the share of each column that is thought to be right. Columns that go wrong
        together agree with each other, yet make poor keys.
        """
        width = self.ids.shape[1]
        chance = self._agreement((), len(self.rows))[0]
        keys: list[tuple[int, ...]] = [(a,) for a in range(width)]
        agreement, trials = map(
            list, zip(*(self._agreement(k, len(self.rows)) for k in keys), strict=True)
        )
        repeating = [a for a in np.argsort(-chance, kind="stable").tolist() if 0 < chance[a] < 0.9]
        pairs = sorted(combinations(repeating[:30], 2), key=lambda p: -chance[p[0]] * chance[p[1]])
        for a, c in pairs[:_MAX_PAIRS]:
            together, tried = self._agreement((a, c), _PAIR_ROWS)
            alone = np.maximum(agreement[a], agreement[c])
            keys.append((a, c))
            agreement.append(together * (together > 0.85) * (3 * (1 - together) < 1 - alone))
            trials.append(tried * (tried >= 30))
        kappa = (np.array(agreement) - chance) / (1 - chance + 1e-9) * (np.array(trials) >= 5)
        quality = (
            kappa * np.array([soundness[list(k)].prod() * 0.9 ** len(k) for k in keys])[:, None]
        )
        reach = quality * np.array(trials)
        found = []
        for b in range(width):
            able = [k for k in np.argsort(-quality[:, b], kind="stable") if kappa[k, b] >= 0.25]
            able = [k for k in able if b not in keys[k]]
            widest = sorted(able, key=lambda k: -reach[k, b])[:1]
            found += [(keys[k], b) for k in dict.fromkeys(able[:_PER_COLUMN] + widest)]
        return found

    def exemption(
        self, event: Mask, among: Mask, skip: Sequence[int], share: float = 0.3
    ) -> Exemption | None:
        """Values of one column with which a rare event nearly always happens, and so is normal.

        `event` and `among` are about the sample's rows. The values must explain this
        `share` of the events.
        """
        best, most = None, max(share * (event & among).sum(), 4)
        for column, ids in enumerate(self.ids.T if (event & among).sum() > 4 else ()):
            here = among & (ids >= 0)
            sizes, events = np.bincount(ids[here]), np.bincount(ids[here], event[here])
            always = (sizes >= 5) & (events >= 0.9 * sizes)
            if column not in skip and events[always].sum() > most:
                best, most = (
                    Exemption(column, np.flatnonzero(always).tolist()),
                    events[always].sum(),
                )
        return best

    def _agreement(self, key: tuple[int, ...], count: int) -> tuple[Floats, Ints]:
        """(columns,): how often two rows that share the key agree, and in how many trials."""
        ids, usable = self.ids[:count], self.usable[:count]
        rows = np.flatnonzero((usable[:, key] & (ids[:, key] >= 0)).all(axis=1))
        joined = joined_key([ids[rows, a] for a in key]) if key else np.zeros(len(rows))
        order = np.argsort(joined, kind="stable")
        same = np.flatnonzero(np.diff(joined[order]) == 0)
        first, second = rows[order[same]], rows[order[same + 1]]
        tried, values = usable[first] & usable[second], ids[first]
        trials = tried.sum(axis=0)
        return (tried & (values == ids[second]) & (values >= 0)).sum(axis=0) / (
            trials + 0.5
        ), trials


def joined_key(ids: Sequence[Ints]) -> Ints:
    """One number for each row's values: exact for two columns, a 64-bit hash for more."""
    key = ids[0].astype(np.int64)
    for more in ids[1:]:
        key = key * 4_294_967_311 + more
    return key
