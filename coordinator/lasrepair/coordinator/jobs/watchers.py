"""Waking those who watch a job as soon as it changes."""

import threading
from collections.abc import Callable, Iterator

from lasrepair.coordinator.store.jobs import UNFINISHED
from lasrepair.serving.errors import UnavailableError
from lasrepair.v1.coordinator_pb2 import Job

# Only a change made by another coordinator has to wait for this.
_POLL_SECONDS = 0.5


class Watchers:
    def __init__(self) -> None:
        self._waiting: dict[threading.Event, str] = {}
        self._closed = False

    def watch(self, job_id: str, read: Callable[[], Job]) -> Iterator[Job]:
        """Each state of the job that is seen, up to its end. `read` raises to give up."""
        changed, last = threading.Event(), None
        self._waiting[changed] = job_id
        try:
            while True:
                changed.clear()
                closed = self._closed
                if (job := read()) != last:
                    yield (last := job)
                if job.state not in UNFINISHED:
                    return
                if closed:
                    raise UnavailableError("the coordinator is stopping; watch the job again")
                changed.wait(_POLL_SECONDS)
        finally:
            del self._waiting[changed]

    def notify(self, job_id: str) -> None:
        for changed, watched in self._waiting.copy().items():
            if watched == job_id:
                changed.set()

    def close(self) -> None:
        self._closed = True
        for changed in self._waiting.copy():
            changed.set()
