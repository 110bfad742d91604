"""The coordinator's RPCs about jobs."""

import logging
from collections.abc import Iterator

import grpc

from lasrepair.coordinator.jobs import records
from lasrepair.coordinator.jobs.submission import read_job
from lasrepair.coordinator.paging import page_size
from lasrepair.coordinator.parts import Parts
from lasrepair.coordinator.store.jobs import UNFINISHED
from lasrepair.serving.caller import check_cancelled, current_caller
from lasrepair.serving.errors import PreconditionError
from lasrepair.v1 import coordinator_pb2 as pb

Context = grpc.ServicerContext

log = logging.getLogger(__name__)


class JobsServicer(Parts):
    def SubmitJob(
        self, requests: Iterator[pb.SubmitJobRequest], context: Context
    ) -> pb.SubmitJobResponse:
        owner = current_caller().owner
        new = read_job(requests, self._database, owner, self._limits)
        job = self._store.submit(owner, new)
        log.info("job accepted", extra={"job_id": job.id, "task": job.task, "rows": job.row_count})
        self._runner.offer(job.id)
        return pb.SubmitJobResponse(job=job)

    def GetJob(self, request: pb.GetJobRequest, context: Context) -> pb.GetJobResponse:
        return pb.GetJobResponse(job=self._store.get(current_caller().owner, request.job_id))

    def WatchJob(
        self, request: pb.WatchJobRequest, context: Context
    ) -> Iterator[pb.WatchJobResponse]:
        owner = current_caller().owner

        def read() -> pb.Job:
            check_cancelled(context)
            return self._store.get(owner, request.job_id)

        return (pb.WatchJobResponse(job=job) for job in self._watchers.watch(request.job_id, read))

    def ListJobs(self, request: pb.ListJobsRequest, context: Context) -> pb.ListJobsResponse:
        size = page_size(request.page_size)
        jobs, following = self._store.page(current_caller().owner, size, request.page_token)
        return pb.ListJobsResponse(jobs=jobs, next_page_token=following)

    def CancelJob(self, request: pb.CancelJobRequest, context: Context) -> pb.CancelJobResponse:
        job = self._store.cancel(current_caller().owner, request.job_id)
        self._stopped(job.id)
        return pb.CancelJobResponse(job=job)

    def ResumeJob(self, request: pb.ResumeJobRequest, context: Context) -> pb.ResumeJobResponse:
        job = self._store.resume(current_caller().owner, request.job_id)
        self._runner.offer(job.id)
        return pb.ResumeJobResponse(job=job)

    def FetchJob(
        self, request: pb.FetchJobRequest, context: Context
    ) -> Iterator[pb.FetchJobResponse]:
        job = self._store.get(current_caller().owner, request.job_id)
        if job.state in UNFINISHED:
            raise PreconditionError(f"job {job.id} has not ended; watch it, then fetch it")
        if job.state != pb.JOB_STATE_SUCCEEDED:
            how = f"failed ({job.error.message})" if job.error.code else "was cancelled"
            raise PreconditionError(f"job {job.id} {how}, so it has no result; resume it")
        return records.read_result(self._database, job.id, request.include_table)

    def DeleteJob(self, request: pb.DeleteJobRequest, context: Context) -> pb.DeleteJobResponse:
        self._store.delete(current_caller().owner, request.job_id)
        self._stopped(request.job_id)
        self._sweeper.sweep_now(request.job_id)
        return pb.DeleteJobResponse()

    def _stopped(self, job_id: str) -> None:
        """The runner's next tick finds that the lease is gone, and cancels the job's calls."""
        self._runner.ticker.wake()
        self._watchers.notify(job_id)
