"""The correctors' Screen, ScreenRows and SuggestRows."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from lasrepair.coordinator.peers.calls import Calls
from lasrepair.coordinator.peers.corrector import EncodedRows, Report, weight_batches
from lasrepair.serving.errors import ServiceError
from lasrepair.v1 import corrector_pb2 as pb
from lasrepair.v1 import encoding
from lasrepair.v1.corrector_pb2_grpc import CorrectorServiceStub
from lasrepair.v1.detection_pb2 import ColumnProfile, DetectionSettings
from lasrepair.v1.snapshot import Repairs, Snapshot
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Floats
from lasrepair.v1.table_pb2 import UploadEnd


@dataclass
class RemoteScreen:
    """For one table. It keeps what the latest pass said of the columns."""

    calls: Calls
    given: Snapshot
    settings: DetectionSettings
    report: Report
    rows: EncodedRows | None = None
    """Those of `given`, if they are at hand."""
    profiles: list[ColumnProfile] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def one_pass(self, suspects: Suspects | None, weights: Floats | None) -> Suspects:
        header = pb.ScreenHeader(first_pass=suspects is None)
        responses = self._screen(header, suspects or Suspects(), weights)
        self.profiles = [profile for response in responses for profile in response.profiles]
        self.notes = [note for response in responses for note in response.notes]
        return Suspects.joined(encoding.read_suspects(r.suspects) for r in responses)

    def detector(self, suspects: Suspects, weights: Floats | None) -> bytes:
        responses = self._screen(pb.ScreenHeader(detector_only=True), suspects, weights)
        return b"".join(response.detector for response in responses)

    def _screen(
        self, header: pb.ScreenHeader, suspects: Suspects, weights: Floats | None
    ) -> list[pb.ScreenResponse]:
        header.MergeFrom(pb.ScreenHeader(columns=self.given.table.names, settings=self.settings))
        # The next pass reads no reasons.
        bare = replace(suspects, reasons=suspects.reasons * 0)

        def requests() -> Iterator[pb.ScreenRequest]:
            yield pb.ScreenRequest(header=header)
            yield from (pb.ScreenRequest(**part) for part in _parts(self.given, self.rows))
            yield from (pb.ScreenRequest(suspects=b) for b in encoding.suspect_batches(bare))
            yield from (pb.ScreenRequest(weights=b) for b in weight_batches(weights))
            yield pb.ScreenRequest(end=UploadEnd())

        def read(responses: Iterable[pb.ScreenResponse]) -> list[pb.ScreenResponse]:
            found = []
            for response in responses:
                self.report("finding errors", response.fraction_done)
                found.append(response)
            return found

        self.report("finding errors", 0)
        stub, timeout = (
            CorrectorServiceStub(self.calls.peers.corrector),
            self.calls.peers.train_timeout_seconds,
        )
        return self.calls.make("corrector", stub.Screen, requests, read, timeout)


@dataclass(frozen=True)
class SavedScreen:
    """A saved model's detector. A replica is sent its bytes only if it asks."""

    data: bytes

    def find(self, calls: Calls, model: str, given: Snapshot, *, fill_blanks: bool) -> Suspects:
        header = pb.ScreenRowsHeader(
            detector_sha256=self._sha256, model_id=model, fill_blanks=fill_blanks
        )
        stub = CorrectorServiceStub(calls.peers.corrector)
        for data in b"", self.data:

            def requests(data: bytes = data) -> Iterator[pb.ScreenRowsRequest]:
                yield pb.ScreenRowsRequest(header=header)
                for start in range(0, len(data), encoding.BATCH_BYTES):
                    yield pb.ScreenRowsRequest(detector=data[start : start + encoding.BATCH_BYTES])
                yield from (pb.ScreenRowsRequest(**p) for p in _parts(given) if "labels" not in p)
                yield pb.ScreenRowsRequest(end=UploadEnd())

            responses = calls.make("corrector", stub.ScreenRows, requests, list)
            if not any(response.detector_needed for response in responses):
                return Suspects.joined(encoding.read_suspects(r.suspects) for r in responses)
        raise ServiceError("the corrector asked again for a detector that it had been sent")

    @cached_property
    def _sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


def suggest_rows(
    calls: Calls, table: Snapshot, guesses: Repairs, count: int, *, detected: bool
) -> list[int]:
    header = pb.SuggestRowsHeader(columns=table.table.names, count=count, detected=detected)

    def requests() -> Iterator[pb.SuggestRowsRequest]:
        yield pb.SuggestRowsRequest(header=header)
        yield from (pb.SuggestRowsRequest(**part) for part in _parts(table))
        yield from (pb.SuggestRowsRequest(repairs=b) for b in encoding.repair_batches(guesses))
        yield pb.SuggestRowsRequest(end=UploadEnd())

    stub = CorrectorServiceStub(calls.peers.corrector)
    return list(calls.make("corrector", stub.SuggestRows.future, requests).rows)


def _parts(given: Snapshot, rows: EncodedRows | None = None) -> Iterator[dict[str, Any]]:
    """As the fields of a request."""
    yield from ({"rows": b} for b in (rows() if rows else encoding.row_batches(given.table)))
    flagged = encoding.cell_batches(given.flagged, given.flag_probabilities)
    yield from ({"flagged": batch} for batch in flagged)
    yield from ({"labels": batch} for batch in encoding.label_batches(given.labels))
