"""What every outgoing call gets: a deadline, retries, its caller's name, and cancellation."""

import itertools
import logging
import random
import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import grpc

from lasrepair.serving.caller import Caller, acting_for
from lasrepair.serving.errors import CancelledError, UnavailableError
from lasrepair.serving.status import error_from_peer

Answer = TypeVar("Answer")

_FIRST_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 2
# However long the attempts themselves took.
_FEWEST_ATTEMPTS = 3
# In units of `Peers.retry_seconds`. A busy peer is alive, and so is worth a longer wait.
_PATIENCE = {
    grpc.StatusCode.UNAVAILABLE: 1,
    grpc.StatusCode.CANCELLED: 1,
    grpc.StatusCode.RESOURCE_EXHAUSTED: 10,
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Peers:
    instructor: grpc.Channel
    corrector: grpc.Channel
    retry_seconds: float
    call_timeout_seconds: float
    train_timeout_seconds: float
    batches_in_flight: int


class Calls:
    """The calls made for one job or request. Any thread may make them, or cancel them all."""

    def __init__(self, peers: Peers, caller: Caller) -> None:
        self.peers, self.caller = peers, caller
        self.on_retry: Callable[[str], None] = lambda peer: None
        """Told the peer's name when a call has failed and will be made again."""
        self._cancelled = threading.Event()
        self._active: set[grpc.Call] = set()

    def cancel(self) -> None:
        self._cancelled.set()
        for call in self._active.copy():
            call.cancel()

    def check(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError("the work was cancelled")

    def make(
        self,
        peer: str,
        method: Callable[..., Any],
        request: Callable[[], object],
        read: Callable[[Any], Answer] = lambda future: future.result(),
        timeout_seconds: float | None = None,
    ) -> Answer:
        """`read(method(request()))`, from the start again while the peer is down or busy.

        `method` must not block: it streams its answer, or is a unary method's `future`.
        """
        timeout, first_failure = timeout_seconds or self.peers.call_timeout_seconds, None
        pause = _FIRST_PAUSE_SECONDS
        for attempt in itertools.count(1):
            self.check()
            call = method(request(), timeout=timeout, metadata=self.caller.metadata())
            self._active.add(call)
            try:
                self.check()
                return read(call)
            except (grpc.RpcError, grpc.FutureCancelledError):
                self.check()
            finally:
                self._active.discard(call)
                call.cancel()
            first_failure = first_failure or time.monotonic()
            patience = _PATIENCE.get(call.code(), 0) * self.peers.retry_seconds
            waited = time.monotonic() - first_failure
            if not patience or (waited >= patience and attempt >= _FEWEST_ATTEMPTS):
                break
            if attempt == 1:
                with acting_for(self.caller):
                    fields = {"peer": peer, "code": call.code().name, "error": _cause(call)}
                    log.warning("retrying", extra=fields)
                self.on_retry(peer)
            self._cancelled.wait(pause * random.uniform(0.5, 1))
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
        if call.code() == grpc.StatusCode.CANCELLED:
            raise UnavailableError(f"the {peer} stopped in the middle of a call")
        raise error_from_peer(call, peer)


def _cause(call: grpc.Call) -> str:
    details = call.details() or ""
    if re.search("ping timeout|keepalive", details, re.IGNORECASE):
        return "a replica stopped answering pings; it is frozen or cut off"
    return details
