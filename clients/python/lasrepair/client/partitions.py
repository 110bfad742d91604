"""Spark's batches of Arrow rows, as the driver fits on them and as an executor repairs them.

A batch holds the table's columns, then `FLAGGED` if there is a list of errors, then `LABELS`.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from lasrepair.client import models
from lasrepair.client.blocking import Runner
from lasrepair.client.frame_lists import upload_of
from lasrepair.client.frames import FrameDocument
from lasrepair.client.link import Link
from lasrepair.client.settings import ModelSettings
from lasrepair.files import Changes
from lasrepair.files.flags import PROBABILITY
from lasrepair.v1.channels import Credentials

FLAGGED, LABELS, CHANGES = "flagged", "labels", "changes"
"""For each row a list: of (column, probability), of (column, value), and of its changes."""


def unpack(rows: pa.Table, names: tuple[str, ...]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table, with Arrow's own types so that nothing is lost, and its `errors` and `labels`."""
    # Spark gives the driver and the executors different time zones for the same instants.
    columns = [
        column.cast(pa.timestamp("us", "UTC")) if getattr(column.type, "tz", None) else column
        for column in rows.columns[: len(names)]
    ]
    frame = pd.DataFrame(dict(zip(names, map(pd.arrays.ArrowExtensionArray, columns), strict=True)))
    labels = [(row, label["column"], label["value"]) for row, label in _items(rows[LABELS])]
    errors = None
    if FLAGGED in rows.column_names:
        flags = [(row, flag["column"], flag[PROBABILITY]) for row, flag in _items(rows[FLAGGED])]
        errors = pd.DataFrame(flags, columns=["row", "column", PROBABILITY], dtype=object)
    return frame, {"errors": errors, "labels": labels}


@dataclass(frozen=True)
class PartitionRepair:
    """Sent to the executors. The model's version is fixed, and repairing rows stores nothing, so
    a task that runs twice gives the same rows twice."""

    server: str
    credentials: Credentials | None
    model: str
    settings: ModelSettings
    names: tuple[str, ...]
    not_null: tuple[int, ...]

    def __call__(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        link = Link(self.server, self.credentials, is_known=True)
        with closing(Runner()) as runner:
            for batch in batches:
                frame, known = unpack(pa.Table.from_batches([batch]), self.names)
                document = FrameDocument(frame, self.not_null)
                upload = upload_of(document, **known)
                outcome = runner.run(models.repair(link, self.model, upload, self.settings))
                yield self._repaired(batch, document, document.fit(outcome.changes))

    def _repaired(
        self, batch: pa.RecordBatch, document: FrameDocument, changes: Changes
    ) -> pa.RecordBatch:
        columns, frame = batch.columns[: len(self.names)], document.repaired(changes)
        for j in np.unique(changes.cells.columns[changes.written]).tolist():
            repaired = pa.chunked_array([pa.array(frame.iloc[:, j])]).combine_chunks()
            columns[j] = repaired.cast(columns[j].type)
        fields = {
            "column": pa.array(self.names, pa.string()).take(changes.cells.columns),
            "old": pa.array(changes.old, pa.string()),
            "value": pa.array(changes.values, pa.string()),
            "confidence": pa.array(changes.confidences, pa.float64()),
            "status": pa.array(changes.statuses, pa.string()),
            "reason": pa.array(changes.reasons, pa.string()),
        }
        by_row = pa.ListArray.from_arrays(
            pa.array(np.searchsorted(changes.cells.rows, np.arange(len(batch) + 1)), pa.int32()),
            pa.StructArray.from_arrays(list(fields.values()), list(fields)),
        )
        schema = pa.schema([*list(batch.schema)[: len(columns)], (CHANGES, by_row.type)])
        return pa.RecordBatch.from_arrays([*columns, by_row], schema=schema)


def _items(lists: pa.ChunkedArray) -> list[tuple[int, Any]]:
    return [(row, item) for row, items in enumerate(lists.to_pylist()) for item in items or ()]
