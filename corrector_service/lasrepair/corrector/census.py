"""The counts that reasons quote. They are of the table as uploaded, flagged cells and all."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from lasrepair.corrector.arrays import MIX, locate
from lasrepair.v1.table import Ints, Table, Texts

_QUOTED = 40


class Census:
    """Counts of the rows that hold given values.

    Threads may share one: at worst, two of them count the same columns.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self._counts: dict[tuple[int, ...], tuple[Ints, Ints]] = {}
        self._hashed = cache(lambda k: _hashes(table.columns[k].values))

    def rows_with(self, columns: tuple[int, ...], cells: Sequence[Texts]) -> Ints:
        """How many rows match each place in `cells`, which has an array for each column."""
        if columns not in self._counts:
            keys = _joined([self._hashed(k)[self.table.columns[k].codes] for k in columns])
            self._counts[columns] = np.unique(keys, return_counts=True)
        keys, counts = self._counts[columns]
        places, found = locate(keys, _joined([_hashes(texts) for texts in cells]))
        return np.append(counts, 0)[np.where(found, places, -1)]


def shared_by(agreeing: int, rows: int, key: str, value: str) -> str:
    return f"{agreeing:,} of {rows:,} rows {key} {_have(agreeing)} {value}"


def held_by(holding: int, rows: int, value: str) -> str:
    return (
        f"{holding:,} of {rows:,} rows {_have(holding)} {value}"
        if holding
        else f"no row has {value}"
    )


def quoted(value: str) -> str:
    """The value in quotes, cut to fit a reason, which is one short line."""
    return '"' + " ".join(value[:_QUOTED].splitlines()) + "…" * (len(value) > _QUOTED) + '"'


def _have(count: int) -> str:
    return "has" if count == 1 else "have"


def _hashes(values: Texts) -> Ints:
    return np.fromiter(map(hash, values), dtype=np.int64, count=len(values))


def _joined(hashes: Sequence[Ints]) -> Ints:
    keys = np.zeros(len(hashes[0]), dtype=np.int64)
    for more in hashes:
        keys = keys * MIX + more
    return keys
