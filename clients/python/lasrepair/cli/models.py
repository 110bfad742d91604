"""`lasrepair models`."""

from pathlib import Path

import click

from lasrepair.cli.session import Session, server_options
from lasrepair.cli.summary import json_list_option, print_json, print_table, say, say_written
from lasrepair.client import models as calls

_connected = server_options(keeps_models=True)
_model = click.argument("model", metavar="NAME[:VERSION]")


@click.group()
def models() -> None:
    """List, delete, export and import saved models."""


@models.command("list")
@json_list_option
@_connected
def list_(*, as_json: bool, session: Session) -> None:
    """List every version of your saved models."""
    saved = session.run(calls.saved(session.link))
    if as_json:
        print_json(saved)
        return
    print_table(
        ("MODEL", "CORRECTOR", "ROWS", "COLUMNS", "CREATED"),
        ((m, m.corrector, f"{m.row_count:,}", len(m.columns), m.create_time) for m in saved),
    )


@models.command()
@_model
@_connected
def delete(*, model: str, session: Session) -> None:
    """Delete one version of a model or, given only its name, all of them."""
    session.run(calls.delete(session.link, model))
    say(f"Deleted {model}.")


@models.command()
@_model
@click.option("-o", "--output", metavar="FILE", required=True, help="The file to write.")
@_connected
def export(*, model: str, output: str, session: Session) -> None:
    """Write a model to a file. It holds values from the table that it was fitted on."""
    session.run(calls.export(session.link, model, Path(output)))
    say_written(output)


@models.command("import")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--name", metavar="NAME", help="Default: the name that it was exported with.")
@_connected
def import_(*, file: Path, name: str | None, session: Session) -> None:
    """Save an exported model as a new version, and print NAME:VERSION."""
    click.echo(str(session.run(calls.restore(session.link, file, name))))
