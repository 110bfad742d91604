"""`lasrepair repair`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from lasrepair.cli.context import print_llm_requests
from lasrepair.cli.job_options import (
    CONTEXT,
    DETECTION,
    METHOD,
    MIN_CONFIDENCE,
    REVIEW,
    dry_run_option,
)
from lasrepair.cli.progress import progress_bar
from lasrepair.cli.results import Results, result_options
from lasrepair.cli.summary import counted, say
from lasrepair.cli.table_job import TableJob, table_command
from lasrepair.client import jobs, models
from lasrepair.client.exchange import Outcome, Upload
from lasrepair.client.settings import saved_model_settings
from lasrepair.errors import InputError
from lasrepair.files import Document, open_batches
from lasrepair.files.flags import NO_FLAGS
from lasrepair.files.formats import shown
from lasrepair.v1 import coordinator_pb2 as pb


@table_command(MIN_CONFIDENCE, *METHOD, *DETECTION, *CONTEXT, *REVIEW)
@result_options
@click.option("--in-place", is_flag=True, help="Replace TABLE with the repaired table.")
@click.option("--model", metavar="NAME[:VERSION]", help="Use a saved model, and train nothing.")
@click.option("--no-wait", is_flag=True, help="Submit the job to --server and print its id.")
@click.option("--request-id", metavar="TEXT", help="The same id and input give the same job again.")
@dry_run_option
def repair(
    job: TableJob,
    *,
    output: str | None,
    changes: str | None,
    report: str | None,
    in_place: bool,
    model: str | None,
    no_wait: bool,
    request_id: str | None,
    dry_run: bool,
) -> None:
    """Repair the wrong cells of TABLE.

    TABLE is a CSV, TSV, JSON, Parquet, xlsx, xls, ods or HTML file, a folder of Parquet parts, or -
    for standard input.
    """
    table, session = job.table, job.session
    _check_usage(click.get_current_context().params, is_local=session.link.local is not None)
    results = Results(Path(shown(table)).name, table if in_place else output, changes, report)
    inputs = [path for path in job.inputs if not (in_place and path == table)]
    if model is not None:
        stream = _Stream(job, model)
        results.write(stream.followed(open_batches(table, job.reading)), stream.repair, inputs)
        return

    header = job.header(request_id=request_id or "", repair=pb.RepairTask())
    document = job.open()
    upload = job.upload(document)
    if dry_run:
        print_llm_requests(session, header, upload)
    elif no_wait:
        click.echo(session.run(jobs.submit(session.link, header, upload)).id)
        say("Submitted. Follow it with `lasrepair jobs watch`, then `lasrepair jobs fetch`.")
    else:
        results.write([document], lambda _: session.job(header, upload), inputs)


def _check_usage(flags: dict[str, Any], *, is_local: bool) -> None:
    given = {name for name, value in flags.items() if value}
    for name, excluded in (
        ("in_place", ["output"]),
        ("no_wait", ["output", "in_place", "changes", "report", "dry_run"]),
        ("model", ["no_wait", "dry_run", "request_id"]),
    ):
        if name in given and (clash := next((n for n in excluded if n in given), None)):
            both = f"--{name} and --{clash}".replace("_", "-")
            raise click.UsageError(f"{both} do not go together; leave one out")
    if not given & {"output", "in_place", "no_wait", "dry_run"}:
        raise click.UsageError("say where the repaired table goes, with -o FILE or --in-place")
    if "in_place" in given and flags["table"] == "-":
        raise click.UsageError("standard input cannot be replaced; use -o FILE")
    if "no_wait" in given and is_local:
        raise click.UsageError("--no-wait needs --server, since a local job ends with the command")


class _Stream:
    """Repairs a batch at a time, all with one version of the model."""

    def __init__(self, job: TableJob, model: str) -> None:
        self._job, self._settings = job, saved_model_settings(job.settings)
        self._summary = job.session.run(models.describe(job.session.link, model))
        self._known: Upload | None = None

    def repair(self, document: Document) -> Outcome:
        self._known = self._known or self._job.upload(document).in_row_order()
        upload = self._known.part(document.table, document.first_row)
        session, version = self._job.session, models.saved_model(self._summary.model)
        outcome = session.run(models.repair(session.link, version, upload, self._settings))
        return replace(outcome, summary=models.in_column_order(self._summary, document.table.names))

    def followed(self, batches: Iterator[Document]) -> Iterator[Document]:
        """The batches, with a progress bar. Then a list that names a later row is refused."""
        rows = 0
        with progress_bar() as show:
            for document in batches:
                yield document
                rows += document.table.shape[0]
                show(counted(rows, "row"), None)
        assert self._known is not None
        listed = (self._known.flagged or NO_FLAGS).cells, self._known.labels.cells
        for path, cells in zip((self._job.errors, self._job.labels), listed, strict=True):
            if cells and cells.rows[-1] >= rows:
                raise InputError(
                    f"{path}: it names row {cells.rows[-1]}, "
                    f"but the table has {counted(rows, 'row')}, numbered from 0"
                )
