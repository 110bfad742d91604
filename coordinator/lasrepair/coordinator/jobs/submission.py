"""Checking a job's upload as it arrives, and packing it for the store."""

import hashlib
from collections.abc import Iterable, Iterator

from lasrepair.coordinator.flags import needs_screen
from lasrepair.coordinator.saved.model import column_order
from lasrepair.coordinator.settings import Settings
from lasrepair.coordinator.store import blobs, saved_models
from lasrepair.coordinator.store.database import Database
from lasrepair.coordinator.store.jobs import NewJob
from lasrepair.serving.errors import InvalidInputError
from lasrepair.serving.limits import Limits
from lasrepair.serving.rules import Rules
from lasrepair.serving.upload import Upload
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.snapshot import Snapshot

_MAX_REQUEST_ID_CHARACTERS = 200


def read_job(
    requests: Iterable[pb.SubmitJobRequest], database: Database, owner: str, limits: Limits
) -> NewJob:
    digest, packer = hashlib.sha256(), blobs.Packer()

    def recorded() -> Iterator[pb.SubmitJobRequest]:
        for request in requests:
            request.DiscardUnknownFields()
            digest.update(request.SerializeToString(deterministic=True))
            if not request.HasField("header"):
                packer.add(request)
            yield request

    upload = Upload(recorded(), limits)
    header: pb.JobHeader = upload.header
    _check(header)
    if header.repair.HasField("model"):
        model = saved_models.find(database, owner, header.repair.model).description
        column_order(model, header.columns)
        # The latest version may be another by the time that the job runs.
        header.repair.model.version = model.version
    row_count = upload.row_count()
    if header.HasField("fit") and not row_count:
        raise InvalidInputError("the table has no rows, so there is nothing to fit a model on")
    packed = blobs.pack([pb.SubmitJobRequest(header=header)]) + packer.packed()
    return NewJob(header.request_id, digest.hexdigest(), task_of(header), row_count, packed)


def task_of(header: pb.JobHeader) -> str:
    return header.WhichOneof("task") or "repair"


def notes(header: pb.JobHeader, given: Snapshot) -> list[str]:
    """What the summary says of an upload that is valid, but is likely a mistake."""
    screened = needs_screen(
        given, detect_errors=header.detect_errors, fill_blanks=header.settings.detection.fill_blanks
    )
    if task_of(header) != "repair" or screened or len(given.flagged) or len(given.labels.cells):
        return []
    return ["no cell was flagged and detect_errors is off, so nothing was repaired"]


def _check(header: pb.JobHeader) -> None:
    Settings.of(header.settings)
    Rules.of(header.settings.detection, header.columns)
    task = task_of(header)
    if len(header.request_id) > _MAX_REQUEST_ID_CHARACTERS:
        raise InvalidInputError(f"request_id is over {_MAX_REQUEST_ID_CHARACTERS} characters")
    if task == "fit":
        saved_models.check_name(header.fit.name)
    if task == "suggest" and not header.suggest.rows:
        raise InvalidInputError("the number of rows to suggest is 0, but must be at least 1")
    instructor = header.settings.instructor
    if instructor.llm_dry_run and task != "context" and not instructor.llm_review:
        raise InvalidInputError("an LLM dry run chooses no contexts, so it is for `context` only")
    if instructor.llm_review and (
        task not in ("repair", "context") or header.repair.HasField("model")
    ):
        raise InvalidInputError(
            "the LLM's review is for a repair without a saved model; leave it out"
        )
    if instructor.llm_review and instructor.llm_names_only:
        raise InvalidInputError(
            "the LLM's review sends cells, which llm_names_only forbids; leave one out"
        )
