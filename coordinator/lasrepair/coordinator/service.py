"""The coordinator, put together."""

from functools import partial

import grpc

from lasrepair.coordinator.jobs import tasks
from lasrepair.coordinator.jobs.runner import Runner
from lasrepair.coordinator.jobs.servicer import JobsServicer
from lasrepair.coordinator.jobs.sweeper import Sweeper
from lasrepair.coordinator.jobs.watchers import Watchers
from lasrepair.coordinator.options import Options
from lasrepair.coordinator.peers.calls import Peers
from lasrepair.coordinator.saved.library import Library
from lasrepair.coordinator.saved.servicer import SavedModelsServicer
from lasrepair.coordinator.store.database import Database
from lasrepair.coordinator.store.jobs import JobStore
from lasrepair.serving import metrics
from lasrepair.serving.limits import Limits
from lasrepair.serving.server import Service
from lasrepair.v1.coordinator_pb2 import JOB_STATE_QUEUED
from lasrepair.v1.coordinator_pb2_grpc import add_CoordinatorServiceServicer_to_server

_DAY_SECONDS = 24 * 3600


class _Servicer(JobsServicer, SavedModelsServicer):
    def __init__(
        self,
        store: JobStore,
        runner: Runner,
        watchers: Watchers,
        library: Library,
        peers: Peers,
        limits: Limits,
    ) -> None:
        JobsServicer.__init__(self, store, runner, watchers, limits)
        SavedModelsServicer.__init__(self, store.database, library, peers, limits)


def coordinator_service(
    options: Options,
    instructor: grpc.Channel,
    corrector: grpc.Channel,
    limits: Limits | None = None,
) -> Service:
    limits = limits or Limits()
    database = Database(options.database)
    store = JobStore(database, options.max_queued_jobs, options.lease_seconds)
    peers = Peers(
        instructor,
        corrector,
        options.retry_seconds,
        options.call_timeout_seconds,
        options.train_timeout_seconds,
        options.batches_in_flight,
    )
    library, watchers = Library(database, limits), Watchers()
    perform = partial(tasks.perform, library=library)
    runner = Runner(store, peers, options.max_running_jobs, perform, watchers.notify)
    sweeper = Sweeper(store, peers, options.retention_days * _DAY_SECONDS)

    def start() -> None:
        queued = partial(store.count, JOB_STATE_QUEUED)
        metrics.publish("jobs_queued", "Jobs that wait for any coordinator.", queued)
        metrics.publish("jobs_running", "Jobs that this coordinator runs.", lambda: runner.running)
        runner.ticker.start()
        sweeper.ticker.start()

    def drain(seconds: float) -> None:
        runner.drain(seconds)
        watchers.close()
        sweeper.stop()

    return Service(
        "lasrepair.v1.CoordinatorService",
        add_CoordinatorServiceServicer_to_server,
        _Servicer(store, runner, watchers, library, peers, limits),
        start=start,
        drain=drain,
        close=database.close,
    )
