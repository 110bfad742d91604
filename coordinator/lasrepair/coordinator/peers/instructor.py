"""The instructor's Instruct, which is stage I of the paper's Algorithm 1, and its Review."""

from collections.abc import Iterator

import numpy as np

from lasrepair.coordinator.peers.calls import Calls
from lasrepair.coordinator.review import Doubts
from lasrepair.coordinator.sketch import sketch_rows, without_columns
from lasrepair.v1 import instructor_pb2 as pb
from lasrepair.v1.encoding import (
    cell_batches,
    label_batches,
    row_batches,
    split_by_size,
    text_bytes,
)
from lasrepair.v1.instructor_pb2_grpc import InstructorServiceStub
from lasrepair.v1.snapshot import Labels, Snapshot
from lasrepair.v1.table_pb2 import UploadEnd

_MAX_LABELS = 1000
_DOUBT_BYTES = 20


def instruct(
    calls: Calls, sketch: Snapshot, settings: pb.InstructorSettings, seed: int
) -> pb.InstructResponse:
    def requests() -> Iterator[pb.InstructRequest]:
        header = pb.InstructHeader(columns=sketch.table.names, settings=settings, seed=seed)
        yield pb.InstructRequest(header=header)
        yield from (pb.InstructRequest(rows=batch) for batch in row_batches(sketch.table))
        yield from (pb.InstructRequest(flagged=batch) for batch in cell_batches(sketch.flagged))
        yield pb.InstructRequest(end=UploadEnd())

    stub = InstructorServiceStub(calls.peers.instructor)
    return calls.make("instructor", stub.Instruct.future, requests)


def review(calls: Calls, header: pb.ReviewHeader, doubts: Doubts) -> pb.ReviewResponse:
    """Sends the doubtful cells' rows and a sketch of the others, without protected columns."""
    whole, hidden, firsts = doubts.flags.snapshot, set(header.protected_columns), doubts.firsts
    cells = doubts.predictions.cells[firsts]
    rows = np.unique(
        np.concatenate(
            [
                cells.rows,
                whole.labels.cells.rows[:_MAX_LABELS],
                sketch_rows(whole.table, header.seed),
            ]
        )
    )
    part = whole.take(rows)
    shown = ~np.isin(part.labels.cells.columns, list(hidden))
    labels = Labels(part.labels.cells[shown], part.labels.values[shown])
    arrays = (
        np.searchsorted(rows, cells.rows),
        cells.columns,
        doubts.is_wrong,
        doubts.predictions.values[firsts],
    )

    def requests() -> Iterator[pb.ReviewRequest]:
        yield pb.ReviewRequest(header=header)
        yield from (
            pb.ReviewRequest(rows=b) for b in row_batches(without_columns(part.table, hidden))
        )
        yield from (pb.ReviewRequest(flagged=batch) for batch in cell_batches(part.flagged))
        yield from (pb.ReviewRequest(labels=batch) for batch in label_batches(labels))
        for run in split_by_size(text_bytes(arrays[-1]) + _DOUBT_BYTES):
            fields = zip(("rows", "columns", "wrong", "guesses"), arrays, strict=True)
            yield pb.ReviewRequest(doubts=pb.DoubtBatch(**{n: a[run].tolist() for n, a in fields}))
        yield pb.ReviewRequest(end=UploadEnd())

    stub, timeout = InstructorServiceStub(calls.peers.instructor), calls.peers.train_timeout_seconds
    response: pb.ReviewResponse = calls.make(
        "instructor", stub.Review.future, requests, timeout_seconds=timeout
    )
    for verdict in response.verdicts:
        verdict.row = int(rows[verdict.row])
    return response
