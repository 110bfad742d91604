"""The list of changes: what becomes of each flagged or labelled cell, and why."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from lasrepair.coordinator.flags import Flags
from lasrepair.coordinator.predictions import Predictions
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.encoding import split_by_size, text_bytes
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells, Floats, Ints, Texts

_FIXED_BYTES = 40


@dataclass(frozen=True, eq=False)
class Changes:
    """Parallel arrays, with the fields of `Change` in its order."""

    rows: Ints
    columns: Ints
    old: Texts
    values: Texts
    confidences: Floats
    statuses: Ints
    reasons: Texts

    @staticmethod
    def joined(*parts: "Changes") -> "Changes":
        """In row-major order."""
        whole = Changes(*map(np.concatenate, zip(*(part._arrays() for part in parts), strict=True)))
        return whole.take(np.lexsort((whole.columns, whole.rows)))

    def take(self, which: Ints | slice) -> "Changes":
        return Changes(*(array[which] for array in self._arrays()))

    def messages(self) -> Iterator[pb.Change]:
        for row, column, old, value, confidence, status, reason in zip(
            *(array.tolist() for array in self._arrays()), strict=True
        ):
            yield pb.Change(
                row=row,
                column=column,
                old=old,
                value=value,
                confidence=confidence,
                status=status,
                reason=reason,
            )

    def batches(self) -> Iterator[pb.ChangeBatch]:
        sizes = text_bytes(self.old) + text_bytes(self.values) + text_bytes(self.reasons)
        runs = split_by_size(sizes + _FIXED_BYTES)
        return (pb.ChangeBatch(changes=self.take(run).messages()) for run in runs)

    def _arrays(self) -> list[np.ndarray]:
        return [getattr(self, field.name) for field in fields(self)]


def list_changes(flags: Flags, predictions: Predictions, min_confidence: float | None) -> Changes:
    return Changes.joined(_predicted(flags, predictions, min_confidence), _labelled(flags.snapshot))


def list_questions(flags: Flags, predictions: Predictions, rows: Ints, whole: bool) -> Changes:
    """The cells to label in some rows, each with its best guess: the pending ones, or all."""
    snapshot = flags.snapshot
    guessed = _predicted(flags, predictions, 0.0)
    others = np.zeros(snapshot.table.shape, dtype=bool)
    others[rows] = whole
    cells = Cells.where(others & ~snapshot.pending_mask)
    known = snapshot.labelled_table().at(cells)
    unflagged = _alike(snapshot, cells, known, 0, pb.CHANGE_STATUS_UNRESOLVED, "not flagged")
    return Changes.joined(guessed.take(np.flatnonzero(np.isin(guessed.rows, rows))), unflagged)


def _predicted(flags: Flags, predictions: Predictions, min_confidence: float | None) -> Changes:
    cells, offered = predictions.cells, predictions.confidences > 0
    old = flags.snapshot.table.at(cells)
    values = np.where(offered, predictions.values, old)
    confidences = np.where(offered, predictions.confidences, 0)
    causes = np.full(len(cells), "", dtype=object)
    # Where several causes apply, the later one is the more telling.
    thresholds = flags.thresholds(min_confidence)
    for least in np.unique(thresholds).tolist():
        causes[(thresholds == least) & (confidences < least)] = f"confidence is below {least:g}"
    causes[flags.rules.forbids(cells, values)] = "the column's rules do not allow this value"
    causes[values == old] = "it looks right as it is"
    causes[~offered] = "no repair was found"
    statuses = np.where(causes == "", pb.CHANGE_STATUS_REPAIRED, pb.CHANGE_STATUS_UNRESOLVED)
    reasons = _sentences(causes, predictions.reasons)
    return Changes(cells.rows, cells.columns, old, values, confidences, statuses, reasons)


def _labelled(snapshot: Snapshot) -> Changes:
    cells, values = snapshot.labels.cells, snapshot.labels.values
    flagged = snapshot.flagged.mask(snapshot.table.shape)[cells.rows, cells.columns]
    listed = flagged | (values != snapshot.table.at(cells))
    status = pb.CHANGE_STATUS_LABELLED
    return _alike(snapshot, cells[listed], values[listed], 1, status, "given as a label")


def _alike(
    snapshot: Snapshot, cells: Cells, values: Texts, confidence: float, status: int, reason: str
) -> Changes:
    count = len(cells)
    same = np.full(count, float(confidence)), np.full(count, status), np.full(count, reason, object)
    return Changes(cells.rows, cells.columns, snapshot.table.at(cells), values, *same)


def _sentences(*clauses: Texts) -> Texts:
    joined: dict[tuple[str, ...], str] = {}
    each = (
        joined.get(parts) or joined.setdefault(parts, "; ".join(filter(None, parts)))
        for parts in zip(*clauses, strict=True)
    )
    return np.fromiter(each, dtype=object, count=len(clauses[0]))
