"""Jobs as their owners see them. `leases` is the side of those who run them."""

import hashlib
import re
import time
import uuid
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from lasrepair.coordinator.store import blobs, model_deletions
from lasrepair.coordinator.store.database import Database, serialise
from lasrepair.coordinator.store.schema import jobs
from lasrepair.coordinator.store.shares import Quota
from lasrepair.serving.errors import (
    BusyError,
    InvalidInputError,
    NotFoundError,
    PreconditionError,
)
from lasrepair.v1 import coordinator_pb2 as pb

UNFINISHED = (pb.JOB_STATE_QUEUED, pb.JOB_STATE_RUNNING)
QUEUED = {
    "state": pb.JOB_STATE_QUEUED,
    "stage": "queued",
    "fraction_done": 0,
    "lease_token": None,
    "error_code": None,
    "error_message": None,
    "ended_at": None,
}
_ID = "[0-9a-f]{32}"
_PAGE_TOKEN = re.compile(rf"([0-9]{{1,12}}\.[0-9]{{1,12}})-({_ID})")


@dataclass(frozen=True)
class NewJob:
    request_id: str
    upload_digest: str
    task: str
    row_count: int
    upload: blobs.Packed


@dataclass(frozen=True)
class JobStore:
    database: Database
    max_queued: int
    lease_seconds: float
    quota: Quota = field(default_factory=Quota)

    def submit(self, owner: str, new: NewJob) -> pb.Job:
        job_id = uuid.uuid4().hex
        request = hashlib.sha256(new.request_id.encode()).hexdigest() if new.request_id else None
        same_request = jobs.select().filter_by(owner=owner, request_digest=request)
        with self.database.writing() as connection:
            blobs.write(connection, job_id, "upload", new.upload)
            serialise(connection)
            if request and (earlier := connection.execute(same_request).first()):
                if earlier.upload_digest != new.upload_digest:
                    raise InvalidInputError(
                        f"this request_id was used for job {earlier.id}, with another table or "
                        "other settings; give each job its own"
                    )
                connection.rollback()
                return _job(earlier)
            self._check_queue(connection, owner)
            insert = jobs.insert().values(
                id=job_id,
                owner=owner,
                request_digest=request,
                upload_digest=new.upload_digest,
                task=new.task,
                row_count=new.row_count,
                created_at=time.time(),
                iteration=0,
                lapses=0,
                **QUEUED,
            )
            connection.execute(insert)
            self.quota.check_storage(connection, owner)
            return _read(connection, job_id)

    def get(self, owner: str, job_id: str) -> pb.Job:
        with self.database.reading() as connection:
            return _job(_find(connection, owner, job_id))

    def page(self, owner: str, size: int, token: str) -> tuple[list[pb.Job], str]:
        """Newest first, and the token of the next page."""
        query = jobs.select().filter_by(owner=owner).limit(size + 1)
        if token:
            if not (last := _PAGE_TOKEN.fullmatch(token)):
                raise InvalidInputError("page_token is not one that ListJobs returned")
            query = query.where(sa.tuple_(jobs.c.created_at, jobs.c.id) < (float(last[1]), last[2]))
        with self.database.reading() as connection:
            rows = connection.execute(
                query.order_by(jobs.c.created_at.desc(), jobs.c.id.desc())
            ).all()
        following = f"{rows[size - 1].created_at}-{rows[size - 1].id}" if rows[size:] else ""
        return [_job(row) for row in rows[:size]], following

    def cancel(self, owner: str, job_id: str) -> pb.Job:
        with self.database.writing() as connection:
            row = _find(connection, owner, job_id, lock=True)
            if row.state not in UNFINISHED:
                return _job(row)
            return _update(connection, job_id, ended(pb.JOB_STATE_CANCELLED, "cancelled"))

    def resume(self, owner: str, job_id: str) -> pb.Job:
        with self.database.writing() as connection:
            serialise(connection)
            row = _find(connection, owner, job_id, lock=True)
            if row.state in UNFINISHED:
                return _job(row)
            if row.state == pb.JOB_STATE_SUCCEEDED:
                raise PreconditionError(f"job {job_id} has succeeded; fetch its result")
            self._check_queue(connection, owner)
            return _update(connection, job_id, QUEUED | {"lapses": 0})

    def delete(self, owner: str, job_id: str) -> None:
        with self.database.deleting() as connection:
            self._remove(connection, _find(connection, owner, job_id, lock=True))

    def delete_before(self, moment: float, *, unfinished_too: bool) -> None:
        last_alive = sa.func.coalesce(jobs.c.ended_at, jobs.c.lease_expires_at, jobs.c.created_at)
        age = last_alive if unfinished_too else jobs.c.ended_at
        oldest = jobs.select().where(age < moment).limit(1)
        while True:
            with self.database.reading() as connection:
                if not connection.execute(oldest).first():
                    return
            with self.database.deleting() as connection:
                if not (
                    row := connection.execute(oldest.with_for_update(skip_locked=True)).first()
                ):
                    return
                self._remove(connection, row)

    def count(self, state: pb.JobState.ValueType) -> int:
        with self.database.reading() as connection:
            return _count(connection, state)

    def _remove(self, connection: sa.Connection, row: sa.Row[Any]) -> None:
        connection.execute(jobs.delete().filter_by(id=row.id))
        blobs.delete(connection, row.id)
        if row.state not in UNFINISHED:
            model_deletions.schedule(connection, row.owner, row.id)
        if row.state != pb.JOB_STATE_SUCCEEDED:
            # A Train that was interrupted a moment ago may still be writing its model.
            model_deletions.schedule(connection, row.owner, row.id, delay=self.lease_seconds)

    def _check_queue(self, connection: sa.Connection, owner: str) -> None:
        self.quota.check_queue(connection, owner)
        if _count(connection, pb.JOB_STATE_QUEUED) >= self.max_queued:
            raise BusyError(f"the queue is full, with {self.max_queued} jobs; try again later")


