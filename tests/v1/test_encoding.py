import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.v1 import encoding
from lasrepair.v1.corrector_pb2 import RepairBatch
from lasrepair.v1.snapshot import Labels, Repairs, Snapshot
from lasrepair.v1.table import Cells, Table, TableError, texts
from lasrepair.v1.table_pb2 import CellBatch, ColumnBatch, LabelBatch, RowBatch

quick = settings(derandomize=True, max_examples=60, deadline=None, database=None)
CELL = st.one_of(st.sampled_from(["", "007", "NA", "1.10", "a\0"]), st.text(max_size=5))


def build(names, *batches):
    builder = encoding.SnapshotBuilder(names)
    for batch in batches:
        builder.add(batch)
    return builder.build()


def two_rows():
    return RowBatch(columns=[ColumnBatch(values=["x", "y"])])


@quick
@given(st.lists(st.tuples(CELL, CELL), max_size=12))
def test_any_text_survives_the_wire(rows):
    table = Table.from_rows(["a", "b"], rows)
    assert build(table.names, *encoding.row_batches(table)).table.to_rows() == rows


@quick
@given(st.lists(st.integers(0, 30), max_size=30), st.integers(1, 40))
def test_runs_cover_every_item_in_order_within_the_budget(sizes, budget):
    runs = encoding.split_by_size(np.array(sizes, dtype=int), budget)
    assert [size for run in runs for size in sizes[run]] == sizes
    assert all(sum(sizes[run]) <= budget or len(sizes[run]) == 1 for run in runs)


def test_no_batch_nears_the_message_limit():
    table = Table.from_rows(["a"], [[f"{i}" + "界" * 30_000] for i in range(60)])
    sizes = [batch.ByteSize() for batch in encoding.row_batches(table)]
    assert len(sizes) > 4
    assert max(sizes) < 1.1 * encoding.BATCH_BYTES


def test_a_query_keeps_its_flags_labels_and_repairs_when_rows_are_taken():
    snapshot = Snapshot(
        Table.from_rows(["a"], [["p"], ["q"], ["r"], ["s"]]),
        Cells.of([0, 1, 3], [0, 0, 0]),
        Labels(Cells.of([1], [0]), texts(["Q"])),
        Repairs(Cells.of([0, 3], [0, 0]), texts(["P", "S"]), np.array([0.1, 0.9])),
    )
    query = encoding.decode_query(["a"], encoding.encode_query(snapshot.take(np.array([1, 3]))))
    assert query.labelled_table().to_rows() == [("Q",), ("s",)]
    assert query.pending.rows.tolist() == query.repairs.cells.rows.tolist() == [1]
    assert (query.repairs.values.tolist(), query.repairs.confidences.tolist()) == (["S"], [0.9])


def test_a_cell_flagged_twice_counts_once():
    snapshot = build(["a"], two_rows(), CellBatch(rows=[1, 0, 1], columns=[0, 0, 0]))
    assert snapshot.flagged.rows.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        (RowBatch(), "has 0 columns"),
        (RowBatch(columns=[ColumnBatch(values=["x"], indices=[1])]), "index past the end"),
        (CellBatch(rows=[2], columns=[0]), "names row 2, but the table has 2 rows"),
        (CellBatch(rows=[0], columns=[1]), "names column 1"),
        (CellBatch(rows=[0]), "differ in length"),
        (LabelBatch(rows=[0, 0], columns=[0, 0], values=["p", "q"]), "two different labels"),
        (RepairBatch(rows=[0], columns=[0], values=["p"], confidences=[np.nan]), "confidence"),
    ],
)
def test_a_malformed_batch_is_refused_with_its_cause(batch, message):
    with pytest.raises(TableError, match=message):
        build(["a"], two_rows(), batch)


def test_column_names_must_be_distinct():
    with pytest.raises(TableError, match="two columns are named 'a'"):
        build(["a", "a"])
