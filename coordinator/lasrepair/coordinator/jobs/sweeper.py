"""Removing jobs past their retention, and the models that nothing refers to."""

import contextlib
import time
from dataclasses import replace

from lasrepair.coordinator.jobs.ticker import Ticker
from lasrepair.coordinator.options import Options
from lasrepair.coordinator.peers import model_store
from lasrepair.coordinator.peers.calls import Calls, Peers
from lasrepair.coordinator.store import model_deletions
from lasrepair.coordinator.store.jobs import JobStore
from lasrepair.serving.caller import Caller
from lasrepair.serving.errors import ServiceError
from lasrepair.v1.corrector_pb2 import DeleteModelsRequest

_DAY_SECONDS = 24 * 3600
_SWEEP_SECONDS = 1
_CALL_SECONDS = 10


class Sweeper:
    def __init__(self, store: JobStore, peers: Peers, options: Options) -> None:
        self._store, self._options = store, options
        self._peers = replace(peers, retry_seconds=0, call_timeout_seconds=_CALL_SECONDS)
        self.ticker = Ticker("sweeper", self._sweep, _SWEEP_SECONDS)

    def sweep_now(self, job_id: str) -> None:
        """For a user's own delete: local mode may exit before the next sweep."""
        with contextlib.suppress(ServiceError):
            self._delete_models(job_id)

    def _sweep(self) -> None:
        cutoff = time.time() - self._options.retention_days * _DAY_SECONDS
        # In local mode, the job of a command that was killed never ends.
        self._store.delete_before(cutoff, unfinished_too=self._options.private)
        self._delete_models()

    def _delete_models(self, job_id: str | None = None) -> None:
        database = self._store.database
        while not self.ticker.stopped and (deletion := model_deletions.next_due(database, job_id)):
            calls = Calls(self._peers, Caller(deletion.owner, deletion.job_id))
            request = DeleteModelsRequest(job_id=deletion.job_id, keep_model_ids=deletion.keep)
            try:
                model_store.delete_models(calls, request)
            except ServiceError:
                model_deletions.postpone(database, deletion, self._store.lease_seconds)
                raise
            model_deletions.done(database, deletion)
