"""`lasrepair context`."""

from collections.abc import Iterator, Sequence
from typing import Any

import click

from lasrepair.cli import job_options as job
from lasrepair.cli.file_options import file_options
from lasrepair.cli.influence_file import influence_text
from lasrepair.cli.sections import SectionedCommand
from lasrepair.cli.session import Session, server_options
from lasrepair.cli.summary import printable, say_notes, say_written
from lasrepair.client.exchange import Upload
from lasrepair.client.settings import encode_settings
from lasrepair.files import Outputs, ReadOptions, open_table
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.instructor_pb2 import INFLUENCE_SOURCE_LLM, Context


@click.command(cls=SectionedCommand)
@click.argument("table")
@job.errors_option
@job.labels_option
@click.option("-o", "--output", metavar="FILE", help="Save the matrix as CSV, for --influence.")
@job.dry_run_option
@job.settings_options(*job.CONTEXT, *job.REVIEW, *job.DETECTION)
@file_options
@server_options()
def context(
    *,
    table: str,
    errors: str | None,
    labels: str | None,
    output: str | None,
    dry_run: bool,
    settings: dict[str, Any],
    inputs: list[str | None],
    reading: ReadOptions,
    session: Session,
) -> None:
    """Show which columns of TABLE inform which.

    Beside each column stands what it was taken to be, and under it its influence tree. A score is
    the product of the influences along the path.
    """
    header = pb.JobHeader(settings=encode_settings(settings), context=pb.ContextTask())
    document = open_table(table, reading)
    upload = job.read_upload(document, errors, labels)
    if dry_run:
        print_llm_requests(session, header, upload)
        return
    with Outputs([output], inputs) as outputs:
        outcome = session.job(header, upload)
        if output:
            outputs.write_text(output, influence_text(outcome.summary.instruction.influence))
    names = [printable(name) for name in document.table.names]
    for target, tree in enumerate(outcome.summary.instruction.contexts):
        lines = list(_branches(tree, target, names)) or ["(no context)"]
        lines = [*_llm_note(outcome.summary, target), *lines]
        click.echo(
            "\n  ".join([names[target] + _profile(outcome.summary, target), *lines]),
            err=output == "-",
        )
    say_notes(document, outcome)
    say_written(output)


def print_llm_requests(session: Session, header: pb.JobHeader, upload: Upload) -> None:
    """The dry run: the body of each request that the job would make."""
    instructor = header.settings.instructor
    asks = instructor.source == INFLUENCE_SOURCE_LLM and not instructor.HasField("influence")
    if not asks and not instructor.llm_review:
        raise click.UsageError(
            "--dry-run needs --instructor llm, and no --influence, or --llm-review"
        )
    # A review asks about the cells that a repair leaves in doubt, so the repair has to run.
    dry = pb.JobHeader(settings=header.settings, context=pb.ContextTask())
    if instructor.llm_review and header.HasField("repair"):
        dry.repair.SetInParent()
    dry.settings.instructor.llm_dry_run = True
    summary = session.job(dry, upload).summary
    for request in (*summary.instruction.llm_requests, *summary.review.llm_requests):
        click.echo(request)


def _llm_note(summary: pb.JobSummary, column: int) -> Iterator[str]:
    for note in summary.review.columns:
        if note.column == column:
            missing = [f"missing as {marker!r}" for marker in note.missing_markers]
            said = [note.kind, note.records, *["a closed set"] * note.closed, *missing]
            yield f"LLM: {printable('; '.join(said))}"


def _profile(summary: pb.JobSummary, column: int) -> str:
    """What the column was taken to be, in brackets. An older server does not say."""
    if column >= len(summary.profiles):
        return ""
    profile = summary.profiles[column]
    said = ": ".join(filter(None, (profile.kind, profile.description)))
    return f" ({printable(said)})" if said else ""


def _branches(tree: Context, parent: int, names: Sequence[str]) -> Iterator[str]:
    for branch in tree.columns:
        if branch.parent == parent:
            yield f"{branch.score:.2f} {names[branch.column]}"
            yield from (f"  {line}" for line in _branches(tree, branch.column, names))
