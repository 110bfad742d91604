"""Taking jobs from the queue, running each in a thread, and keeping their leases."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable

from lasrepair.coordinator.jobs.attempt import Attempt
from lasrepair.coordinator.jobs.ticker import Ticker
from lasrepair.coordinator.options import Options
from lasrepair.coordinator.peers.calls import Calls, Peers
from lasrepair.coordinator.store import leases
from lasrepair.coordinator.store.jobs import QUEUED, JobStore
from lasrepair.serving.caller import Caller, acting_for
from lasrepair.serving.errors import (
    CancelledError,
    DiskFullError,
    PreconditionError,
    UnavailableError,
)
from lasrepair.serving.status import status_of

# A job that kills its coordinator, by its memory say, must not kill one after another for ever.
_MAX_LAPSES = 3
# Kept back from the grace period, to hand jobs back and to tell their watchers.
_HAND_BACK_SECONDS = 1

log = logging.getLogger(__name__)


class Runner:
    def __init__(
        self,
        store: JobStore,
        peers: Peers,
        options: Options,
        perform: Callable[[Attempt], None],
        on_change: Callable[[str], None],
    ) -> None:
        self._store, self._peers, self._max_running = store, peers, options.max_running_jobs
        self._only: set[str] | None = set() if options.private else None
        self._perform, self._on_change = perform, on_change
        self._running: dict[str, tuple[Attempt, threading.Thread]] = {}
        self._claiming = threading.Lock()
        # A renewal is also how a cancel is noticed, whichever coordinator took it.
        self.ticker = Ticker("runner", self._tick, min(1, store.lease_seconds / 4))

    @property
    def running(self) -> int:
        return len(self._running)

    def offer(self, job_id: str) -> None:
        """A job has just been queued through this coordinator."""
        if self._only is not None:
            self._only.add(job_id)
        self.ticker.wake()

    def drain(self, seconds: float) -> None:
        """Take no more jobs. One that does not end in time goes back to the queue."""
        deadline = time.monotonic() + seconds - _HAND_BACK_SECONDS
        with self._claiming:
            self._max_running = 0
        log.info("draining", extra={"jobs": self.running})
        for _, thread in self._running.copy().values():
            thread.join(max(0, deadline - time.monotonic()))
        for attempt, _ in self._running.copy().values():
            with contextlib.suppress(CancelledError, UnavailableError, DiskFullError):
                attempt.lease.update(**QUEUED)
            attempt.calls.cancel()
        self.ticker.stop()

    def _tick(self) -> None:
        for attempt, _ in self._running.copy().values():
            try:
                attempt.lease.update()
            except CancelledError:
                attempt.calls.cancel()
        with self._claiming:
            while self.running < self._max_running and (lease := self._claim()):
                self._start(lease)

    def _claim(self) -> leases.Lease | None:
        running, only = self._running.copy(), self._only and self._only.copy()
        return leases.claim(self._store.database, self._store.lease_seconds, running, only)

    def _start(self, lease: leases.Lease) -> None:
        calls = Calls(self._peers, Caller(lease.owner, lease.job_id))
        attempt = Attempt(lease, calls, lambda: self._on_change(lease.job_id))
        thread = threading.Thread(target=self._run, args=[attempt], name="job", daemon=True)
        self._running[lease.job_id] = attempt, thread
        thread.start()

    def _run(self, attempt: Attempt) -> None:
        with acting_for(attempt.calls.caller):
            try:
                log.info("job started")
                self._run_to_end(attempt)
            except CancelledError:
                log.info("job interrupted")
            except (UnavailableError, DiskFullError) as error:
                log.warning("job left to its lease's end", extra={"error": str(error)})
            finally:
                del self._running[attempt.lease.job_id]
                self._on_change(attempt.lease.job_id)
                self.ticker.wake()

    def _run_to_end(self, attempt: Attempt) -> None:
        try:
            if attempt.lease.lapses >= _MAX_LAPSES:
                raise PreconditionError(
                    f"{_MAX_LAPSES} coordinators in a row stopped while running this job; "
                    "check that they have enough memory, then resume it"
                )
            self._perform(attempt)
            log.info("job succeeded")
        except CancelledError:
            raise
        except Exception as error:
            code, message = status_of(error)
            attempt.fail(code, message)
            log.warning("job failed", extra={"code": code.name, "error": message})
