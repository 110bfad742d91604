"""Channels to the services, for the SDK and for the services themselves."""

import json
import re
import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import grpc

MAX_MESSAGE_BYTES = 64 << 20
"""Batches stay near 1 MiB, but a row is never split, and one may hold many large cells."""

SERVICE_ERROR_KEY = "lasrepair-error"
"""In the trailing metadata of a failure that a service reports, as opposed to gRPC itself."""

Options = list[tuple[str, Any]]

_OPTIONS: Options = [
    ("grpc.service_config", json.dumps({"loadBalancingConfig": [{"round_robin": {}}]})),
    ("grpc.service_config_disable_resolution", 1),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    # gRPC's defaults would take minutes to notice a replica that joins or comes back.
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 2000),
    ("grpc.dns_min_time_between_resolutions_ms", 2000),
    ("grpc.use_local_subchannel_pool", 1),
    # A host that vanishes sends no reset, and a quiet stream would wait for its deadline.
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.http2.max_pings_without_data", 0),
]


class ChannelError(ValueError):
    """An address or a credential is unusable."""


@dataclass(frozen=True, kw_only=True)
class Credentials:
    """Any of the three files, all PEM, turns TLS on. `tls` alone trusts the public authorities."""

    token: str | None = field(default=None, repr=False)
    tls: bool = False
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None

    def for_channel(self) -> grpc.ChannelCredentials | None:
        if bool(self.cert) != bool(self.key):
            raise ChannelError("a client certificate and its key go together; give both")
        if not (self.tls or self.ca or self.cert):
            return None
        ca, key, cert = (read_pem(p) if p else None for p in (self.ca, self.key, self.cert))
        return grpc.ssl_channel_credentials(ca, key, cert)

    def metadata(self) -> tuple[tuple[str, str], ...]:
        if not self.token:
            return ()
        if not re.fullmatch("[!-~]+", self.token):
            raise ChannelError("the token must be printable ASCII without spaces")
        return (("authorization", f"Bearer {self.token}"),)


def open_channel(
    address: str, credentials: Credentials | None = None, overrides: Sequence[tuple[str, Any]] = ()
) -> grpc.Channel:
    """A round-robin channel that adds the token, if any, to every call.

    `address` is `HOST:PORT`, several of those with commas between, `unix:PATH`, or
    `dns://NAMESERVER/HOST:PORT`. `overrides` are gRPC's channel options.
    """
    credentials = credentials or Credentials()
    target, options = channel_target(address)
    options = list(dict([*options, *overrides]).items())
    tls, metadata = credentials.for_channel(), credentials.metadata()
    if tls is None:
        channel = grpc.insecure_channel(target, options)
    else:
        channel = grpc.secure_channel(target, tls, options)
    return grpc.intercept_channel(channel, _AddMetadata(metadata)) if metadata else channel


def channel_target(address: str) -> tuple[str, Options]:
    """The target and options for a channel of either kind, synchronous or asyncio."""
    direct = [*_OPTIONS, ("grpc.enable_http_proxy", 0)]
    if address.startswith("unix:"):
        return address, [*direct, ("grpc.default_authority", "localhost")]
    resolver = match[0] if (match := re.match(r"dns://[^/]*/", address)) else "dns:///"
    parts = [part.strip() for part in address.removeprefix(resolver).split(",")]
    hosts = [split_address(part) for part in parts]
    if len(hosts) > 1:
        return _list_target(hosts), [*direct, ("grpc.default_authority", parts[0])]
    return resolver + parts[0], direct if is_loopback(hosts[0][0]) else [*_OPTIONS]


def split_address(address: str) -> tuple[str, int]:
    match = re.fullmatch(r"(\[[\da-fA-F:.]+\]|[\w.-]+):(\d{1,5})", address, re.ASCII)
    if not match or int(match[2]) > 65535:
        raise ChannelError(f"{address!r} is not an address; write HOST:PORT or unix:PATH")
    return match[1].strip("[]"), int(match[2])


def is_loopback(host: str) -> bool:
    return host.lower() in ("localhost", "::1") or bool(re.fullmatch(r"127(\.\d+){3}", host))


def read_pem(path: Path) -> bytes:
    try:
        pem = Path(path).read_bytes()
    except OSError as error:
        raise ChannelError(f"cannot read {path}: {error.strerror}") from None
    if b"-----BEGIN " not in pem:
        raise ChannelError(f"{path} holds no certificate or key in PEM form")
    return pem


def _list_target(hosts: Sequence[tuple[str, int]]) -> str:
    """gRPC takes a list only as numeric addresses of one family, so names are resolved once."""
    for family, scheme, form in (
        (socket.AF_INET, "ipv4", "{}:{}"),
        (socket.AF_INET6, "ipv6", "[{}]:{}"),
    ):
        try:
            found = [socket.getaddrinfo(host, port, family)[0][4] for host, port in hosts]
        except (OSError, UnicodeError):
            continue
        return f"{scheme}:{','.join(form.format(*each) for each in found)}"
    names = ", ".join(host for host, _ in hosts)
    raise ChannelError(f"cannot resolve all of {names}, either as IPv4 or as IPv6")


class _AddMetadata(
    grpc.UnaryUnaryClientInterceptor,
    grpc.UnaryStreamClientInterceptor,
    grpc.StreamUnaryClientInterceptor,
    grpc.StreamStreamClientInterceptor,
):
    """gRPC's own call credentials are dropped without TLS, as behind a mesh or on loopback."""

    def __init__(self, metadata: Sequence[tuple[str, str]]) -> None:
        self._metadata = metadata

    def _intercept(self, proceed: Callable[..., Any], details: Any, request: Any) -> Any:
        metadata = (*(details.metadata or ()), *self._metadata)
        return proceed(details._replace(metadata=metadata), request)

    intercept_unary_unary: Any = _intercept
    intercept_unary_stream: Any = _intercept
    intercept_stream_unary: Any = _intercept
    intercept_stream_stream: Any = _intercept
