"""The flags that the services share."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import click

from lasrepair.serving.limits import Limits

Settings = TypeVar("Settings")

_FILE = click.Path(dir_okay=False, path_type=Path)
_SECONDS = click.FloatRange(0, 86_400)


def option(flag: str, help: str, **settings: Any) -> click.Option:
    return click.Option([flag], help=help, show_default=True, **settings)


def count(flag: str, help: str, defaults: object, least: int = 1) -> click.Option:
    """A whole number, whose default is the attribute of `defaults` with the flag's name."""
    default = getattr(defaults, flag.removeprefix("--").replace("-", "_"))
    return option(flag, help, type=click.IntRange(least), default=default, metavar="N")


def from_flags(kind: type[Settings], flags: Mapping[str, Any]) -> Settings:
    """A dataclass whose fields are named after flags. An unset flag leaves the default."""
    given = {field.name: flags.get(field.name) for field in fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in given.items() if value not in (None, ())})


def listening(port: int) -> list[click.Option]:
    return [
        option(
            "--listen",
            "HOST:PORT or unix:PATH. Port 0 picks a free one.",
            default=f"127.0.0.1:{port}",
            metavar="ADDRESS",
        ),
        option("--tls-cert", "Serve TLS with this certificate chain (PEM).", type=_FILE),
        option("--tls-key", "The certificate's private key (PEM).", type=_FILE),
        option("--tls-client-ca", "Require client certificates from this authority.", type=_FILE),
        option("--tokens-file", "Require one of its NAME:TOKEN lines' tokens.", type=_FILE),
        option(
            "--allow-unauthenticated",
            "Listen beyond loopback with neither tokens nor client certificates.",
            is_flag=True,
        ),
        option(
            "--data-dir",
            "Holds the job database and the model store, unless they are named. "
            "Default: ~/.local/share/lasrepair.",
            type=click.Path(file_okay=False, path_type=Path),
        ),
    ]


PEERS = [
    option(
        "--instructor-address",
        "HOST:PORT, several with commas between, or unix:PATH.",
        default="127.0.0.1:50052",
        metavar="ADDRESS",
    ),
    option(
        "--corrector-address",
        "Likewise. Calls go in turn to every address that it resolves to.",
        default="127.0.0.1:50053",
        metavar="ADDRESS",
    ),
    option("--peer-token-file", "Holds the token to send to those two.", type=_FILE),
    option("--peer-ca", "Call them over TLS, trusting this authority.", type=_FILE),
    option("--peer-cert", "The client certificate to show them.", type=_FILE),
    option("--peer-key", "Its private key.", type=_FILE),
]

LIMITS = [
    count("--max-rows", "The most rows in a table.", Limits),
    count("--max-columns", "The most columns in a table.", Limits),
    count("--max-cell-bytes", "The longest cell, in UTF-8.", Limits),
    count("--max-upload-bytes", "The largest table, as sent.", Limits),
    count("--max-model-bytes", "The largest model, trained or imported.", Limits),
]

OPERATIONS = [
    option(
        "--max-calls",
        "Calls in progress on a service, beyond which it answers RESOURCE_EXHAUSTED.",
        type=click.IntRange(1, 10_000),
        default=256,
    ),
    option(
        "--connection-age-seconds",
        "Time until a client must reconnect, and so find new replicas. 0 is never.",
        type=_SECONDS,
        default=30,
    ),
    option("--drain-seconds", "Time for work to end after SIGTERM.", type=_SECONDS, default=25),
    option("--health-listen", "Also serve health checks here, without TLS.", metavar="ADDRESS"),
    option("--metrics-listen", "Serve Prometheus metrics here, over HTTP.", metavar="HOST:PORT"),
    option("--otlp-endpoint", "Send traces to this OTLP/HTTP collector.", metavar="URL"),
    option(
        "--log-format", "Logs go to stderr.", type=click.Choice(["json", "text"]), default="json"
    ),
    option(
        "--log-level",
        "At info, each call gets a line.",
        type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
        default="info",
    ),
]
