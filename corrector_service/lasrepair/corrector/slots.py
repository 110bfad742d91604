"""A bound on work that runs at once, with a bounded queue in front of it."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lasrepair.serving.errors import BusyError

_CANCEL_CHECK_SECONDS = 0.1


class Slots:
    def __init__(self, work: str, count: int, max_queued: int) -> None:
        self.running = 0
        self._work, self._count, self._max_queued = work, count, max_queued
        self._queue: deque[object] = deque()
        self._changed = threading.Condition()

    @property
    def queued(self) -> int:
        return len(self._queue)

    @contextmanager
    def take(self, check_cancelled: Callable[[], None]) -> Iterator[None]:
        """Wait for a slot, first come first served, or raise `BusyError` if the queue is full."""
        with self._changed:
            if self.running + self.queued >= self._count + self._max_queued:
                raise BusyError(
                    f"the corrector has {self.running} {self._work} calls running and "
                    f"{self.queued} waiting; try again soon, or add a replica"
                )
            self._queue.append(ticket := object())
            try:
                while self.running >= self._count or self._queue[0] is not ticket:
                    self._changed.wait(_CANCEL_CHECK_SECONDS)
                    check_cancelled()
                self.running += 1
            finally:
                self._queue.remove(ticket)
                self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self.running -= 1
                self._changed.notify_all()
