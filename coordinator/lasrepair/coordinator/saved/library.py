"""All saved models: loading one for use, exporting and importing."""

import functools
import tempfile
import uuid
from collections.abc import Iterable, Iterator

from lasrepair.coordinator.peers import model_store
from lasrepair.coordinator.peers.calls import Calls
from lasrepair.coordinator.saved import model_file
from lasrepair.coordinator.saved.model import Detector, Model
from lasrepair.coordinator.store import model_deletions, saved_models
from lasrepair.coordinator.store.database import Database
from lasrepair.coordinator.store.shares import Quota
from lasrepair.serving.errors import InvalidInputError
from lasrepair.serving.limits import Limits
from lasrepair.v1.coordinator_pb2 import ModelName, SavedModel

_CACHED_DETECTORS = 8


class Library:
    def __init__(self, database: Database, limits: Limits, quota: Quota) -> None:
        self._database, self._limits, self._quota = database, limits, quota
        self._detector = functools.lru_cache(_CACHED_DETECTORS)(self._read_detector)

    def load(self, owner: str, name: ModelName) -> Model:
        record = saved_models.find(self._database, owner, name)
        return Model(record.description, record.corrector_model, self._detector(record.id))

    def export(self, calls: Calls, name: ModelName) -> Iterator[bytes]:
        record = saved_models.find(self._database, calls.caller.owner, name)
        contents = saved_models.Contents(
            record.description,
            saved_models.instruction(self._database, record.id),
            saved_models.detector(self._database, record.id),
        )
        with tempfile.TemporaryFile() as file:
            with tempfile.TemporaryFile() as corrector:
                model_store.export_model(calls, record.corrector_model, corrector)
                model_file.write(file, contents, corrector)
            file.seek(0)
            yield from model_file.pieces(file)

    def import_(self, calls: Calls, name: str, pieces: Iterable[bytes]) -> SavedModel:
        if name:
            saved_models.check_name(name)
        owner, job_id = calls.caller.owner, uuid.uuid4().hex
        with tempfile.TemporaryFile() as file:
            for piece in pieces:
                file.write(piece)
                self._limits.check("max_model_bytes", file.tell(), "the model is over {} bytes")
            contents = model_file.read(file)
            contents.description.name = name or contents.description.name
            saved_models.check_name(contents.description.name)
            detector = Detector.of(contents.detector)
            with self._database.writing() as connection:
                # Removes the corrector's part unless it has been saved by then.
                delay = 2 * calls.peers.call_timeout_seconds
                model_deletions.schedule(connection, owner, job_id, delay=delay)
            stored = model_store.import_model(
                calls, job_id, lambda: model_file.corrector_archive(file)
            )
        if not list(stored.columns) == list(contents.description.columns) == list(detector.names):
            raise InvalidInputError("the parts of the model file differ in their columns")
        Model(contents.description, stored.model_id, detector).check(calls)
        with self._database.writing() as connection:
            saved = saved_models.save(connection, owner, contents, stored.model_id, job_id)
            self._quota.check_storage(connection, owner)
            return saved

    def _read_detector(self, model_id: str) -> Detector:
        return Detector.of(saved_models.detector(self._database, model_id))
