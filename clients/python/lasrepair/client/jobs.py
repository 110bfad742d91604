"""Jobs: submitting a table, following the job, and fetching what it found."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from lasrepair.client.exchange import Outcome, Upload, joined
from lasrepair.client.link import Link
from lasrepair.client.steps import Steps, work
from lasrepair.errors import CancelledError, InputError, LasRepairError, UnavailableError
from lasrepair.files import Changes
from lasrepair.files.flags import NO_FLAGS
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.encoding import SnapshotBuilder, cell_batches, label_batches, row_batches
from lasrepair.v1.table import Table
from lasrepair.v1.table_pb2 import UploadEnd

SUGGESTED_ROWS = 20
"""The rows that `suggest` picks by default."""
MOST_SUGGESTED_ROWS = 2**32 - 1
"""The largest value of `SuggestTask.rows`."""
LISTED_JOBS = 100
_STATES = {number: name.removeprefix("JOB_STATE_").lower() for name, number in pb.JobState.items()}


@dataclass(frozen=True, kw_only=True)
class Job:
    """A job as it stood when it was read. Pass it, or its id, to a client's methods."""

    id: str
    task: str
    """repair, fit, detect, suggest or context."""
    state: str
    """queued, running, succeeded, failed or cancelled."""
    stage: str
    """What it is doing, in words for people."""
    iteration: int
    """The loop's iteration, from 1; 0 before the loop."""
    fraction_done: float
    """The share of the stage that is done, from 0 to 1."""
    error: str | None
    """Why it failed."""
    row_count: int
    create_time: datetime
    end_time: datetime | None

    @property
    def done(self) -> bool:
        return self.end_time is not None


Progress = Callable[[Job], object]


def run(
    link: Link, header: pb.JobHeader, upload: Upload, progress: Progress | None
) -> Steps[Outcome]:
    """One job from start to end. If the caller gives up on it, the job is cancelled."""
    job = yield from submit(link, header, upload)
    try:
        outcome = yield from fetch(link, job.id, progress)
    except GeneratorExit:
        raise
    except BaseException as error:
        if link.local:
            yield from link.attempt("DeleteJob", pb.DeleteJobRequest(job_id=job.id))
        elif isinstance(error, UnavailableError):
            raise UnavailableError(f"{error} (the job's id is {job.id})") from None
        elif not isinstance(error, LasRepairError):
            yield from link.attempt("CancelJob", pb.CancelJobRequest(job_id=job.id))
        raise
    if link.local:
        # Nobody will ask for it again, and it holds a copy of the table.
        yield from link.attempt("DeleteJob", pb.DeleteJobRequest(job_id=job.id))
    return outcome


def submit(link: Link, header: pb.JobHeader, upload: Upload) -> Steps[Job]:
    """`header` holds the task, the settings and perhaps a request id."""
    first = pb.SubmitJobRequest(header=header)
    first.header.request_id = header.request_id or uuid.uuid4().hex
    first.header.columns[:] = upload.table.names
    first.header.detect_errors = upload.flagged is None
    if upload.merged_columns:
        first.header.settings.detection.merged_columns[:] = upload.merged_columns
    if link.local and (base := header.settings.corrector.base_model) and Path(base).is_dir():
        # A saved model must still find it from another working folder.
        first.header.settings.corrector.base_model = str(Path(base).resolve())

    def messages() -> Iterator[pb.SubmitJobRequest]:
        yield first
        yield from (pb.SubmitJobRequest(rows=batch) for batch in row_batches(upload.table))
        flags = upload.flagged or NO_FLAGS
        for cells in cell_batches(flags.cells, flags.probabilities):
            yield pb.SubmitJobRequest(flagged=cells)
        yield from (pb.SubmitJobRequest(labels=batch) for batch in label_batches(upload.labels))
        yield pb.SubmitJobRequest(end=UploadEnd())

    return _job((yield from link.call("SubmitJob", messages)).job)


def get(link: Link, job_id: str) -> Steps[Job]:
    return _job((yield from link.call("GetJob", pb.GetJobRequest(job_id=job_id))).job)


def cancel(link: Link, job_id: str) -> Steps[Job]:
    return _job((yield from link.call("CancelJob", pb.CancelJobRequest(job_id=job_id))).job)


