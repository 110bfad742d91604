"""The four subcommands of `lasrepair serve`."""

import gc
import os
from importlib import import_module
from typing import Any

import click
from click.core import ParameterSource

from lasrepair.cli.serve import options
from lasrepair.cli.serve.private import become_private
from lasrepair.serving.errors import ServiceError

SERVICES = ("instructor", "corrector", "coordinator")

_PORTS_AND_HELP = {
    "all": (50051, "Run the three services in one process, on one address."),
    "coordinator": (50051, "Run the coordinator, which takes users' jobs."),
    "instructor": (50052, "Run the instructor, which chooses each column's context."),
    "corrector": (50053, "Run a corrector replica, which trains and runs models."),
}
# What a deployment's environment says of these must not reach local mode's servers.
_NOT_INHERITED = {
    *(option.name for option in (*options.listening(0), *options.OPERATIONS)),
    "store",
    "database",
} - {"log_level"}


class _Serve(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_PORTS_AND_HELP)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _command(cmd_name) if cmd_name in _PORTS_AND_HELP else None


@click.group(cls=_Serve)
def serve() -> None:
    """Run the servers."""


def _command(name: str) -> click.Command:
    port, summary = _PORTS_AND_HELP[name]
    modules = {s: import_module(f"{__package__}.{s}") for s in SERVICES if name in (s, "all")}
    flags = [
        *options.listening(port),
        *(options.PEERS if name == "coordinator" else ()),
        *(option for module in modules.values() for option in module.OPTIONS),
        *options.LIMITS,
        *options.OPERATIONS,
    ]
    for option in flags:
        option.envvar = f"LASREPAIR_{option.opts[0].removeprefix('--').replace('-', '_').upper()}"
    if name == "all":
        flags.append(click.Option(["--private"], is_flag=True, hidden=True))

    def callback(**given: Any) -> None:
        entrance = None
        if given.get("private"):
            _ignore_deployment(given, click.get_current_context())
            entrance = become_private(given)
        _set_library_environment(given)
        gc.disable()  # Until the server is up: imports make many objects and next to no garbage.
        from lasrepair.cli.serve.process import run
        from lasrepair.v1.channels import ChannelError

        try:
            run(name, {s: module.service for s, module in modules.items()}, given, entrance)
        except (ServiceError, ChannelError) as error:
            raise click.ClickException(str(error)) from None

    epilog = "Each flag can be set in the environment: --max-rows is LASREPAIR_MAX_ROWS."
    return click.Command(name, params=list(flags), callback=callback, help=summary, epilog=epilog)


def _ignore_deployment(flags: dict[str, Any], context: click.Context) -> None:
    for option in context.command.params:
        name = str(option.name)
        inherited = context.get_parameter_source(name) == ParameterSource.ENVIRONMENT
        if inherited and name in _NOT_INHERITED:
            flags[name] = option.to_info_dict()["default"]


def _set_library_environment(flags: dict[str, Any]) -> None:
    """gRPC and the numeric libraries read these once, when they are imported."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # Its own log lines are not JSON.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's matrices here are all small.
    if threads := flags.get("threads"):
        for library in "OMP", "OPENBLAS", "MKL", "RAYON":
            os.environ[f"{library}_NUM_THREADS"] = str(threads)
