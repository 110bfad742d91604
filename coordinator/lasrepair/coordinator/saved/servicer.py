"""The coordinator's RPCs about saved models."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import grpc

from lasrepair.coordinator import settings
from lasrepair.coordinator.paging import page_size
from lasrepair.coordinator.parts import Parts
from lasrepair.coordinator.peers.calls import Calls
from lasrepair.coordinator.saved.model import Model
from lasrepair.coordinator.store import saved_models
from lasrepair.serving.caller import current_caller
from lasrepair.serving.errors import LimitError
from lasrepair.serving.upload import Upload, read_snapshot
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.channels import MAX_MESSAGE_BYTES
from lasrepair.v1.encoding import row_bytes
from lasrepair.v1.snapshot import Snapshot

Context = grpc.ServicerContext

_MAX_ROWS = 10_000
_MAX_BATCHED_ROWS, _MAX_BATCHED_BYTES = 16, 1 << 16  # Of one request.
# Long enough to step over a replica that has just died. Then the caller, who is waiting, is told.
_RETRY_SECONDS = 1


class SavedModelsServicer(Parts):
    def RepairRows(self, request: pb.RepairRowsRequest, context: Context) -> pb.RepairRowsResponse:
        min_confidence = settings.min_confidence(request)
        if any(max(len(c.values), len(c.indices)) > _MAX_ROWS for c in request.rows.columns):
            raise LimitError(f"RepairRows takes at most {_MAX_ROWS:,} rows; send fewer, or a job")
        model = self._library.load(current_caller().owner, request.model)
        rows = [request.rows] if request.rows.columns else []
        parts = *rows, request.flagged, request.labels
        given = read_snapshot(request.columns, parts, self._limits)
        # Dictionary-encoded rows can be far larger than the request, and the answer repeats them.
        _check_size(size := int(row_bytes(given.table).sum()))
        repair = partial(
            model.repair,
            self._calls(context),
            detect_errors=request.detect_errors,
            fill_blanks=request.fill_blanks,
            min_confidence=min_confidence,
        )
        if _can_be_batched(model, given, size):
            owner, options = current_caller().owner, repair.keywords.values()
            key = owner, model.corrector_model, given.table.names, *options
            changes = self._batcher.repair(key, given, repair)
        else:
            changes = repair(given)
        name = pb.ModelName(name=model.description.name, version=model.description.version)
        response = pb.RepairRowsResponse(changes=changes.messages(), model=name)
        _check_size(response.ByteSize())
        return response

    def GetSavedModel(
        self, request: pb.GetSavedModelRequest, context: Context
    ) -> pb.GetSavedModelResponse:
        record = saved_models.find(self._database, current_caller().owner, request.model)
        instruction = saved_models.instruction(self._database, record.id)
        return pb.GetSavedModelResponse(model=record.description, instruction=instruction)

    def ListSavedModels(
        self, request: pb.ListSavedModelsRequest, context: Context
    ) -> pb.ListSavedModelsResponse:
        owner, size = current_caller().owner, page_size(request.page_size)
        models, following = saved_models.page(self._database, owner, size, request.page_token)
        return pb.ListSavedModelsResponse(models=models, next_page_token=following)

    def DeleteSavedModel(
        self, request: pb.DeleteSavedModelRequest, context: Context
    ) -> pb.DeleteSavedModelResponse:
        for job_id in saved_models.delete(self._database, current_caller().owner, request.model):
            self._sweeper.sweep_now(job_id)
        return pb.DeleteSavedModelResponse()

    def ExportSavedModel(
        self, request: pb.ExportSavedModelRequest, context: Context
    ) -> Iterator[pb.ExportSavedModelResponse]:
        pieces = self._library.export(self._calls(context), request.model)
        return (pb.ExportSavedModelResponse(data=piece) for piece in pieces)

    def ImportSavedModel(
        self, requests: Iterator[pb.ImportSavedModelRequest], context: Context
    ) -> pb.ImportSavedModelResponse:
        upload = Upload(requests, self._limits)
        model = self._library.import_(self._calls(context), upload.header.name, upload.parts())
        return pb.ImportSavedModelResponse(model=model)

    def _calls(self, context: Context) -> Calls:
        """Calls that end when this one does, by its deadline or by the caller hanging up."""
        calls = Calls(replace(self._peers, retry_seconds=_RETRY_SECONDS), current_caller())
        if not context.add_callback(calls.cancel):
            calls.cancel()
        return calls


def _can_be_batched(model: Model, given: Snapshot, size: int) -> bool:
    """Only the `table` corrector is known to answer alike, to the last bit, in any batch."""
    is_small = given.table.shape[0] <= _MAX_BATCHED_ROWS and size <= _MAX_BATCHED_BYTES
    return is_small and model.description.corrector == "table" and given.flag_probabilities is None


def _check_size(size: int) -> None:
    if size > MAX_MESSAGE_BYTES:
        raise LimitError(
            f"the rows or their changes pass {MAX_MESSAGE_BYTES >> 20} MiB; send fewer, or a job"
        )
