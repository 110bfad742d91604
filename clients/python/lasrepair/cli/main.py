"""The `lasrepair` command: finds the subcommand, and turns each failure into one line."""

import importlib
import os
import signal
import sys
from typing import NoReturn

import click

from lasrepair.client.errors import LasRepairError

# Each lives in the module of its name, which is imported only when it runs.
COMMANDS = (
    "apply",
    "serve",
)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"lasrepair.cli.{cmd_name}")
        command: click.Command = getattr(module, cmd_name)
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="lasrepair")
def lasrepair() -> None:
    """Repair wrong cells in tables. For a first look, run `lasrepair example`."""


def main() -> None:
    # SIGTERM unwinds as Ctrl-C does, so that jobs are cancelled and partial files removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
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
    except ValueError as error:
        from lasrepair.v1.table import TableError  # brings NumPy, which start-up can do without

        if not isinstance(error, TableError):
            raise
        _fail(str(error))


def _fail(message: str, status: int = 1) -> NoReturn:
    click.echo(f"Error: {' '.join(message.splitlines())}", err=True)
    sys.exit(status)
