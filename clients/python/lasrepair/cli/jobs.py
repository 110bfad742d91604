"""`lasrepair jobs`."""

import click

from lasrepair.cli.file_options import file_options
from lasrepair.cli.progress import activity, job_progress
from lasrepair.cli.results import Results, result_options
from lasrepair.cli.session import Session, server_options
from lasrepair.cli.summary import json_list_option, print_json, print_table, say
from lasrepair.client import jobs as calls
from lasrepair.files import Document, ReadOptions, open_table

_connected = server_options(required=True)
_job = click.argument("job_id", metavar="JOB")


@click.group()
def jobs() -> None:
    """List, follow and manage the jobs on a server."""


@jobs.command("list")
@click.option(
    "--limit",
    type=click.IntRange(min=1),
    default=calls.LISTED_JOBS,
    metavar="N",
    help=f"The most jobs to list. Default: {calls.LISTED_JOBS}.",
)
@json_list_option
@_connected
def list_(*, limit: int, as_json: bool, session: Session) -> None:
    """List your jobs, newest first."""
    found = session.run(calls.newest(session.link, limit))
    if as_json:
        print_json(found)
        return
    print_table(
        ("JOB", "TASK", "ROWS", "CREATED", "STATE"),
        ((j.id, j.task, f"{j.row_count:,}", j.create_time, _state(j)) for j in found),
    )


@jobs.command()
@_job
@_connected
def watch(*, job_id: str, session: Session) -> None:
    """Follow a job to its end, and fail if it does. Ctrl-C leaves the job running."""
    with job_progress() as progress:
        session.run(calls.succeed(session.link, job_id, progress))
    say(f"Job {job_id}: succeeded.")


@jobs.command()
@_job
@_connected
def cancel(*, job_id: str, session: Session) -> None:
    """Stop a job. One that has ended stays as it is."""
    say(f"Job {job_id}: {_state(session.run(calls.cancel(session.link, job_id)))}.")


@jobs.command()
@_job
@_connected
def resume(*, job_id: str, session: Session) -> None:
    """Queue a failed or cancelled job again, from its last checkpoint."""
    say(f"Job {job_id}: {_state(session.run(calls.resume(session.link, job_id)))}.")


@jobs.command()
@_job
@_connected
def delete(*, job_id: str, session: Session) -> None:
    """Stop a job, and remove it with its table and result."""
    session.run(calls.delete(session.link, job_id))
    say(f"Job {job_id}: deleted.")


@jobs.command()
@_job
@result_options
@click.option("--table", metavar="FILE", help="The submitted file, so that -o keeps its form.")
@file_options
@_connected
def fetch(
    *,
    job_id: str,
    output: str | None,
    changes: str | None,
    report: str | None,
    table: str | None,
    reading: ReadOptions,
    session: Session,
) -> None:
    """Wait for a repair job, and write its result."""
    if not (output or changes or report):
        raise click.UsageError("say what to write, with -o, --changes or --report")
    document = None if table is None else open_table(table, reading)
    with job_progress() as progress:
        given = document.table if document else None
        outcome = session.run(calls.fetch_repair(session.link, job_id, given, progress))
    assert outcome.table is not None
    results = Results(f"job {job_id}", output, changes, report)
    results.write([document or Document(outcome.table)], lambda _: outcome, [table])


def _state(job: calls.Job) -> str:
    if job.error:
        return f"{job.state} ({job.error})"
    return job.state if activity(job) == job.state else f"{job.state} ({activity(job)})"
