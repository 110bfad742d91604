"""The coordinator's channel to another service, which follows changes to its credentials' files."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partialmethod
from pathlib import Path
from typing import Any, cast

import grpc

from lasrepair.serving import credential_files
from lasrepair.serving.errors import InvalidInputError
from lasrepair.serving.reloading import Reloading
from lasrepair.v1.channels import Credentials, open_channel

# A frozen replica keeps its connections open, so only a ping finds it: within the sum of these.
_PING_EVERY_MS = 4_000
_PING_TIMEOUT_MS = 8_000
_PINGS = (
    ("grpc.keepalive_time_ms", _PING_EVERY_MS),
    ("grpc.keepalive_timeout_ms", _PING_TIMEOUT_MS),
    ("grpc.http2.ping_timeout_ms", _PING_TIMEOUT_MS),
    # Else the retry could go to an idle connection to the same replica, and wait all over again.
    ("grpc.keepalive_permit_without_calls", 1),
)
PINGS_NEED_NO_GIL = tuple(map(int, grpc.__version__.split(".")[:2])) >= (1, 80)
"""Measured: up to grpcio 1.78, a server that holds the GIL answers no ping, and seems frozen."""


@dataclass(frozen=True)
class PeerFiles:
    token: Path | None = None
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None

    def read(self) -> Credentials:
        token = credential_files.read_text(self.token).strip() if self.token else None
        if self.ca:
            credential_files.read_authorities(self.ca)
        if self.cert and self.key:
            credential_files.read_key_pair(self.cert, self.key)
        return Credentials(token=token, ca=self.ca, cert=self.cert, key=self.key)


def open_peer_channel(address: str, files: PeerFiles) -> grpc.Channel:
    """For making stubs. It lasts as long as the process."""
    had_token = False

    def open_() -> grpc.Channel:
        nonlocal had_token
        credentials = files.read()
        if had_token and not credentials.token:
            raise InvalidInputError(f"{files.token} is empty; put the token in it")
        had_token = bool(credentials.token)
        return open_channel(address, credentials, _PINGS if PINGS_NEED_NO_GIL else ())

    channels = Reloading(vars(files).values(), open_)
    return cast(grpc.Channel, _CurrentChannel(channels.current))


class _CurrentChannel:
    """Starts each call on the newest channel. Calls in progress end on the one that they have."""

    def __init__(self, current: Callable[[], grpc.Channel]) -> None:
        self._current = current

    def _method(self, kind: str, *arguments: Any, **codecs: Any) -> "_Method":
        return _Method(lambda: getattr(self._current(), kind)(*arguments, **codecs))

    unary_unary = partialmethod(_method, "unary_unary")
    unary_stream = partialmethod(_method, "unary_stream")
    stream_unary = partialmethod(_method, "stream_unary")
    stream_stream = partialmethod(_method, "stream_stream")


@dataclass(frozen=True)
class _Method:
    bind: Callable[[], Any]

    def __call__(self, request: object, **options: Any) -> Any:
        return self.bind()(request, **options)

    def future(self, request: object, **options: Any) -> Any:
        return self.bind().future(request, **options)
