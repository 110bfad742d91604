"""The sample of a table that the instructor sees: the paper's S."""

import numpy as np

from lasrepair.v1.encoding import row_bytes
from lasrepair.v1.snapshot import Snapshot

MAX_ROWS = 5000
MAX_BYTES = 16 << 20


def sketch(dirty: Snapshot, seed: int) -> Snapshot:
    """Random rows, in the table's order. Labels are written in, so those cells are not flagged."""
    count = dirty.table.shape[0]
    rows = np.random.default_rng(seed).choice(count, min(count, MAX_ROWS), replace=False)
    sizes = row_bytes(dirty.table.take(rows))
    fitting = max(1, int(np.searchsorted(np.cumsum(sizes), MAX_BYTES, side="right")))
    sample = dirty.take(np.sort(rows[:fitting]))
    return Snapshot(sample.labelled_table(), sample.pending)
