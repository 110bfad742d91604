"""The life of a server process: start, announce, wait for a signal, drain."""

import gc
import logging
import os
import signal
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NoReturn

import click
import grpc

from lasrepair.cli.serve.options import from_flags
from lasrepair.cli.serve.private import PrivateEntrance, signals_named
from lasrepair.cli.serve.wiring import Wiring
from lasrepair.serving import metrics, tracing
from lasrepair.serving.limits import Limits
from lasrepair.serving.logs import configure_logs
from lasrepair.serving.peer_channel import PeerFiles, open_peer_channel
from lasrepair.serving.security import Security, tokens_in
from lasrepair.serving.server import Server, ServerSettings, Service
from lasrepair.v1.channels import Credentials, open_channel

Flags = Mapping[str, Any]
_SIGNAL_CHECK_SECONDS = 0.5
_OBJECTS_PER_COLLECTION = 20_000  # A table's many small objects are no garbage, and form no cycles.

log = logging.getLogger(__name__)


def run(
    name: str,
    makers: Mapping[str, Callable[[Flags, Wiring], Service]],
    flags: Flags,
    entrance: PrivateEntrance | None,
) -> NoReturn:
    """With an `entrance`, this is local mode, and there is no other way in."""
    configure_logs(name, level=flags["log_level"], as_json=flags["log_format"] == "json")
    private = entrance is not None
    signals: SimpleQueue[int] = SimpleQueue()
    if not private:
        for number in signals_named("SIGTERM", "SIGINT", "SIGBREAK"):
            signal.signal(number, lambda number, _: signals.put(number))
    with ExitStack() as stack:
        settings = _private_settings(entrance, flags) if entrance else _server_settings(flags)
        server = inner = Server(settings)
        addresses = {"address": server.address, "health": server.health_address}
        if flags["metrics_listen"]:
            addresses["metrics"] = metrics.export_at(flags["metrics_listen"])
        if flags["otlp_endpoint"]:
            stack.callback(tracing.export_to(flags["otlp_endpoint"], name))
        if name == "all" and not private:
            # The coordinator has no credentials for its own process, so it gets a private way in.
            entrance = PrivateEntrance.make()
            stack.callback(entrance.remove)
            inner = stack.enter_context(Server(_private_settings(entrance, flags)))

        def connect(peer: str) -> grpc.Channel:
            if entrance:
                return open_channel(inner.address, Credentials(token=entrance.token))
            return _connect(peer, flags)

        wiring = Wiring(from_flags(Limits, flags), _data_dir(flags), connect, private)
        services = {service: make(flags, wiring) for service, make in makers.items()}
        if inner is not server:
            peers = services["instructor"], services["corrector"]
            inner.start(*(Service(peer.name, peer.register, peer.servicer) for peer in peers))
        stack.enter_context(server).start(*services.values())
        gc.freeze()
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        gc.enable()
        log.info("listening", extra={key: value for key, value in addresses.items() if value})
        if entrance and private:
            entrance.closers.extend(service.close for service in services.values())
            click.echo(entrance.announcement(server.address))
        else:
            click.echo(f"listening on {server.address}")

        _wait_for(signals)
        log.info("draining")
        threading.Thread(target=lambda: os._exit(128 + signals.get()), daemon=True).start()
        server.stop(flags["drain_seconds"])
    log.info("stopped")
    os._exit(0)  # An ordinary exit would wait for cancelled work that is still in native code.


def _wait_for(signals: SimpleQueue[int]) -> None:
    """On Windows, no signal breaks a wait that has no end."""
    while True:
        with suppress(Empty):
            signals.get(timeout=_SIGNAL_CHECK_SECONDS)
            return


def _private_settings(entrance: PrivateEntrance, flags: Flags) -> ServerSettings:
    security = Security.for_one_caller(entrance.token) if entrance.token else Security()
    return ServerSettings(
        entrance.address, security, max_calls=flags["max_calls"], max_connection_age_seconds=0
    )


def _server_settings(flags: Flags) -> ServerSettings:
    tokens = tokens_in(flags["tokens_file"]) if flags["tokens_file"] else None
    return ServerSettings(
        listen=flags["listen"],
        security=Security(
            flags["tls_cert"], flags["tls_key"], flags["tls_client_ca"], tokens or {}
        ),
        allow_unauthenticated=flags["allow_unauthenticated"],
        health_listen=flags["health_listen"],
        max_calls=flags["max_calls"],
        max_connection_age_seconds=flags["connection_age_seconds"],
    )


def _connect(peer: str, flags: Flags) -> grpc.Channel:
    files = PeerFiles(*(flags[f"peer_{name}"] for name in ("token_file", "ca", "cert", "key")))
    return open_peer_channel(flags[f"{peer}_address"], files)


def _data_dir(flags: Flags) -> Path:
    shared = os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")  # noqa: PTH111
    return Path(flags["data_dir"] or Path(shared, "lasrepair"))
