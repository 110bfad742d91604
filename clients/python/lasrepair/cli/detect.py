"""`lasrepair detect`."""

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
@job.labels_option
@click.option("-o", "--output", metavar="FILE", default="-", help="Default: print the list.")
@job.settings_options(*job.DETECTION)
@file_options
@server_options()
def detect(
    *,
    table: str,
    labels: str | None,
    output: str,
    settings: dict[str, Any],
    inputs: list[str | None],
    reading: ReadOptions,
    session: Session,
) -> None:
    """List the cells of TABLE that look wrong, why, and how probably.

    Review the list, then hand it to `lasrepair repair --errors`.
    """
    header = pb.JobHeader(settings=encode_settings(settings), detect=pb.DetectTask())
    document = open_table(table, reading)
    with Outputs([output], inputs) as outputs:
        outcome = session.job(header, job.read_upload(document, None, labels))
        outputs.write_errors(
            output, document, outcome.found, outcome.found_reasons, outcome.found_probabilities
        )
    rows = counted(document.table.shape[0], "row")
    say(f"{counted(len(outcome.findings), 'flagged cell')} in {rows}.")
    say_notes(document, outcome)
    say_written(output)
