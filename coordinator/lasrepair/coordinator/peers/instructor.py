"""Stage I of the paper's Algorithm 1: ask the instructor for each column's context."""

from collections.abc import Iterator

from lasrepair.coordinator.peers.calls import Calls
from lasrepair.v1 import instructor_pb2 as pb
from lasrepair.v1.encoding import cell_batches, row_batches
from lasrepair.v1.instructor_pb2_grpc import InstructorServiceStub
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table_pb2 import UploadEnd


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
