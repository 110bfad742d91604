"""`lasrepair fit`."""

from typing import Any

import click

from lasrepair.cli import job_options as job
from lasrepair.cli.file_options import file_options
from lasrepair.cli.sections import SectionedCommand
from lasrepair.cli.session import Session, server_options
from lasrepair.cli.summary import counted, say, say_notes
from lasrepair.client.models import saved_model
from lasrepair.client.settings import encode_settings
from lasrepair.files import ReadOptions, open_table
from lasrepair.v1 import coordinator_pb2 as pb


@click.command(cls=SectionedCommand)
@click.argument("table")
@click.option("--name", required=True, metavar="NAME", help="Save the next version of this model.")
@job.errors_option
@job.labels_option
@job.settings_options(*job.METHOD, *job.DETECTION, *job.CONTEXT)
@file_options
@server_options(keeps_models=True)
def fit(
    *,
    table: str,
    name: str,
    errors: str | None,
    labels: str | None,
    settings: dict[str, Any],
    inputs: list[str | None],
    reading: ReadOptions,
    session: Session,
) -> None:
    """Learn from TABLE, and save a model for new rows.

    Prints NAME:VERSION, for `lasrepair repair --model`.
    """
    header = pb.JobHeader(settings=encode_settings(settings), fit=pb.FitTask(name=name))
    document = open_table(table, reading)
    outcome = session.job(header, job.read_upload(document, errors, labels))
    model = saved_model(outcome.summary.model)
    say(f"Fitted on {counted(model.row_count, 'row')}.")
    say_notes(document, outcome)
    click.echo(str(model))