def resume(link: Link, job_id: str) -> Steps[Job]:
    return _job((yield from link.call("ResumeJob", pb.ResumeJobRequest(job_id=job_id))).job)


def delete(link: Link, job_id: str) -> Steps[None]:
    yield from link.call("DeleteJob", pb.DeleteJobRequest(job_id=job_id))


def newest(link: Link, limit: int | None) -> Steps[list[Job]]:
    jobs: list[Job] = []
    request = pb.ListJobsRequest(page_size=1000 if limit is None else max(1, min(limit, 1000)))
    while True:
        page = yield from link.call("ListJobs", request)
        jobs += map(_job, page.jobs)
        request.page_token = page.next_page_token
        if not request.page_token or (limit is not None and len(jobs) >= limit):
            return jobs[:limit]


def watch(link: Link, job_id: str, progress: Progress | None) -> Steps[Job]:
    """The job once it has ended, well or not."""
    return _job((yield from _watch(link, job_id, progress)))


def succeed(link: Link, job_id: str, progress: Progress | None) -> Steps[None]:
    """Wait for the job's end, and raise its error if it has one."""
    job = yield from _watch(link, job_id, progress)
    if job.state == pb.JOB_STATE_CANCELLED:
        raise CancelledError(f"job {job_id} was cancelled; resume it or submit it again")
    if job.state == pb.JOB_STATE_FAILED:
        raise link.error(job.error.code, job.error.message)


def fetch(
    link: Link, job_id: str, progress: Progress | None, *, with_table: bool = False
) -> Steps[Outcome]:
    yield from succeed(link, job_id, progress)
    parts: list[pb.FetchJobResponse] = []
    request = pb.FetchJobRequest(job_id=job_id, include_table=with_table)
    yield from link.call("FetchJob", request, parts.append, parts.clear)
    return (yield from work(lambda: _outcome(parts, with_table)))


def fetch_repair(
    link: Link, job_id: str, table: Table | None, progress: Progress | None
) -> Steps[Outcome]:
    """The outcome, with the job's table: the one given if it is that, or else the server's copy."""
    job = yield from get(link, job_id)
    if job.task not in ("repair", "fit"):
        raise InputError(f"job {job_id} is a {job.task} job, so it has no repaired table")
    outcome = yield from fetch(link, job_id, progress, with_table=table is None)
    if table is None:
        return outcome
    if not (
        (table.names, table.shape[0]) == (tuple(outcome.summary.columns), job.row_count)
        and np.array_equal(table.at(outcome.changes.cells), outcome.changes.old)
    ):
        raise InputError(f"this is not the table of job {job_id}; give the one that was submitted")
    return replace(outcome, table=table)


def _watch(link: Link, job_id: str, progress: Progress | None) -> Steps[pb.Job]:
    latest = pb.Job()

    def receive(response: pb.WatchJobResponse) -> None:
        latest.CopyFrom(response.job)
        if progress:
            progress(_job(latest))

    yield from link.call("WatchJob", pb.WatchJobRequest(job_id=job_id), receive)
    return latest


def _outcome(parts: Sequence[pb.FetchJobResponse], with_table: bool) -> Outcome:
    summary = parts[0].summary
    changes = joined([Changes.of(list(part.changes.changes)) for part in parts])
    findings = [finding for part in parts for finding in part.findings.findings]
    if not with_table:
        return Outcome(summary, changes, findings)
    builder = SnapshotBuilder(summary.columns)
    for part in parts:
        if part.HasField("rows"):
            builder.add(part.rows)
    uploaded = builder.build().table.with_values(changes.cells, changes.old)
    return Outcome(summary, changes, findings, uploaded)


def _job(job: pb.Job) -> Job:
    return Job(
        id=job.id,
        task=job.task,
        state=_STATES.get(job.state, "unknown"),
        stage=job.stage,
        iteration=job.iteration,
        fraction_done=job.fraction_done,
        error=job.error.message or None,
        row_count=job.row_count,
        create_time=job.create_time.ToDatetime(UTC),
        end_time=job.end_time.ToDatetime(UTC) if job.HasField("end_time") else None,
    )
