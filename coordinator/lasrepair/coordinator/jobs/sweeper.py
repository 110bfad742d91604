"""Removing jobs past their retention, and the models that nothing refers to."""

import time
from dataclasses import replace

from lasrepair.coordinator.jobs.ticker import Ticker
from lasrepair.coordinator.peers import model_store
from lasrepair.coordinator.peers.calls import Calls, Peers
from lasrepair.coordinator.store import model_deletions
from lasrepair.coordinator.store.jobs import JobStore
from lasrepair.serving.caller import Caller
from lasrepair.serving.errors import CancelledError, ServiceError
from lasrepair.v1.corrector_pb2 import DeleteModelsRequest

_SWEEP_SECONDS = 1


class Sweeper:
    def __init__(self, store: JobStore, peers: Peers, retention_seconds: float) -> None:
        self._store, self._retention_seconds = store, retention_seconds
        self._peers = replace(peers, retry_seconds=0)
        self._calls: Calls | None = None
        self._stopped = False
        self.ticker = Ticker("sweeper", self._sweep, _SWEEP_SECONDS)

    def stop(self) -> None:
        self._stopped = True
        if self._calls:
            self._calls.cancel()
        self.ticker.stop()

    def _sweep(self) -> None:
        database = self._store.database
        self._store.delete_ended_before(time.time() - self._retention_seconds)
        while deletion := model_deletions.next_due(database):
            self._calls = Calls(self._peers, Caller(deletion.owner, deletion.job_id))
            if self._stopped:
                return
            request = DeleteModelsRequest(job_id=deletion.job_id, keep_model_ids=deletion.keep)
            try:
                model_store.delete_models(self._calls, request)
            except ServiceError as error:
                if not isinstance(error, CancelledError):
                    model_deletions.postpone(database, deletion, self._store.lease_seconds)
                raise
            model_deletions.done(database, deletion)
