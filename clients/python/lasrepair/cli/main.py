"""The `lasrepair` command: finds the subcommand, and turns each failure into one line."""

import importlib
import io
import os
import signal
import sys
from contextlib import closing
from typing import NoReturn

import click

from lasrepair.client.local import INSTALL_SERVERS, LocalServer, servers_installed
from lasrepair.errors import LasRepairError, PreconditionError

# Each lives in the module of its name, which is imported only when it runs.
COMMANDS = (
    "repair",
    "detect",
    "suggest",
    "context",
    "apply",
    "evaluate",
    "fit",
    "models",
    "jobs",
    "serve",
    "example",
)
_MODULES = {"serve": "serve.command"}
_RUN_ONE_JOB = ("repair", "detect", "suggest", "context", "example")
_NOT_FOR_A_FRESH_SERVER = {"--server", "--model", "--save", "--help", "-h"}


@click.command("serve", add_help_option=False, context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1)
def _serve_without_servers(arguments: tuple[str, ...]) -> NoReturn:
    """Run the servers (not installed)."""
    raise PreconditionError(f"lasrepair-client has no servers to run; {INSTALL_SERVERS}")


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        if cmd_name == "serve" and not servers_installed():
            return _serve_without_servers
        module = importlib.import_module(f"lasrepair.cli.{_MODULES.get(cmd_name, cmd_name)}")
        command: click.Command = getattr(module, cmd_name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        # Local mode's server starts before the command is even imported, so that the two start-ups
        # overlap. This is a guess: a command that needs another server ignores this one.
        flags = {argument.partition("=")[0] for argument in args}
        needless = flags & _NOT_FOR_A_FRESH_SERVER or os.environ.get("LASREPAIR_SERVER")
        likely = args[0] in _RUN_ONE_JOB and not needless and not ctx.resilient_parsing
        if likely and servers_installed():
            ctx.obj = ctx.with_resource(closing(LocalServer()))
            ctx.obj.start()
        return super().resolve_command(ctx, args)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="lasrepair" if servers_installed() else "lasrepair-client")
def lasrepair() -> None:
    """Repair wrong cells in tables. For a first look, run `lasrepair example`."""


def main() -> None:
    # SIGTERM unwinds as Ctrl-C does, so that jobs are cancelled and partial files removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Nothing here needs NumPy's BLAS threads, which spin at start-up on the server's core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # On Windows, a pipe's code page lacks most of the characters that a cell can hold.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.exit(lasrepair.main(prog_name="lasrepair", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except click.Abort:
        _fail("interrupted", 128 + signal.SIGINT)
    except LasRepairError as error:
        _fail(str(error))
    except OSError as error:
        named = error.filename is not None and error.strerror
        _fail(f"{os.fsdecode(error.filename)}: {error.strerror}" if named else str(error))
    except MemoryError:
        _fail("out of memory; fit a model on part of the table, then repair with --model")
    except UnicodeEncodeError as error:
        _fail(f"{error.object[:80]!a} is not valid {error.encoding} text; check the locale")
    except ValueError as error:
        from lasrepair.v1.table import TableError  # brings NumPy, which start-up can do without

        if not isinstance(error, TableError):
            raise
        _fail(str(error))


def _fail(message: str, status: int = 1) -> NoReturn:
    click.echo(f"Error: {' '.join(message.splitlines())}", err=True)
    sys.exit(status)
