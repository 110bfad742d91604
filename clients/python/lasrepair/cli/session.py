"""A command's connection to a coordinator, and the options that say which."""

from contextlib import closing
from functools import wraps
from pathlib import Path
from typing import Any

import click

from lasrepair.cli.decorators import Command, Option, stacked
from lasrepair.cli.progress import job_progress
from lasrepair.client import jobs
from lasrepair.client.blocking import Runner
from lasrepair.client.exchange import Outcome, Upload
from lasrepair.client.link import PATIENCE_SECONDS, Link
from lasrepair.client.local import LocalServer
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.channels import Credentials

_PEM = click.Path(path_type=Path)


class Session:
    """Lasts as long as the running command. Without an address it is in local mode."""

    def __init__(
        self,
        address: str | None = None,
        credentials: Credentials | None = None,
        patience_seconds: float = PATIENCE_SECONDS,
        *,
        keeps_models: bool = False,
    ) -> None:
        context = click.get_current_context()
        server: str | LocalServer | None = address
        if server is None:
            started = None if keeps_models else context.find_object(LocalServer)
            local = started or LocalServer(keeps_models=keeps_models)
            server = context.with_resource(closing(local))
            local.start()
        self.link = Link(server, credentials, patience_seconds)
        self.run = context.with_resource(closing(Runner())).run

    def job(self, header: pb.JobHeader, upload: Upload) -> Outcome:
        with job_progress() as progress:
            return self.run(jobs.run(self.link, header, upload, progress))


def _option(name: str, variable: str = "", **details: Any) -> Option:
    variable = f"LASREPAIR_{variable or name.upper().replace('-', '_')}"
    return click.option(f"--{name}", envvar=variable, show_envvar=True, **details)


def server_options(*, keeps_models: bool = False, required: bool = False) -> Option:
    """Adds the options, and hands the command one argument for them, `session`."""
    where = "A coordinator, several with commas between, or unix:PATH."
    where += "" if required else " Default: run on this machine."
    options = stacked(
        _option("server", metavar="HOST:PORT", required=required, help=where),
        _option("token", metavar="TEXT", help="Its bearer token; safer in the environment."),
        _option("tls", is_flag=True, help="Use TLS, trusting the public authorities."),
        _option("ca", type=_PEM, metavar="FILE", help="Use TLS, trusting this authority."),
        _option("client-cert", type=_PEM, metavar="FILE", help="For mutual TLS."),
        _option("client-key", type=_PEM, metavar="FILE", help="That certificate's key."),
        _option(
            "patience-seconds",
            type=float,
            default=PATIENCE_SECONDS,
            metavar="N",
            help=f"The wait for a busy or restarting server. Default: {PATIENCE_SECONDS:g}.",
        ),
    )

    def decorate(command: Command) -> Command:
        @wraps(command)
        def connected(**flags: Any) -> None:
            credentials = Credentials(
                token=flags.pop("token"),
                tls=flags.pop("tls"),
                ca=flags.pop("ca"),
                cert=flags.pop("client_cert"),
                key=flags.pop("client_key"),
            )
            session = Session(
                flags.pop("server") or None,
                credentials,
                flags.pop("patience_seconds"),
                keeps_models=keeps_models or flags.get("model") is not None,
            )
            command(session=session, **flags)

        return options(connected)

    return decorate
