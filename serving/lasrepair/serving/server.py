"""A gRPC server for one or more services, with health checks, reflection and draining."""

import errno
import os
import socket
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import grpc
from grpc_health.v1 import health, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from lasrepair.serving.errors import NotAllowedError, PreconditionError
from lasrepair.serving.health import Health, Trouble
from lasrepair.serving.interceptor import CallInterceptor
from lasrepair.serving.security import Security
from lasrepair.v1.channels import MAX_MESSAGE_BYTES, is_loopback, split_address

# Three services and reflection take `max_calls` each; a fifth share answers health and refusals.
_SHARES = 5
# Well below the interval at which a coordinator pings: gRPC hangs up on one that pings more often.
_LEAST_PING_INTERVAL_MS = 1_000


@dataclass(frozen=True)
class Service:
    name: str
    """As in the proto, such as "lasrepair.v1.CorrectorService"."""
    register: Callable[[Any, grpc.Server], None]
    """The generated `add_..._to_server`."""
    servicer: object
    start: Callable[[], None] = lambda: None
    """Called once the server listens."""
    drain: Callable[[float], None] = lambda seconds: None
    """Called first on the way down, while calls are still served: end background work in time."""
    close: Callable[[], None] = lambda: None
    """Called after the last call."""
    trouble: Trouble = lambda: None
    """Called every second, for the health checks."""


@dataclass(frozen=True)
class ServerSettings:
    listen: str = "127.0.0.1:0"
    security: Security = field(default_factory=Security)
    allow_unauthenticated: bool = False
    health_listen: str | None = None
    """A second, plaintext address that serves health checks alone."""
    max_calls: int = 256
    max_connection_age_seconds: float = 30


class Server:
    """Binds when made, so that `address` is known before the services are."""

    def __init__(self, settings: ServerSettings | None = None) -> None:
        settings = settings or ServerSettings()
        _check_exposure(settings)
        options = [
            ("grpc.so_reuseport", 0),
            ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
            ("grpc.keepalive_time_ms", 60_000),
            ("grpc.http2.min_ping_interval_without_data_ms", _LEAST_PING_INTERVAL_MS),
            ("grpc.keepalive_permit_without_calls", 1),
        ]
        if settings.max_connection_age_seconds and not settings.listen.startswith("unix:"):
            # Clients look for new replicas only when a connection ends. Calls in flight go on.
            age_ms = round(settings.max_connection_age_seconds * 1000)
            options.append(("grpc.max_connection_age_ms", age_ms))
        threads = max(settings.max_calls, 16) * _SHARES
        self._server = grpc.server(
            ThreadPoolExecutor(threads, "rpc"),
            interceptors=[CallInterceptor(settings.security, settings.max_calls)],
            options=options,
            maximum_concurrent_rpcs=threads,
        )
        self._services: Sequence[Service] = ()
        self._health = Health()
        self.address = _bind(self._server, settings.listen, settings.security.credentials())
        self._probes = self.health_address = None
        if settings.health_listen:
            self._probes = grpc.server(
                ThreadPoolExecutor(2, "health"), options=options, maximum_concurrent_rpcs=64
            )
            self.health_address = _bind(self._probes, settings.health_listen, None)

    def start(self, *services: Service) -> Self:
        for service in services:
            service.register(service.servicer, self._server)
        self._health.start({service.name: service.trouble for service in services})
        names = [*(s.name for s in services), health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(names, self._server)
        for server in filter(None, (self._server, self._probes)):
            health_pb2_grpc.add_HealthServicer_to_server(self._health.servicer, server)
            server.start()
        self._services = services
        for service in services:
            service.start()
        return self

    def stop(self, grace_seconds: float = 0) -> None:
        """Report NOT_SERVING, give work in progress time to end, then cancel what is left."""
        deadline = time.monotonic() + grace_seconds
        services, self._services = self._services, ()
        self._health.stop()
        for service in services:
            service.drain(max(0, deadline - time.monotonic()))
        self._server.stop(max(0, deadline - time.monotonic())).wait()
        if self._probes:
            self._probes.stop(0).wait()
        for service in services:
            service.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()


def _check_exposure(settings: ServerSettings) -> None:
    private = settings.listen.startswith("unix:") or is_loopback(split_address(settings.listen)[0])
    if not (private or settings.security.authenticates or settings.allow_unauthenticated):
        raise NotAllowedError(
            f"anyone who reaches {settings.listen} could use this server; "
            "give --tokens-file or --tls-client-ca, or else --allow-unauthenticated"
        )


def _bind(server: grpc.Server, address: str, tls: grpc.ServerCredentials | None) -> str:
    """Returns the address, with port 0 replaced by the port chosen."""
    unix = address.startswith("unix:")
    try:
        if unix:
            _check_socket_is_free(address.removeprefix("unix:"))
        else:
            _check_port_is_free(*split_address(address))
        port = server.add_secure_port(address, tls) if tls else server.add_insecure_port(address)
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or "it is in use or cannot be made"
        raise PreconditionError(f"cannot listen on {address}: {cause}; choose another") from None
    return address if unix else f"{address.rpartition(':')[0]}:{port}"


def _check_socket_is_free(path: str) -> None:
    """gRPC would replace the socket of a running server."""
    if not hasattr(socket, "AF_UNIX"):
        raise OSError(errno.EAFNOSUPPORT, "this system has no Unix sockets")
    with socket.socket(socket.AF_UNIX) as probe:
        if Path(path).exists() and probe.connect_ex(path) == 0:
            raise OSError(errno.EADDRINUSE, os.strerror(errno.EADDRINUSE))


def _check_port_is_free(host: str, port: int) -> None:
    """gRPC names no cause, and is content with any one of a name's addresses."""
    for family, kind, _, _, address in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM):
        try:
            with socket.socket(family, kind) as probe:
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
                probe.bind(address)
        except OSError as error:
            if error.errno in (errno.EADDRINUSE, errno.EACCES):
                raise
