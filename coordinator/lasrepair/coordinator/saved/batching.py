"""Dynamic batching: small requests that arrive while one is at work are repaired together.

A repair costs little more for ten rows than for one, and each row's result is its own. A request
that finds nothing ahead of it does not wait.
"""

import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

import numpy as np

from lasrepair.coordinator.changes import Changes
from lasrepair.serving.errors import ServiceError
from lasrepair.v1.snapshot import Labels, Snapshot
from lasrepair.v1.table import Cells, Table

Repair = Callable[[Snapshot], Changes]

_MAX_REQUESTS = 64
# So that a slow or frozen replica holds up only its own batch, and that not for long.
_QUEUE_SECONDS = 0.25
_BATCH_SECONDS = 2


@dataclass(eq=False)
class _Batch:
    requests: list[Snapshot] = field(default_factory=list)
    is_open: bool = True
    ended: threading.Event = field(default_factory=threading.Event)
    answers: list[Changes] | None = None


class Batcher:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[Hashable, _Batch] = {}

    def repair(self, key: Hashable, given: Snapshot, repair: Repair) -> Changes:
        """`repair(given)`. Requests with one `key` must have the same columns, model and settings.

        If a batch fails, each of its requests is made alone, so none gets another's error.
        """
        with self._lock:
            batch = ahead = self._latest.get(key)
            if not batch or not batch.is_open or len(batch.requests) == _MAX_REQUESTS:
                batch = self._latest[key] = _Batch()
            place = len(batch.requests)
            batch.requests.append(given)
        if place:
            batch.ended.wait(_QUEUE_SECONDS + _BATCH_SECONDS)
        else:
            self._lead(key, batch, ahead, repair)
        return batch.answers[place] if batch.answers else repair(given)

    def _lead(self, key: Hashable, batch: _Batch, ahead: _Batch | None, repair: Repair) -> None:
        try:
            if ahead:
                ahead.ended.wait(_QUEUE_SECONDS)
            with self._lock:
                batch.is_open = False
            batch.answers = _together(batch.requests, repair)
        except ServiceError:
            if len(batch.requests) == 1:
                raise
        finally:
            with self._lock:
                if self._latest.get(key) is batch:
                    del self._latest[key]
            batch.ended.set()


def _together(requests: Sequence[Snapshot], repair: Repair) -> list[Changes]:
    if len(requests) == 1:
        return [repair(requests[0])]
    starts = [0, *accumulate(each.table.shape[0] for each in requests)]
    changes = repair(_stacked(requests, starts))
    runs = pairwise(np.searchsorted(changes.rows, starts).tolist())
    parts = (changes.take(slice(*run)) for run in runs)
    return [replace(p, rows=p.rows - start) for p, start in zip(parts, starts, strict=False)]


def _stacked(requests: Sequence[Snapshot], starts: Sequence[int]) -> Snapshot:
    def joined(parts: Sequence[Cells]) -> Cells:
        rows = [each.rows + start for each, start in zip(parts, starts, strict=False)]
        return Cells(np.concatenate(rows), np.concatenate([each.columns for each in parts]))

    rows = [row for each in requests for row in each.table.to_rows()]
    labels = [each.labels for each in requests]
    return Snapshot(
        Table.from_rows(requests[0].table.names, rows),
        joined([each.flagged for each in requests]),
        Labels(joined([each.cells for each in labels]), np.concatenate([e.values for e in labels])),
    )
