"""Cutting a table's pending cells into queries, and joining the answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lasrepair.coordinator.confidence import TopTokens
from lasrepair.v1 import corrector_pb2 as pb
from lasrepair.v1.encoding import (
    BATCH_BYTES,
    encode_query,
    row_bytes,
    split_by_size,
    suspect_bytes,
    text_bytes,
)
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells, Ints

# A cell's address in the flagged list and in another, with a confidence or a forced token.
_CELL_BYTES = 48
_QUERY_BYTES = 8 * BATCH_BYTES


@dataclass(frozen=True, eq=False)
class Batch:
    """Some rows of `table`, whose cell lists are all in row-major order."""

    table: Snapshot
    rows: slice

    @property
    def pending(self) -> slice:
        """The batch's place among all pending cells."""
        return self.table.pending.run_of(self.rows)

    def query(self) -> pb.Query:
        return encode_query(replace(self.table.take(self.rows), flag_probabilities=None))


def batches(table: Snapshot, most_rows: int) -> list[Batch]:
    """Only the rows with pending cells. The cuts depend on the table alone, never on replicas."""
    rows = table.pending.distinct_rows()
    part = table if len(rows) == table.table.shape[0] else table.take(rows)

    def by_row(cells: Cells, sizes: Ints | None = None) -> Ints:
        return np.bincount(cells.rows, weights=sizes, minlength=len(rows)).astype(np.int64)

    sizes = row_bytes(part.table) + _CELL_BYTES * by_row(part.flagged)
    sizes += by_row(part.suspects.cells, suspect_bytes(part.suspects))
    for extra in part.labels, part.repairs:
        sizes += by_row(extra.cells, text_bytes(extra.values))
    # Equal shares, so that no core or replica is left with a stub.
    share = math.ceil(len(rows) / math.ceil(len(rows) / most_rows)) if len(rows) else 1
    return [
        Batch(part, run)
        for run in split_by_size(np.maximum(sizes, _QUERY_BYTES // share), _QUERY_BYTES)
    ]


def top_tokens(cells: Sequence[pb.TopTokens], k: int, shared: dict[str, str]) -> TopTokens:
    """`shared` makes equal tokens one object, of which a large table would else hold millions."""
    top = TopTokens(np.full((len(cells), k), None), np.full((len(cells), k), -np.inf))
    if k:
        tokens = [cell.tokens[:k] for cell in cells]
        filled = np.arange(k) < np.array([len(some) for some in tokens])[:, None]
        top.tokens[filled] = [shared.setdefault(token, token) for some in tokens for token in some]
        top.logits[filled] = [logit for cell in cells for logit in cell.logits[:k]]
        top.logits[~np.isfinite(top.logits)] = -np.inf
    return top


def join(parts: Sequence[TopTokens], k: int) -> TopTokens:
    return TopTokens(
        np.concatenate([np.full((0, k), None), *(part.tokens for part in parts)]),
        np.concatenate([np.zeros((0, k)), *(part.logits for part in parts)]),
    )
