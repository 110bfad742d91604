"""The sample of a table that the instructor sees: the paper's S."""

from collections.abc import Collection

import numpy as np

from lasrepair.v1.encoding import row_bytes
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells, Column, Ints, Table, texts

MAX_ROWS = 5000
MAX_BYTES = 16 << 20


def sketch(dirty: Snapshot, seed: int, hidden: Collection[int] = ()) -> Snapshot:
    """Labels are written in, so those cells are not flagged. All of the `hidden` columns is."""
    sample = dirty.take(sketch_rows(dirty.table, seed))
    flagged = sample.pending_mask | np.isin(np.arange(sample.table.shape[1]), list(hidden))
    return Snapshot(without_columns(sample.labelled_table(), hidden), Cells.where(flagged))


def sketch_rows(table: Table, seed: int) -> Ints:
    """Random rows, in the table's order."""
    count = table.shape[0]
    rows = np.random.default_rng(seed).choice(count, min(count, MAX_ROWS), replace=False)
    sizes = row_bytes(table.take(rows))
    fitting = max(1, int(np.searchsorted(np.cumsum(sizes), MAX_BYTES, side="right")))
    return np.sort(rows[:fitting])


def without_columns(table: Table, hidden: Collection[int]) -> Table:
    """With those columns blank."""
    blank = Column(texts([""]), np.zeros(table.shape[0], dtype=np.int32))
    return Table(
        table.names, tuple(blank if j in hidden else c for j, c in enumerate(table.columns))
    )
