"""On whose behalf work is done, and how that is passed from one service to the next."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import grpc

from lasrepair.serving import tracing
from lasrepair.serving.errors import CancelledError

OWNER_KEY = "lasrepair-owner"
JOB_KEY = "lasrepair-job-id"
MAX_OWNER_LENGTH = 200


@dataclass(frozen=True)
class Caller:
    owner: str = ""
    """Printable ASCII, and empty without authentication. Jobs and models belong to an owner."""
    job_id: str = ""

    def metadata(self) -> tuple[tuple[str, str], ...]:
        """For every call to another service."""
        owner = self.owner
        if len(owner) > MAX_OWNER_LENGTH:  # Each hop adds its name. No name starts with "#".
            owner = f"#{hashlib.sha256(owner.encode()).hexdigest()}"
        return ((OWNER_KEY, owner), (JOB_KEY, self.job_id), *tracing.metadata(self.job_id))


_current: ContextVar[Caller | None] = ContextVar("caller", default=None)


def current_caller() -> Caller:
    """The caller of the RPC that this thread serves, or the one given to `acting_for`."""
    return _current.get() or Caller()


@contextmanager
def acting_for(caller: Caller) -> Iterator[None]:
    """Within this, the thread's log lines carry the caller's job id."""
    previous = _current.get()
    _current.set(caller)
    try:
        yield
    finally:
        _current.set(previous)


def check_cancelled(context: grpc.ServicerContext) -> None:
    """Raise once the caller has hung up or its deadline has passed. Safe from any thread."""
    if not context.is_active():
        raise CancelledError("the call was cancelled")
