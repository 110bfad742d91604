"""Tables and cell lists to and from the batches that cross the wire."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from itertools import pairwise

import numpy as np

from lasrepair.v1 import corrector_pb2, table_pb2
from lasrepair.v1.row_decoding import RowDecoder
from lasrepair.v1.snapshot import Labels, Repairs, Snapshot
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Cells, Floats, Ints, Table, TableError, Texts, texts

BATCH_BYTES = 1 << 20
_FRAMING_BYTES = 6
_ADDRESS_BYTES = 20
_SUSPECT_BYTES = 80

Batch = (
    table_pb2.RowBatch
    | table_pb2.CellBatch
    | table_pb2.LabelBatch
    | corrector_pb2.RepairBatch
    | corrector_pb2.SuspectBatch
)


def text_bytes(values: Texts) -> Ints:
    """The UTF-8 size of each text."""
    if all(map(str.isascii, values)):
        return np.fromiter(map(len, values), dtype=np.int64, count=len(values))
    sizes = (len(v) if v.isascii() else len(v.encode(errors="replace")) for v in values)
    return np.fromiter(sizes, dtype=np.int64, count=len(values))


def row_bytes(table: Table) -> Ints:
    """(rows,): about the most that each row adds to a message."""
    sizes = np.zeros(table.shape[0], dtype=np.int64)
    for column in table.columns:
        sizes += text_bytes(column.values)[column.codes] + _FRAMING_BYTES
    return sizes


def split_by_size(sizes: Ints, budget: int = BATCH_BYTES) -> list[slice]:
    """Consecutive runs whose sizes sum to at most `budget`; a larger item goes alone."""
    ends = np.cumsum(sizes)
    cuts = [0]
    while (start := cuts[-1]) < len(sizes):
        limit = ends[start] - sizes[start] + budget
        cuts.append(max(start + 1, int(np.searchsorted(ends, limit, side="right"))))
    return [slice(start, stop) for start, stop in pairwise(cuts)]


def row_batches(table: Table) -> Iterator[table_pb2.RowBatch]:
    return (_row_batch(table.take(rows)) for rows in split_by_size(row_bytes(table)))


def cell_batches(
    cells: Cells, probabilities: Floats | None = None
) -> Iterator[table_pb2.CellBatch]:
    runs = split_by_size(np.full(len(cells), _ADDRESS_BYTES))
    return (_cell_batch(cells, probabilities, run) for run in runs)


def label_batches(labels: Labels) -> Iterator[table_pb2.LabelBatch]:
    runs = split_by_size(text_bytes(labels.values) + _ADDRESS_BYTES)
    return (_label_batch(labels, run) for run in runs)


def repair_batches(repairs: Repairs) -> Iterator[corrector_pb2.RepairBatch]:
    runs = split_by_size(text_bytes(repairs.values) + _ADDRESS_BYTES)
    return (_repair_batch(repairs, run) for run in runs)


def suspect_bytes(suspects: Suspects) -> Ints:
    return text_bytes(suspects.values) + text_bytes(suspects.reasons) + _SUSPECT_BYTES


def suspect_batches(suspects: Suspects) -> Iterator[corrector_pb2.SuspectBatch]:
    return (_suspect_batch(suspects[run]) for run in split_by_size(suspect_bytes(suspects)))


def read_suspects(batch: corrector_pb2.SuspectBatch) -> Suspects:
    kinds = {each.name: getattr(Suspects(), each.name).dtype for each in fields(Suspects)}
    return Suspects(*(np.fromiter(getattr(batch, name), kind) for name, kind in kinds.items()))


def _suspect_batch(suspects: Suspects) -> corrector_pb2.SuspectBatch:
    arrays = {each.name: getattr(suspects, each.name).tolist() for each in fields(Suspects)}
    return corrector_pb2.SuspectBatch(**arrays)


def encode_query(snapshot: Snapshot) -> corrector_pb2.Query:
    """One message, so the caller keeps the snapshot small."""
    return corrector_pb2.Query(
        rows=_row_batch(snapshot.table),
        flagged=_cell_batch(snapshot.flagged, snapshot.flag_probabilities, slice(None)),
        labels=_label_batch(snapshot.labels, slice(None)),
        repairs=_repair_batch(snapshot.repairs, slice(None)),
        suspects=_suspect_batch(snapshot.suspects),
    )


def decode_query(names: Sequence[str], query: corrector_pb2.Query) -> Snapshot:
    builder = SnapshotBuilder(names)
    for batch in (query.rows, query.flagged, query.labels, query.repairs, query.suspects):
        builder.add(batch)
    return builder.build()


def _row_batch(table: Table) -> table_pb2.RowBatch:
    batch = table_pb2.RowBatch()
    for name, column in zip(table.names, table.columns, strict=True):
        try:
            if len(column.values) < len(column.codes):
                batch.columns.add(values=column.values.tolist(), indices=column.codes.tolist())
            else:
                batch.columns.add(values=column.cells().tolist())
        except UnicodeError:
            raise TableError(f"column {name!r} holds text that is not valid Unicode") from None
    return batch


def _cell_batch(cells: Cells, probabilities: Floats | None, run: slice) -> table_pb2.CellBatch:
    return table_pb2.CellBatch(
        rows=cells.rows[run].tolist(),
        columns=cells.columns[run].tolist(),
        probabilities=None if probabilities is None else probabilities[run].tolist(),
    )


def _label_batch(labels: Labels, run: slice) -> table_pb2.LabelBatch:
    return table_pb2.LabelBatch(
        rows=labels.cells.rows[run].tolist(),
        columns=labels.cells.columns[run].tolist(),
        values=labels.values[run].tolist(),
    )


def _repair_batch(repairs: Repairs, run: slice) -> corrector_pb2.RepairBatch:
    return corrector_pb2.RepairBatch(
        rows=repairs.cells.rows[run].tolist(),
        columns=repairs.cells.columns[run].tolist(),
        values=repairs.values[run].tolist(),
        confidences=repairs.confidences[run].tolist(),
    )


class SnapshotBuilder:
    """Gathers batches in any order, and raises `TableError` on anything malformed."""

    def __init__(self, names: Sequence[str], *, keep_rows: bool = True) -> None:
        if not names:
            raise TableError("the table has no columns")
        seen: set[str] = set()
        for name in names:
            if name in seen:
                raise TableError(f"two columns are named {name!r}; give each its own name")
            seen.add(name)
        self._rows = RowDecoder(names, keep=keep_rows)
        self._flagged = table_pb2.CellBatch()
        self._labels = table_pb2.LabelBatch()
        self._repairs = corrector_pb2.RepairBatch()
        self._suspects = corrector_pb2.SuspectBatch()

    @property
    def row_count(self) -> int:
        return self._rows.row_count

    def add(self, batch: Batch) -> None:
        if isinstance(batch, table_pb2.RowBatch):
            self._rows.add(batch)
            return
        if isinstance(batch, table_pb2.CellBatch) and not batch.probabilities:
            certain = [1.0] * len(batch.rows)
            batch = table_pb2.CellBatch(
                rows=batch.rows, columns=batch.columns, probabilities=certain
            )
        if len({len(getattr(batch, field.name)) for field in batch.DESCRIPTOR.fields}) > 1:
            raise TableError(f"the arrays of a {batch.DESCRIPTOR.name} differ in length")
        if isinstance(batch, table_pb2.CellBatch):
            self._flagged.MergeFrom(batch)
        elif isinstance(batch, table_pb2.LabelBatch):
            self._labels.MergeFrom(batch)
        elif isinstance(batch, corrector_pb2.SuspectBatch):
            self._suspects.MergeFrom(batch)
        else:
            self._repairs.MergeFrom(batch)

    def build(self, owner: str | None = None) -> Snapshot:
        """Flagged cells and labels come back in row-major order, each cell once.

        `owner` is as in `RowDecoder.table`.
        """
        table = self._rows.table(owner)
        flagged, probabilities = self._distinct_flags(table)
        confidences = np.array(self._repairs.confidences, np.float64)
        if not np.all((confidences >= 0) & (confidences <= 1)):
            raise TableError("a repair's confidence is not between 0 and 1")
        repaired = _cells(table, self._repairs, "a repair")
        suspects = read_suspects(self._suspects)
        suspects.check(table)
        return Snapshot(
            table,
            flagged,
            self._distinct_labels(table),
            Repairs(repaired, texts(self._repairs.values), confidences),
            probabilities,
            suspects,
        )

    def _distinct_flags(self, table: Table) -> tuple[Cells, Floats | None]:
        """A cell that is listed twice has the higher of its probabilities."""
        cells = _cells(table, self._flagged, "a flagged cell")
        given = np.array(self._flagged.probabilities, np.float64)
        if not np.all((given >= 0) & (given <= 1)):
            raise TableError("a flagged cell's probability is not between 0 and 1")
        keys, group = np.unique(cells.keys(table.shape[1]), return_inverse=True)
        highest = np.zeros(len(keys))
        np.maximum.at(highest, group, given)
        return Cells.of(*np.divmod(keys, table.shape[1])), highest if (highest < 1).any() else None

    def _distinct_labels(self, table: Table) -> Labels:
        cells, values = _cells(table, self._labels, "a label"), texts(self._labels.values)
        keys = cells.keys(table.shape[1])
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        if len(clashes := cells[values != values[first][group]]):
            raise TableError(
                f"row {clashes.rows[0]} of column {table.names[clashes.columns[0]]!r} "
                "has two different labels; keep one"
            )
        return Labels(cells[first], values[first])


def _cells(
    table: Table,
    batch: table_pb2.CellBatch | table_pb2.LabelBatch | corrector_pb2.RepairBatch,
    what: str,
) -> Cells:
    cells = Cells(np.array(batch.rows, np.int64), np.array(batch.columns, np.int64))
    table.check_cells(cells, what)
    return cells
