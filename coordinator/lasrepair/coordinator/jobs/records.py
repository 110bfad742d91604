"""What is stored for a job, as the messages of the gRPC contract.

| Blob | Messages | Written |
| --- | --- | --- |
| upload | `SubmitJobRequest` | when the job is accepted |
| summary | one `JobSummary` | after the instructor, after each iteration, and at the end |
| checkpoint | `TrainRequest`: what the next Train adds to the upload | after each iteration |
| lists | `FetchJobResponse` | at the end |
"""

from collections.abc import Iterator

import numpy as np

from lasrepair.coordinator import em
from lasrepair.coordinator.peers.corrector import iteration_parts
from lasrepair.coordinator.store import blobs
from lasrepair.coordinator.store.database import Database
from lasrepair.serving.caller import current_caller
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.corrector_pb2 import RepairBatch, TrainHeader, TrainRequest
from lasrepair.v1.encoding import SnapshotBuilder, row_batches
from lasrepair.v1.snapshot import Repairs, Snapshot
from lasrepair.v1.table import Cells, texts
from lasrepair.v1.table_pb2 import RowBatch


def read_upload(database: Database, job_id: str) -> tuple[pb.JobHeader, Snapshot]:
    requests = blobs.read(database, job_id, "upload", pb.SubmitJobRequest)
    header = next(requests).header
    builder = SnapshotBuilder(header.columns)
    for request in requests:
        if (part := request.WhichOneof("part") or "end") != "end":
            builder.add(getattr(request, part))
    return header, builder.build(current_caller().owner)


def read_rows(database: Database, job_id: str) -> Iterator[RowBatch]:
    """The upload's rows as they came, which is quicker than encoding them again."""
    requests = blobs.read(database, job_id, "upload", pb.SubmitJobRequest)
    return (request.rows for request in requests if request.HasField("rows"))


def read_summary(database: Database, job_id: str) -> pb.JobSummary:
    return next(blobs.read(database, job_id, "summary", pb.JobSummary))


def pack_checkpoint(state: em.State) -> blobs.Packed:
    header = TrainRequest(header=TrainHeader(parent_model_id=state.model))
    return blobs.pack([header]) + blobs.pack(iteration_parts(state.repairs, state.weights))


def read_checkpoint(database: Database, job_id: str) -> em.State:
    requests = blobs.read(database, job_id, "checkpoint", TrainRequest)
    model, batch, weights = next(requests).header.parent_model_id, RepairBatch(), []
    for request in requests:
        batch.MergeFrom(request.repairs)
        weights.append(np.array(request.weights.weights))
    repairs = Repairs(
        Cells.of(batch.rows, batch.columns), texts(batch.values), np.array(batch.confidences)
    )
    iterations = tuple(read_summary(database, job_id).iterations)
    return em.State(np.concatenate(weights), model, repairs, iterations)


def read_result(
    database: Database, job_id: str, include_table: bool
) -> Iterator[pb.FetchJobResponse]:
    yield pb.FetchJobResponse(summary=read_summary(database, job_id))
    rows, columns, values = [], [], []
    for response in blobs.read(database, job_id, "lists", pb.FetchJobResponse):
        yield response
        for change in response.changes.changes if include_table else ():
            if change.status != pb.CHANGE_STATUS_UNRESOLVED:
                rows.append(change.row)
                columns.append(change.column)
                values.append(change.value)
    if include_table:
        _, upload = read_upload(database, job_id)
        table = upload.table.with_values(Cells.of(rows, columns), texts(values))
        yield from (pb.FetchJobResponse(rows=batch) for batch in row_batches(table))
