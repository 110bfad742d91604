"""`lasrepair fit`."""

import click

from lasrepair.cli.job_options import CONTEXT, DETECTION, METHOD
from lasrepair.cli.summary import counted, say, say_notes
from lasrepair.cli.table_job import TableJob, table_command
from lasrepair.client.models import saved_model
from lasrepair.v1 import coordinator_pb2 as pb


@table_command(*METHOD, *DETECTION, *CONTEXT, keeps_models=True)
@click.option("--name", required=True, metavar="NAME", help="Save the next version of this model.")
def fit(job: TableJob, *, name: str) -> None:
    """Learn from TABLE, and save a model for new rows.

    Prints NAME:VERSION, for `lasrepair repair --model`.
    """
    header = job.header(fit=pb.FitTask(name=name))
    document = job.open()
    outcome = job.session.job(header, job.upload(document))
    model = saved_model(outcome.summary.model)
    say(f"Fitted on {counted(model.row_count, 'row')}.")
    say_notes(document, outcome)
    click.echo(str(model))
