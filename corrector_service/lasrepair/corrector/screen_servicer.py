"""The corrector's RPCs that find wrong cells. They are the same for every corrector."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain

from grpc import ServicerContext

from lasrepair.corrector import messages
from lasrepair.corrector.cache import Cache
from lasrepair.corrector.interface import Progress
from lasrepair.corrector.model_store import ModelKey
from lasrepair.corrector.models import Models
from lasrepair.corrector.progress import with_progress
from lasrepair.corrector.screen.evidence import Belief, Survey
from lasrepair.corrector.screen.screen import Screen as FittedScreen
from lasrepair.corrector.slots import Slots
from lasrepair.corrector.suggestion import suggest_rows
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.serving.caller import check_cancelled, current_caller
from lasrepair.serving.errors import InvalidInputError
from lasrepair.serving.rules import Rules
from lasrepair.serving.upload import Upload, read_snapshot
from lasrepair.v1 import corrector_pb2 as pb
from lasrepair.v1.corrector_pb2_grpc import CorrectorServiceServicer
from lasrepair.v1.encoding import BATCH_BYTES, row_bytes, suspect_batches
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Table


@dataclass(frozen=True)
class Detector:
    sha256: str
    screen: FittedScreen


class ScreenServicer(CorrectorServiceServicer):
    def __init__(
        self,
        models: Models,
        trainings: Slots,
        generations: Slots,
        surveys: Cache[Survey],
        detectors: Cache[Detector],
    ) -> None:
        """A survey is kept from one pass to the next, and a detector under its model's key."""
        self._models, self._trainings, self._generations = models, trainings, generations
        self._surveys, self._detectors = surveys, detectors

    def Screen(
        self, request_iterator: Iterator[pb.ScreenRequest], context: ServicerContext
    ) -> Iterator[pb.ScreenResponse]:
        upload = Upload(request_iterator, self._models.limits)
        header: pb.ScreenHeader = upload.header
        rules = Rules.of(header.settings, header.columns)
        with self._trainings.take(partial(check_cancelled, context)):
            given, weights = messages.read_screening(upload)
            if header.detector_only:
                from lasrepair.corrector.screen import storage  # Importing pydantic is slow.

                data = storage.dump(given, rules, weights)
                for start in range(0, len(data), BATCH_BYTES):
                    yield pb.ScreenResponse(detector=data[start : start + BATCH_BYTES])
                return

            def one_pass(progress: Progress) -> tuple[Survey, Suspects]:
                survey = self._survey(given.table, rules, lambda done: progress(done / 2))
                belief = None if header.first_pass else Belief(given.suspects, weights)
                screen = FittedScreen(survey, given.labels, rules, belief)
                return survey, screen.own_rows(given, lambda done: progress((1 + done) / 2))

            survey, suspects = yield from with_progress(one_pass, context, _screening)
        yield pb.ScreenResponse(
            fraction_done=1, profiles=messages.profiles(survey), notes=survey.notes()
        )
        yield from (
            pb.ScreenResponse(fraction_done=1, suspects=b) for b in suspect_batches(suspects)
        )

    def ScreenRows(
        self, request_iterator: Iterator[pb.ScreenRowsRequest], context: ServicerContext
    ) -> Iterator[pb.ScreenRowsResponse]:
        limits = self._models.limits
        upload = Upload(request_iterator, limits)
        header: pb.ScreenRowsHeader = upload.header
        with self._generations.take(partial(check_cancelled, context)):
            parts, data, first = upload.parts(), bytearray(), []
            for part in parts:
                if not isinstance(part, bytes):
                    first.append(part)
                    break
                data += part
                limits.check("max_model_bytes", len(data), "the detector is over {} bytes")
            if not (screen := self._detector(header, bytes(data))):
                yield pb.ScreenRowsResponse(detector_needed=True)
                return
            given = read_snapshot(screen.names, chain(first, parts), limits)
            suspects = screen.new_rows(given, fill_blanks=header.fill_blanks)
        yield from (pb.ScreenRowsResponse(suspects=batch) for batch in suspect_batches(suspects))

    def SuggestRows(
        self, request_iterator: Iterator[pb.SuggestRowsRequest], context: ServicerContext
    ) -> pb.SuggestRowsResponse:
        upload = Upload(request_iterator, self._models.limits)
        header: pb.SuggestRowsHeader = upload.header
        with self._trainings.take(partial(check_cancelled, context)):
            rows = suggest_rows(upload.snapshot(), header.count, detected=header.detected)
        return pb.SuggestRowsResponse(rows=rows)

    def _survey(self, table: Table, rules: Rules, progress: Callable[[float], None]) -> Survey:
        """Not loaded through the cache: two jobs on one table must not share a cancellation.

        The same upload gives the same column objects, for as long as a survey holds them.
        """
        key = current_caller().owner, table.names, rules.null_markers, table.columns
        if not (survey := self._surveys.peek(key)):
            survey = Survey(table, rules.null_markers, progress)
            self._surveys.put(key, survey, int(row_bytes(table).sum()))
        return survey

    def _detector(self, header: pb.ScreenRowsHeader, data: bytes) -> FittedScreen | None:
        key = ModelKey(current_caller().owner, header.model_id)
        if self._detectors.peek(key) and self._models.store.lacks(key):
            self._detectors.discard(key)  # Another replica deleted its model.
        if (held := self._detectors.peek(key)) and held.sha256 == header.detector_sha256:
            return held.screen
        if not data:
            return None
        if hashlib.sha256(data).hexdigest() != header.detector_sha256:
            raise InvalidInputError("the detector's bytes do not have the SHA-256 in the header")

        from lasrepair.corrector.screen import storage

        def known_cells() -> Rows | None:
            return getattr(self._models.get(key).model, "memory", None)

        if held:
            self._detectors.discard(key)
        return self._detectors.get(
            key,
            lambda: (Detector(header.detector_sha256, storage.load(data, known_cells)), len(data)),
        ).screen


def _screening(fraction_done: float, loss: float | None) -> pb.ScreenResponse:
    return pb.ScreenResponse(fraction_done=fraction_done)