def ended(state: pb.JobState.ValueType, stage: str) -> dict[str, Any]:
    return {"state": state, "stage": stage, "ended_at": time.time(), "lease_token": None}


def _count(connection: sa.Connection, state: pb.JobState.ValueType) -> int:
    return connection.execute(sa.select(sa.func.count()).where(jobs.c.state == state)).scalar_one()


def _find(connection: sa.Connection, owner: str, job_id: str, lock: bool = False) -> sa.Row[Any]:
    if not re.fullmatch(_ID, job_id):
        raise NotFoundError("there is no such job: an id is 32 hexadecimal digits")
    query = jobs.select().filter_by(id=job_id, owner=owner)
    if not (row := connection.execute(query.with_for_update() if lock else query).first()):
        raise NotFoundError(f"there is no job {job_id}; it may have been deleted, or have expired")
    return row


def _update(connection: sa.Connection, job_id: str, values: dict[str, Any]) -> pb.Job:
    connection.execute(jobs.update().filter_by(id=job_id).values(values))
    return _read(connection, job_id)


def _read(connection: sa.Connection, job_id: str) -> pb.Job:
    """In place of RETURNING, which the SQLite 3.34 of RHEL 9 lacks."""
    return _job(connection.execute(jobs.select().filter_by(id=job_id)).one())


def _job(row: sa.Row[Any]) -> pb.Job:
    job = pb.Job(
        id=row.id,
        state=row.state,
        task=row.task,
        stage=row.stage,
        iteration=row.iteration,
        fraction_done=row.fraction_done,
        row_count=row.row_count,
    )
    job.create_time.FromMicroseconds(int(row.created_at * 1e6))
    if row.ended_at:
        job.end_time.FromMicroseconds(int(row.ended_at * 1e6))
    if row.error_code:
        job.error.code, job.error.message = row.error_code, row.error_message
    return job
