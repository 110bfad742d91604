"""What a repair gives back."""

from collections import Counter
from os import PathLike
from typing import Any

from lasrepair.client.exchange import Outcome
from lasrepair.client.frame_lists import cells_frame
from lasrepair.client.frames import AnyDocument
from lasrepair.files import Outputs
from lasrepair.report import notebook_html, report_html


class Result:
    """A repaired table. In a notebook it displays its changes.

    Attributes:
        table: A copy of the table with the repairs in it: of the same kind, index and types.
        changes: A pandas DataFrame with a line for each flagged cell: row (a position), column,
            old, value, confidence, status and reason. An unresolved cell keeps `old`; its `value`
            is only a guess.
        notes: What the user should know, such as a fallback and its cause.
        model: The saved model that was used, as "name:version", if any.

    Example:
        With the `client` and `table` of `Client`'s example:

        >>> result = client.repair(table)
        >>> list(result.changes.columns)
        ['row', 'column', 'old', 'value', 'confidence', 'status', 'reason']
        >>> result.write_report("report.html")
    """

    def __init__(self, document: AnyDocument, outcome: Outcome) -> None:
        self._document, self._summary = document, outcome.summary
        self._changes = changes = document.fit(outcome.changes)
        self.table: Any = document.repaired(changes)
        self.changes = cells_frame(
            document,
            changes.cells,
            old=changes.old,
            value=changes.values,
            confidence=changes.confidences,
            status=changes.statuses,
            reason=changes.reasons,
        )
        self.notes, self.model = outcome.notes, outcome.model

    def write_report(self, path: str | PathLike[str]) -> None:
        """Save the self-contained HTML page for reviewing the changes."""
        with Outputs([path]) as outputs:
            page = report_html(self._document, self._changes, self._summary, "DataFrame")
            outputs.write_text(path, page)

    def __repr__(self) -> str:
        counts = Counter(self._changes.statuses)
        totals = "".join(f", {count:,} {status}" for status, count in sorted(counts.items()))
        return f"<Result: {self._document.table.shape[0]:,} rows{totals}>"

    def _repr_html_(self) -> str:
        return notebook_html(self._document.table.names, self._changes)
