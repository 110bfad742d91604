"""What goes to a coordinator and what comes back, as arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lasrepair.files import Changes
from lasrepair.files.flags import Flags
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.detection_pb2 import Finding
from lasrepair.v1.snapshot import Labels
from lasrepair.v1.table import Cells, Floats, Table, Texts, texts


@dataclass(frozen=True, eq=False)
class Upload:
    """A table and what the user knows of it. With `flagged` None, the server detects errors."""

    table: Table
    flagged: Flags | None = None
    labels: Labels = field(default_factory=Labels)
    merged_columns: tuple[str, ...] = ()

    def part(self, table: Table, first_row: int) -> Upload:
        """The same for `table`, a run of the rows, numbered from 0. Call `in_row_order` first."""
        rows = slice(first_row, first_row + table.shape[0])
        run, labelled = self.labels.cells.within(rows)
        flagged = self.flagged and self.flagged.within(rows)
        return Upload(table, flagged, Labels(labelled, self.labels.values[run]))

    def in_row_order(self) -> Upload:
        labels = self.labels
        order = np.argsort(labels.cells.rows, kind="stable")
        return replace(self, labels=Labels(labels.cells[order], labels.values[order]))


@dataclass(frozen=True, eq=False)
class Outcome:
    summary: pb.JobSummary
    changes: Changes
    findings: Sequence[Finding] = ()
    table: Table | None = None
    """The table as it was uploaded, if it was asked for."""

    @property
    def found(self) -> Cells:
        return Cells.of([f.row for f in self.findings], [f.column for f in self.findings])

    @property
    def found_reasons(self) -> Texts:
        return texts(finding.reason for finding in self.findings)

    @property
    def found_probabilities(self) -> Floats:
        return np.array([finding.probability for finding in self.findings], np.float64)

    @property
    def suggested(self) -> Changes:
        """The cells to label, those of the most instructive row first."""
        rank = {row: i for i, row in enumerate(self.summary.suggested_rows)}
        ranks = [rank[row] for row in self.changes.cells.rows.tolist()]
        return self.changes[np.argsort(ranks, kind="stable")]

    @property
    def model(self) -> str | None:
        model = self.summary.model
        return f"{model.name}:{model.version}" if model.name else None

    @property
    def notes(self) -> tuple[str, ...]:
        summary = self.summary
        return tuple(
            dict.fromkeys([*summary.instruction.notes, *summary.review.notes, *summary.notes])
        )


def joined(parts: Sequence[Changes]) -> Changes:
    def field(read: Callable[[Changes], Any]) -> Any:
        return np.concatenate([read(part) for part in (Changes.of(()), *parts)])

    return Changes(
        Cells(field(lambda c: c.cells.rows), field(lambda c: c.cells.columns)),
        field(lambda c: c.old),
        field(lambda c: c.values),
        field(lambda c: c.confidences),
        field(lambda c: c.statuses),
        field(lambda c: c.reasons),
    )


def shifted(changes: Changes, rows: int) -> Changes:
    return replace(changes, cells=Cells(changes.cells.rows + rows, changes.cells.columns))
