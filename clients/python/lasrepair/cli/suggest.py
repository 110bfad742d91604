"""`lasrepair suggest`."""

import click

from lasrepair.cli.job_options import CONTEXT, DETECTION, METHOD, printed_list_option
from lasrepair.cli.summary import counted, say, say_notes, say_written
from lasrepair.cli.table_job import TableJob, table_command
from lasrepair.client.jobs import MOST_SUGGESTED_ROWS, SUGGESTED_ROWS
from lasrepair.files import Outputs
from lasrepair.v1 import coordinator_pb2 as pb


@table_command(*METHOD, *DETECTION, *CONTEXT)
@click.option(
    "-n",
    "--rows",
    type=click.IntRange(1, MOST_SUGGESTED_ROWS),
    default=SUGGESTED_ROWS,
    metavar="ROWS",
    help=f"The most rows to pick. Default: {SUGGESTED_ROWS}.",
)
@printed_list_option
def suggest(job: TableJob, *, rows: int, output: str) -> None:
    """Pick the rows of TABLE that are most worth labelling.

    Correct the list's `value` column, then hand it to `lasrepair repair --labels`.
    """
    header = job.header(suggest=pb.SuggestTask(rows=rows))
    document = job.open()
    with Outputs([output], job.inputs) as outputs:
        outcome = job.session.job(header, job.upload(document))
        asked = outcome.suggested
        outputs.write_suggestions(output, document, asked.cells, asked.values)
    picked = counted(len(outcome.summary.suggested_rows), "row")
    say(f"{counted(len(asked), 'cell')} in {picked} to check; every value will be taken as right.")
    say_notes(document, outcome)
    say_written(output)
