"""Deleting, exporting and importing the correctors' models."""

from collections.abc import Callable, Iterable, Iterator
from typing import IO

from lasrepair.coordinator.peers.calls import Calls
from lasrepair.v1 import corrector_pb2 as pb
from lasrepair.v1.corrector_pb2_grpc import CorrectorServiceStub
from lasrepair.v1.table_pb2 import UploadEnd


def delete_models(calls: Calls, request: pb.DeleteModelsRequest) -> None:
    stub = CorrectorServiceStub(calls.peers.corrector)
    calls.make("corrector", stub.DeleteModels.future, lambda: request)


def export_model(calls: Calls, model: str, file: IO[bytes]) -> None:
    """Replace the file's contents with the model's archive."""

    def read(responses: Iterable[pb.ExportModelResponse]) -> None:
        file.seek(0)
        file.truncate()
        file.writelines(response.data for response in responses)
        file.seek(0)

    stub = CorrectorServiceStub(calls.peers.corrector)
    calls.make("corrector", stub.ExportModel, lambda: pb.ExportModelRequest(model_id=model), read)


def import_model(
    calls: Calls, job_id: str, archive: Callable[[], Iterable[bytes]]
) -> pb.ImportModelResponse:
    def requests() -> Iterator[pb.ImportModelRequest]:
        yield pb.ImportModelRequest(header=pb.ImportModelHeader(job_id=job_id))
        yield from (pb.ImportModelRequest(data=data) for data in archive())
        yield pb.ImportModelRequest(end=UploadEnd())

    stub = CorrectorServiceStub(calls.peers.corrector)
    return calls.make("corrector", stub.ImportModel.future, requests)
