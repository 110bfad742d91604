"""One attempt at a job: its progress, its checkpoints and its end, all under one lease."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import grpc

from lasrepair.coordinator import em
from lasrepair.coordinator.jobs import records, submission
from lasrepair.coordinator.peers import model_store
from lasrepair.coordinator.peers.calls import Calls
from lasrepair.coordinator.store import blobs, jobs, model_deletions, saved_models
from lasrepair.coordinator.store.leases import Lease
from lasrepair.serving.errors import DiskFullError, ServiceError, UnavailableError
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.corrector_pb2 import DeleteModelsRequest
from lasrepair.v1.snapshot import Repairs, Snapshot
from lasrepair.v1.table_pb2 import RowBatch

_REPORT_SECONDS = 0.2


class Attempt:
    """Every method that writes raises `CancelledError` once the lease is lost."""

    def __init__(self, lease: Lease, calls: Calls, notify: Callable[[], None]) -> None:
        self.lease, self.calls, self._notify = lease, calls, notify
        self.summary = pb.JobSummary()
        self._iteration, self._model = 0, ""
        self._stage, self._reported_at = "", 0.0
        calls.on_retry = lambda peer: self.report(f"retrying a call to the {peer}")

    def load(self) -> tuple[pb.JobHeader, Snapshot]:
        """The upload. `summary` gets what the instructor told an earlier attempt."""
        database, job_id = self.lease.database, self.lease.job_id
        header, snapshot = records.read_upload(database, job_id)
        self.summary.columns.extend(header.columns)
        self.summary.notes.extend(submission.notes(header, snapshot))
        if blobs.exists(database, job_id, "summary"):
            earlier = records.read_summary(database, job_id)
            self.summary.instruction.CopyFrom(earlier.instruction)
            if earlier.HasField("review"):
                self.summary.review.CopyFrom(earlier.review)
        return header, snapshot

    def rows(self) -> Iterator[RowBatch]:
        return records.read_rows(self.lease.database, self.lease.job_id)

    def report(self, stage: str, fraction_done: float = 0) -> None:
        self.calls.check()
        if stage != self._stage or time.monotonic() - self._reported_at >= _REPORT_SECONDS:
            # No work is worth losing over progress.
            with contextlib.suppress(UnavailableError, DiskFullError):
                self.lease.update(
                    stage=stage, fraction_done=fraction_done, iteration=self._iteration
                )
            self._stage, self._reported_at = stage, time.monotonic()
            self._notify()

    def save_summary(self) -> None:
        with self.lease.writing() as connection:
            blobs.write(connection, self.lease.job_id, "summary", blobs.pack([self.summary]))

    def starting_state(self, dirty: Snapshot) -> em.State:
        database, job_id = self.lease.database, self.lease.job_id
        resumed = blobs.exists(database, job_id, "checkpoint")
        state = records.read_checkpoint(database, job_id) if resumed else em.State.first(dirty)
        # An earlier release may have flagged other cells than this one does.
        repairs = state.repairs
        kept = dirty.pending_mask[repairs.cells.rows, repairs.cells.columns]
        state = replace(
            state,
            repairs=Repairs(repairs.cells[kept], repairs.values[kept], repairs.confidences[kept]),
        )
        self._iteration, self._model = len(state.iterations) + 1, state.model
        return state

    def checkpoint(self, state: em.State) -> None:
        summary = pb.JobSummary(instruction=self.summary.instruction, iterations=state.iterations)
        packed = {"summary": blobs.pack([summary]), "checkpoint": records.pack_checkpoint(state)}
        self._iteration = len(state.iterations) + 1
        with self.lease.writing(lapses=0) as connection:
            for blob, chunks in packed.items():
                blobs.write(connection, self.lease.job_id, blob, chunks)
        superseded, self._model = self._model, state.model
        # Only to keep the store small meanwhile: the job's end removes whatever is left.
        with contextlib.suppress(ServiceError):
            if superseded not in ("", state.model):
                model_store.delete_models(self.calls, DeleteModelsRequest(model_ids=[superseded]))

    def succeed(
        self,
        lists: Iterable[pb.FetchJobResponse] = (),
        fitted: tuple[saved_models.Contents, str] | None = None,
    ) -> None:
        """`fitted` is a model to save, with the id of the corrector's part."""
        packed, owner, job_id = blobs.pack(lists), self.lease.owner, self.lease.job_id
        end = jobs.ended(pb.JOB_STATE_SUCCEEDED, "done")
        with self.lease.writing(**end, fraction_done=1) as connection:
            blobs.write(connection, job_id, "lists", packed)
            blobs.delete(connection, job_id, "checkpoint")
            if fitted:
                self.summary.model.CopyFrom(saved_models.save(connection, owner, *fitted, job_id))
            blobs.write(connection, job_id, "summary", blobs.pack([self.summary]))
            if self._iteration:
                model_deletions.schedule(connection, owner, job_id)

    def fail(self, code: grpc.StatusCode, message: str) -> None:
        end = jobs.ended(pb.JOB_STATE_FAILED, "failed")
        cause = {"error_code": code.value[0], "error_message": message.replace("\0", "")}
        with self.lease.writing(**end, **cause) as connection:
            if code in {grpc.StatusCode.DATA_LOSS, grpc.StatusCode.NOT_FOUND}:
                # The checkpoint or its model may be what is lost, so a resume must do without.
                blobs.delete(connection, self.lease.job_id, "checkpoint")
