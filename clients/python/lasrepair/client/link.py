"""The way to a coordinator: its address, deadlines, retries, and status codes as errors."""

from __future__ import annotations

import random
import re
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, cast

import grpc
from google.protobuf.message import Message
from grpc import StatusCode

from lasrepair.client import errors
from lasrepair.client.local import LocalServer
from lasrepair.client.steps import Call, Pause, Steps, work
from lasrepair.v1.channels import SERVICE_ERROR_KEY, ChannelError, Credentials, channel_target
from lasrepair.v1.table import TableError

PATIENCE_SECONDS = 120.0
# A server that has never answered is more likely misnamed or down than restarting.
_FIRST_CONTACT_SECONDS = 2.0
_CLEAN_UP_SECONDS = 5
_USUAL_DEADLINE_SECONDS = 60
_DEADLINE_SECONDS = {
    "WatchJob": 300,
    "RepairRows": 900,
    "SubmitJob": 3600,
    "FetchJob": 3600,
    "ExportSavedModel": 3600,
    "ImportSavedModel": 3600,
}
# Repeating one of these after a lost answer would save a second version.
_NOT_REPEATABLE = {"ImportSavedModel"}
_ERRORS: dict[StatusCode, type[errors.LasRepairError]] = {
    StatusCode.INVALID_ARGUMENT: errors.InputError,
    StatusCode.OUT_OF_RANGE: errors.InputError,
    StatusCode.ALREADY_EXISTS: errors.InputError,
    StatusCode.NOT_FOUND: errors.NotFoundError,
    StatusCode.UNAUTHENTICATED: errors.AccessError,
    StatusCode.PERMISSION_DENIED: errors.AccessError,
    StatusCode.FAILED_PRECONDITION: errors.PreconditionError,
    StatusCode.UNAVAILABLE: errors.UnavailableError,
    StatusCode.RESOURCE_EXHAUSTED: errors.UnavailableError,
    StatusCode.DEADLINE_EXCEEDED: errors.UnavailableError,
    StatusCode.CANCELLED: errors.CancelledError,
}


class Link:
    def __init__(
        self,
        server: str | LocalServer,
        credentials: Credentials | None = None,
        patience_seconds: float = PATIENCE_SECONDS,
        *,
        is_known: bool = False,
    ) -> None:
        """A server that `is_known` to exist is waited for even if it has never answered."""
        if not patience_seconds >= 0:
            raise errors.InputError(
                f"patience_seconds is {patience_seconds}, but must be at least 0"
            )
        self.local = server if isinstance(server, LocalServer) else None
        self._address = server if isinstance(server, str) else ""
        self._credentials = credentials if credentials and not self.local else Credentials()
        self._patience_seconds = patience_seconds
        self._has_answered = is_known
        if not self.local:
            try:
                channel_target(self._address)
                self._credentials.for_channel()
                self._credentials.metadata()
            except ChannelError as error:
                raise errors.InputError(str(error)) from None

    def call(
        self,
        method: str,
        request: Message | Callable[[], Iterable[Message]],
        receive: Callable[[Any], object] | None = None,
        restart: Callable[[], object] = lambda: None,
    ) -> Steps[Any]:
        """Make an RPC, and repeat it while the server is away or busy.

        A function as the request makes the messages of an upload. `restart` discards what
        `receive` has taken from an attempt that failed.
        """
        give_up, pause = None, 0.1
        while True:
            attempt = _Attempt(request, receive)
            try:
                return (yield from self._try(method, attempt))
            except grpc.RpcError as error:
                failure = cast(grpc.Call, error)
            code = failure.code()
            if self.local:
                self.local.check()
            if attempt.received or code == StatusCode.RESOURCE_EXHAUSTED:
                self._has_answered = True
            if attempt.received and method == "WatchJob":
                if code == StatusCode.DEADLINE_EXCEEDED:
                    continue
                give_up, pause = None, 0.1
            give_up = give_up or time.monotonic() + self._patience()
            if not _is_transient(method, failure) or time.monotonic() >= give_up:
                raise self._explain(failure)
            yield Pause(pause * random.uniform(0.5, 1))
            pause = min(2 * pause, 2)
            restart()

    def attempt(self, method: str, request: Message) -> Steps[None]:
        """Make an RPC once, if the server can be reached in time. For cleaning up."""
        try:
            yield Call(self._address, self._credentials, method, request, _CLEAN_UP_SECONDS, None)
        except grpc.RpcError:
            return

    def error(self, code: int, message: str) -> errors.LasRepairError:
        """The error for a status code's number."""
        kind = next((k for c, k in _ERRORS.items() if c.value[0] == code), errors.ServerError)
        if kind is errors.ServerError and self.local:
            message += " (set LASREPAIR_LOG_LEVEL=info to see the log)"
        return kind(message)

    def _try(self, method: str, attempt: _Attempt) -> Steps[Any]:
        if self.local and not self._address:
            address = yield from work(self.local.address)
            self._credentials, self._address = Credentials(token=self.local.token), address
        if self.local:
            self.local.check()  # Once it has died, another program may have its port.
        deadline = _DEADLINE_SECONDS.get(method, _USUAL_DEADLINE_SECONDS)
        try:
            response = yield Call(
                self._address, self._credentials, method, attempt.request, deadline, attempt.receive
            )
        except grpc.RpcError:
            attempt.raise_own_failure()
            raise
        self._has_answered = True
        return response

    def _patience(self) -> float:
        if self._has_answered:
            return self._patience_seconds
        return min(self._patience_seconds, _FIRST_CONTACT_SECONDS)

    def _explain(self, failure: grpc.Call) -> errors.LasRepairError:
        code, details = failure.code(), failure.details() or ""
        server = "the local server" if self.local else f"the server at {self._address}"
        if code == StatusCode.UNIMPLEMENTED:
            return errors.PreconditionError(
                f"{server} is not a LasRepair coordinator, or is too old; check the address"
            )
        if code == StatusCode.DEADLINE_EXCEEDED:
            details = f"{server} did not answer in time; try again"
        elif code == StatusCode.UNAVAILABLE and not _is_from_service(failure):
            details = f"cannot reach {server}: {_unreachable(details)}"
        return self.error(code.value[0], details)


