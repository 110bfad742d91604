"""`lasrepair context`."""

from collections.abc import Iterator, Sequence

import click

from lasrepair.cli.influence_file import influence_text
from lasrepair.cli.job_options import CONTEXT, DETECTION, REVIEW, dry_run_option
from lasrepair.cli.session import Session
from lasrepair.cli.summary import printable, say_notes, say_written
from lasrepair.cli.table_job import TableJob, table_command
from lasrepair.client.exchange import Upload
from lasrepair.files import Outputs
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.instructor_pb2 import INFLUENCE_SOURCE_LLM, Context


@table_command(*CONTEXT, *REVIEW, *DETECTION)
@click.option("-o", "--output", metavar="FILE", help="Save the matrix as CSV, for --influence.")
@dry_run_option
def context(job: TableJob, *, output: str | None, dry_run: bool) -> None:
    """Show which columns of TABLE inform which.

    Beside each column stands what it was taken to be, and under it its influence tree. A score is
    the product of the influences along the path.
    """
    header = job.header(context=pb.ContextTask())
    document = job.open()
    upload = job.upload(document)
    if dry_run:
        print_llm_requests(job.session, header, upload)
        return
    with Outputs([output], job.inputs) as outputs:
        outcome = job.session.job(header, upload)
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
