"""What a server's health checks answer."""

import logging
import threading
from collections.abc import Callable, Mapping

from grpc_health.v1 import health
from grpc_health.v1.health_pb2 import HealthCheckResponse

PROCESS = "process"
"""The name to probe for whether calls are taken at all. A full disk needs calls, to delete."""

Trouble = Callable[[], str | None]
"""Says what keeps a service from taking new work, if anything does."""

_CHECK_SECONDS = 1

log = logging.getLogger(__name__)


class Health:
    """A service in trouble is NOT_SERVING, and then so is the server as a whole."""

    def __init__(self) -> None:
        self.servicer = health.HealthServicer()
        self._stopped = threading.Event()
        self._found: dict[str, str | None] = {}

    def start(self, troubles: Mapping[str, Trouble]) -> None:
        """`troubles` is by the services' names."""

        def watch() -> None:
            while not self._stopped.wait(_CHECK_SECONDS):
                self._check(troubles)

        self._set(PROCESS, serving=True)
        self._check(troubles)
        threading.Thread(target=watch, name="health", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()
        self.servicer.enter_graceful_shutdown()

    def _check(self, troubles: Mapping[str, Trouble]) -> None:
        found = {name: trouble() for name, trouble in troubles.items()}
        if found == self._found:
            return
        for name, cause in found.items():
            if cause and cause != self._found.get(name):
                log.error("not serving", extra={"part": name, "error": cause})
            elif not cause and self._found.get(name):
                log.info("serving again", extra={"part": name})
            self._set(name, serving=not cause)
        self._set(health.OVERALL_HEALTH, serving=not any(found.values()))
        self._found = found

    def _set(self, name: str, *, serving: bool) -> None:
        status = HealthCheckResponse.SERVING if serving else HealthCheckResponse.NOT_SERVING
        self.servicer.set(name, status)