class _Attempt:
    """Notes what gRPC hides: whether a stream gave anything, and why an upload broke off."""

    def __init__(
        self,
        request: Message | Callable[[], Iterable[Message]],
        receive: Callable[[Any], object] | None,
    ) -> None:
        self.request = request if isinstance(request, Message) else self._upload(request)
        self.received = False
        self._failure: Exception | None = None

        def noting(response: Any) -> None:
            assert receive is not None
            self.received = True
            receive(response)

        self.receive = noting if receive else None

    def raise_own_failure(self) -> None:
        if isinstance(self._failure, TableError):
            raise errors.InputError(str(self._failure)) from None
        if self._failure:
            raise self._failure from None

    def _upload(self, messages: Callable[[], Iterable[Message]]) -> Iterator[Message]:
        # The upload then lacks its last message, so the server refuses it.
        try:
            yield from messages()
        except Exception as error:
            self._failure = error


def _is_transient(method: str, failure: grpc.Call) -> bool:
    if failure.code() == StatusCode.RESOURCE_EXHAUSTED:
        # gRPC itself gives this code to a message that is too large.
        return "larger than max" not in (failure.details() or "")
    # A server that shuts down cancels the calls that it still has.
    away = failure.code() in (StatusCode.UNAVAILABLE, StatusCode.CANCELLED)
    return away and method not in _NOT_REPEATABLE


def _is_from_service(failure: grpc.Call) -> bool:
    trailers = cast(Iterable[tuple[str, object]], failure.trailing_metadata() or ())
    return any(key == SERVICE_ERROR_KEY for key, _ in trailers)


def _unreachable(details: str) -> str:
    """gRPC's own words for these name its internals, and no way out."""
    for pattern, cause in (
        ("connection refused|no such file", "nothing listens there; start it or check the address"),
        ("errors resolving|dns resol", "its name does not resolve; check the address"),
        ("wrong_version_number", "it does not use TLS; connect without TLS"),
        ("verify_failed|verification", "its certificate is not trusted for that name; give its CA"),
        (
            "socket closed|connection reset|handshake|broken pipe",
            "it closed the connection; check that it is up, and whether it needs TLS "
            "or a client certificate",
        ),
    ):
        if re.search(pattern, details, re.IGNORECASE):
            return cause
    return details
