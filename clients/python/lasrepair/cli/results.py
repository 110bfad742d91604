"""Writes a repair's files: the table, the changes and the report."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import click

from lasrepair.cli.group_summary import say_groups
from lasrepair.cli.session import Command
from lasrepair.cli.summary import say, say_notes, say_totals, say_written
from lasrepair.client.exchange import Outcome, joined, shifted
from lasrepair.client.files import Changes, Document, Outputs
from lasrepair.client.report import report_html
from lasrepair.client.review import Grouping


def result_options(command: Command) -> Command:
    for option in (
        click.option("--report", metavar="FILE.html", help="A page for reviewing the changes."),
        click.option("--changes", metavar="FILE", help="What became of each flagged cell."),
        click.option("-o", "--output", metavar="FILE", help="The repaired table; - prints it."),
    ):
        option(command)
    return command


@dataclass(frozen=True)
class Results:
    title: str
    output: str | None
    changes: str | None
    report: str | None

    def write_job(
        self, document: Document, run: Callable[[], Outcome], inputs: Sequence[str | None]
    ) -> None:
        self.write(((document, run()) for _ in range(1)), inputs)

    def write(
        self, batches: Iterable[tuple[Document, Outcome]], inputs: Sequence[str | None]
    ) -> None:
        """Write all the files or none, then a summary.

        `batches` is lazy, so that a path that cannot be written is refused before the work.
        """
        statuses: Counter[str] = Counter()
        grouping = Grouping()
        for_report: list[Changes] = []
        with Outputs([self.output, self.changes, self.report], inputs) as outputs:
            for document, outcome in batches:
                changes = document.fit(outcome.changes)
                statuses.update(changes.statuses)
                grouping.add(document, changes)
                if self.output:
                    outputs.write_table(self.output, document, changes)
                if self.changes:
                    outputs.write_changes(self.changes, document, changes)
                if self.report:
                    for_report.append(shifted(changes, document.first_row))
            rows = document.first_row + document.table.shape[0]
            if self.report:
                page = report_html(
                    document,
                    joined(for_report),
                    outcome.summary,
                    self.title,
                    streamed_rows=rows if document.first_row else None,
                )
                outputs.write_text(self.report, page)
        say_totals(statuses, rows)
        say_groups(grouping.groups(), document.table.names)
        if outcome.model:
            say(f"Model: {outcome.model}.")
        say_notes(document, outcome)
        say_written(self.output, self.changes, self.report)
