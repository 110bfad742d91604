"""The correctors' Train, Generate and TopKLogits, spread over their replicas."""

from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from lasrepair.coordinator.confidence import TopTokens
from lasrepair.coordinator.peers import queries
from lasrepair.coordinator.peers.calls import Calls
from lasrepair.coordinator.predictions import Predictions
from lasrepair.serving.errors import ServiceError
from lasrepair.v1 import corrector_pb2 as pb
from lasrepair.v1 import encoding
from lasrepair.v1.corrector_pb2_grpc import CorrectorServiceStub
from lasrepair.v1.snapshot import Repairs, Snapshot
from lasrepair.v1.table import Floats, Texts
from lasrepair.v1.table_pb2 import RowBatch, UploadEnd

Answer = TypeVar("Answer")
Report = Callable[[str, float], None]
"""Takes a stage's name, and how much of it is done."""
EncodedRows = Callable[[], Iterable[RowBatch]]

# The table corrector pays by the call, and a transformer by the row.
_TABLE_BATCH_ROWS = 10_000
_TRANSFORMER_BATCH_ROWS = 64
_WEIGHTS_PER_BATCH = encoding.BATCH_BYTES // 8


class RemoteCorrector:
    def __init__(
        self,
        calls: Calls,
        header: pb.TrainHeader,
        report: Report = lambda stage, done: None,
        rows: EncodedRows | None = None,
    ) -> None:
        """`header` is that of every Train, but for the parent. So are the `rows`, if given."""
        self._rows = rows
        self._calls, self._header, self._report = calls, header, report
        self._stub = CorrectorServiceStub(calls.peers.corrector)

    @property
    def learns_at_once(self) -> bool:
        return self._header.settings.name in ("", "table")

    def train(self, table: Snapshot, weights: Floats | None, parent: str) -> str:
        header = pb.TrainHeader(parent_model_id=parent)
        header.MergeFrom(self._header)

        def requests() -> Iterator[pb.TrainRequest]:
            yield pb.TrainRequest(header=header)
            rows = self._rows() if self._rows else encoding.row_batches(table.table)
            yield from (pb.TrainRequest(rows=b) for b in rows)
            yield from (pb.TrainRequest(flagged=b) for b in encoding.cell_batches(table.flagged))
            yield from (pb.TrainRequest(labels=b) for b in encoding.label_batches(table.labels))
            yield from iteration_parts(table.repairs, weights)
            yield pb.TrainRequest(end=UploadEnd())

        def read(responses: Iterable[pb.TrainResponse]) -> str:
            model = ""
            for response in responses:
                self._report("training", response.fraction_done)
                model = response.model_id
            return model

        self._report("training", 0)
        timeout = self._calls.peers.train_timeout_seconds
        return self._calls.make("corrector", self._stub.Train, requests, read, timeout)

    def generate(
        self, model: str, table: Snapshot, *, top_k: int = 0, first_tokens: Texts | None = None
    ) -> tuple[Predictions, TopTokens]:
        count = len(table.pending)
        values, confidences, reasons = np.full(count, None), np.zeros(count), np.full(count, None)
        shared: dict[str, str] = {}

        def ask(batch: queries.Batch) -> TopTokens:
            request = pb.GenerateRequest(model_id=model, query=batch.query(), top_k=top_k)
            if first_tokens is not None:
                forced = (pb.ForcedToken(token=token) for token in first_tokens[batch.pending])
                request.first_tokens.extend(forced)
            responses = self._calls.make("corrector", self._stub.Generate, lambda: request, list)
            found = [each for response in responses for each in response.predictions]
            _check_count(found, batch)
            values[batch.pending] = [shared.setdefault(v := p.value, v) for p in found]
            reasons[batch.pending] = [shared.setdefault(r := p.reason, r) for p in found]
            confidences[batch.pending] = np.nan_to_num([p.confidence for p in found]).clip(0, 1)
            return queries.top_tokens([p.top for p in found], top_k, shared)

        top = queries.join(self._each_batch("repairing", table, ask), top_k)
        return Predictions(table.pending, values, confidences, reasons), top

    def top_k_logits(self, model: str, table: Snapshot, k: int) -> TopTokens:
        shared: dict[str, str] = {}

        def ask(batch: queries.Batch) -> TopTokens:
            request = pb.TopKLogitsRequest(model_id=model, query=batch.query(), k=k)
            responses = self._calls.make("corrector", self._stub.TopKLogits, lambda: request, list)
            found = [cell for response in responses for cell in response.cells]
            _check_count(found, batch)
            return queries.top_tokens(found, k, shared)

        return queries.join(self._each_batch("weighing", table, ask), k)

    def _each_batch(
        self, stage: str, table: Snapshot, ask: Callable[[queries.Batch], Answer]
    ) -> Sequence[Answer]:
        """Several calls at once. The channel sends each to the next replica in turn."""
        self._report(stage, 0)
        slow = self._header.settings.name == "transformer"
        batches = queries.batches(table, _TRANSFORMER_BATCH_ROWS if slow else _TABLE_BATCH_ROWS)
        if len(batches) <= 1:
            return [ask(batch) for batch in batches]
        answers = []
        with ThreadPoolExecutor(self._calls.peers.batches_in_flight, "batch") as pool:
            try:
                for answer in pool.map(ask, batches):
                    answers.append(answer)
                    self._report(stage, len(answers) / len(batches))
            except BaseException:
                self._calls.cancel()
                raise
        return answers


def iteration_parts(repairs: Repairs, weights: Floats | None) -> Iterator[pb.TrainRequest]:
    """The parts of a Train that differ from one iteration to the next."""
    yield from (pb.TrainRequest(repairs=batch) for batch in encoding.repair_batches(repairs))
    yield from (pb.TrainRequest(weights=batch) for batch in weight_batches(weights))


def weight_batches(weights: Floats | None) -> Iterator[pb.WeightBatch]:
    if weights is not None:
        for start in range(0, len(weights), _WEIGHTS_PER_BATCH):
            yield pb.WeightBatch(weights=weights[start : start + _WEIGHTS_PER_BATCH].tolist())


def _check_count(answers: Sized, batch: queries.Batch) -> None:
    if len(answers) != (asked := batch.pending.stop - batch.pending.start):
        raise ServiceError(f"the corrector answered for {len(answers)} of {asked} cells")
