"""Writes a repair's files: the table, the changes and the report."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import click

from lasrepair.cli.decorators import stacked
from lasrepair.cli.group_summary import say_groups
from lasrepair.cli.summary import say, say_notes, say_totals, say_written
from lasrepair.client.exchange import Outcome, joined, shifted
from lasrepair.files import Changes, Document, Outputs
from lasrepair.report import report_html
from lasrepair.report.grouping import Grouping

result_options = stacked(
    click.option("-o", "--output", metavar="FILE", help="The repaired table; - prints it."),
    click.option("--changes", metavar="FILE", help="What became of each flagged cell."),
    click.option("--report", metavar="FILE.html", help="A page for reviewing the changes."),
)


@dataclass(frozen=True)
class Results:
    title: str
    output: str | None
    changes: str | None
    report: str | None

    def write(
        self,
        documents: Iterable[Document],
        repair: Callable[[Document], Outcome],
        inputs: Sequence[str | None],
    ) -> None:
        """Repair a table's batches in turn. Write all the files or none, then a summary.

        A path that cannot be written is refused before the first repair.
        """
        batches = iter(documents)
        document = next(batches)
        statuses: Counter[str] = Counter()
        grouping = Grouping()
        for_report: list[Changes] = []
        with Outputs([self.changes, self.report], inputs, (self.output, document)) as outputs:
            for document in chain([document], batches):  # noqa: B020
                outcome = repair(document)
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
