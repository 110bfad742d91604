"""A background thread that does one thing at intervals, and at once when woken."""

import logging
import threading
from collections.abc import Callable

from lasrepair.serving.status import status_of

log = logging.getLogger(__name__)


class Ticker:
    def __init__(self, name: str, tick: Callable[[], None], seconds: float) -> None:
        self._tick, self._seconds = tick, seconds
        self._woken, self.stopped = threading.Event(), False
        self._thread = threading.Thread(target=self._loop, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self.stopped = True
        self.wake()
        self._thread.join()

    def _loop(self) -> None:
        while True:
            self._woken.clear()
            if self.stopped:
                return
            try:
                self._tick()
            except Exception as error:
                fields = {"part": self._thread.name, "error": status_of(error)[1]}
                log.warning("background work failed, and will be tried again", extra=fields)
            self._woken.wait(self._seconds)
