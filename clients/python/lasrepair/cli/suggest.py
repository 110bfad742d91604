"""`lasrepair suggest`."""

from typing import Any

import click

from lasrepair.cli import job_options as job
from lasrepair.cli.file_options import file_options
from lasrepair.cli.sections import SectionedCommand
from lasrepair.cli.session import Session, server_options
from lasrepair.cli.summary import counted, say, say_notes, say_written
from lasrepair.client.settings import encode_settings
from lasrepair.files import Outputs, ReadOptions, open_table
from lasrepair.v1 import coordinator_pb2 as pb


@click.command(cls=SectionedCommand)
@click.argument("table")
@job.errors_option
@job.labels_option
@click.option(
    "-n",
    "--rows",
    type=click.IntRange(1, 2**32 - 1),
    default=20,
    metavar="ROWS",
    help="The most rows to pick. Default: 20.",
)
@click.option("-o", "--output", metavar="FILE", default="-", help="Default: print the list.")
@job.settings_options(*job.METHOD, *job.DETECTION, *job.CONTEXT)
@file_options
@server_options()
def suggest(
    *,
    table: str,
    errors: str | None,
    labels: str | None,
    rows: int,
    output: str,
    settings: dict[str, Any],
    inputs: list[str | None],
    reading: ReadOptions,
    session: Session,
) -> None:
    """Pick the rows of TABLE that are most worth labelling.

    Correct the list's `value` column, then hand it to `lasrepair repair --labels`.
    """
    header = pb.JobHeader(settings=encode_settings(settings), suggest=pb.SuggestTask(rows=rows))
    document = open_table(table, reading)
    with Outputs([output], inputs) as outputs:
        outcome = session.job(header, job.read_upload(document, errors, labels))
        asked = outcome.suggested
        outputs.write_suggestions(output, document, asked.cells, asked.values)
    picked = counted(len(outcome.summary.suggested_rows), "row")
    say(f"{counted(len(asked), 'cell')} in {picked} to check; every value will be taken as right.")
    say_notes(document, outcome)
    say_written(output)
