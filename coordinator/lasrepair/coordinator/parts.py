"""The parts of a running coordinator, which its servicers share."""

from functools import partial

import grpc

from lasrepair.coordinator.jobs import tasks
from lasrepair.coordinator.jobs.runner import Runner
from lasrepair.coordinator.jobs.sweeper import Sweeper
from lasrepair.coordinator.jobs.watchers import Watchers
from lasrepair.coordinator.options import Options
from lasrepair.coordinator.peers.calls import Peers
from lasrepair.coordinator.saved.batching import Batcher
from lasrepair.coordinator.saved.library import Library
from lasrepair.coordinator.store.database import Database
from lasrepair.coordinator.store.jobs import JobStore
from lasrepair.coordinator.store.shares import Quota
from lasrepair.serving import metrics
from lasrepair.serving.limits import Limits
from lasrepair.v1.coordinator_pb2 import JOB_STATE_QUEUED


class Parts:
    def __init__(
        self, options: Options, instructor: grpc.Channel, corrector: grpc.Channel, limits: Limits
    ) -> None:
        self._limits = limits
        self._database = Database(options.database, ballast=not options.private)
        quota = Quota(options.max_queued_jobs_per_owner, options.max_stored_bytes_per_owner)
        self._store = JobStore(
            self._database, options.max_queued_jobs, options.lease_seconds, quota
        )
        self._peers = Peers(
            instructor,
            corrector,
            options.retry_seconds,
            options.call_timeout_seconds,
            options.train_timeout_seconds,
            options.batches_in_flight,
        )
        self._library = Library(self._database, limits, quota)
        self._batcher = Batcher()
        self._watchers = Watchers()
        perform = partial(tasks.perform, library=self._library)
        self._runner = Runner(self._store, self._peers, options, perform, self._watchers.notify)
        self._sweeper = Sweeper(self._store, self._peers, options)

    def start(self) -> None:
        queued, runner = partial(self._store.count, JOB_STATE_QUEUED), self._runner
        metrics.publish("jobs_queued", "Jobs that wait for any coordinator.", queued)
        metrics.publish("jobs_running", "Jobs that this coordinator runs.", lambda: runner.running)
        self._runner.ticker.start()
        self._sweeper.ticker.start()

    def trouble(self) -> str | None:
        return "the disk of the job database is full" if self._database.is_full() else None

    def drain(self, seconds: float) -> None:
        self._runner.drain(seconds)
        self._watchers.close()
        self._sweeper.ticker.stop()

    def close(self) -> None:
        self._database.close()
