"""A sketch as arrays, in a form that owes nothing to row order, column names or flagged cells."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Floats, Ints, Mask, Texts

_NUMBER = re.compile(r"\W{0,2}?([-+]?(?:\d[\d,]{0,30})?\.?\d{1,30}(?:[eE][-+]?\d\d?)?)\D{0,12}")
_THOUSANDS = re.compile(r",(?=\d{3}(?!\d))")


@dataclass(frozen=True, eq=False)
class Sample:
    """Some rows of a sketch. They are shuffled, so any leading part is a fair sample too."""

    ranks: Ints
    """(rows, columns): the value's place in its column's sorted order; -1 where flagged."""
    values: tuple[Texts, ...]
    """For each column, the values by rank."""
    numbers: Floats
    """(rows, columns): the cell's number; NaN if it is flagged, none, or among mostly text."""

    @staticmethod
    def of(snapshot: Snapshot, max_rows: int, seed: int) -> Sample:
        table = snapshot.labelled_table()
        ranks = np.full(table.shape, -1, dtype=np.int32)
        numbers = np.full(table.shape, np.nan)
        values = []
        for j, whole in enumerate(table.columns):
            rows = np.flatnonzero(~snapshot.pending_mask[:, j])
            column = whole.take(rows)
            parsed = np.array([_number(value) for value in column.values])
            if 2 * np.isnan(parsed).sum() > len(parsed):
                parsed[:] = np.nan
            order = np.argsort(column.values)
            order = order[np.argsort(parsed[order], kind="stable")]
            ranks[rows, j] = np.argsort(order)[column.codes]
            numbers[rows, j] = parsed[column.codes]
            values.append(column.values[order])
        rows = np.random.default_rng(seed).permutation(np.lexsort(ranks.T))[:max_rows]
        return Sample(ranks[rows], tuple(values), numbers[rows])

    @property
    def known(self) -> Mask:
        return self.ranks >= 0

    def bins(self, count: int) -> Ints:
        """Each cell's bin, with neighbouring `ranks` pooled into at most `count` bins."""
        bins = np.full_like(self.ranks, -1)
        for j, ranks in enumerate(self.ranks.T):
            known = ranks >= 0
            sizes = np.bincount(ranks[known])
            if len(sizes) > count:
                # A very common value gets one bin's share, which leaves the others theirs.
                sizes = np.minimum(sizes, known.sum() / count)
                pooled = (count * (np.cumsum(sizes) - sizes / 2) / max(sizes.sum(), 1)).astype(int)
                bins[known, j] = pooled[ranks[known]]
            else:
                bins[:, j] = ranks
        return bins


def _number(text: str) -> float:
    """The number in a text such as "12", "$1,200.50", "0,5" or "45 kg"; else NaN."""
    match = _NUMBER.fullmatch(text)
    try:
        return float(_THOUSANDS.sub("", match[1]).replace(",", ".")) if match else np.nan
    except ValueError:
        return np.nan
