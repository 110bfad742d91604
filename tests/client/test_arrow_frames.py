from datetime import date

import duckdb
import polars as pl
import pyarrow as pa
import pytest
from polars.testing import assert_frame_equal

from lasrepair.client import evaluate
from lasrepair.client.frames import document_of
from tests.client.shipments import SMALL, SMALL_CLEAN, SMALL_ERRORS
from tests.files.editing import changes_for
from tests.files.parquet.test_parquet import COLUMNS


class Stream:
    """Offers the interface, and nothing else."""

    def __init__(self, table):
        self.__arrow_c_stream__ = table.__arrow_c_stream__


KINDS = {
    "table": lambda table: table,
    "batch": lambda table: table.to_batches()[0],
    "reader": lambda table: table.to_reader(),
    "polars": pl.from_arrow,
    "lazy": lambda table: pl.from_arrow(table).lazy(),
    "duckdb": lambda table: duckdb.from_arrow(table),
    "other": Stream,
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_comes_back_repaired_and_as_its_own_kind(client, kind):
    def made(frame):
        return KINDS[kind](pa.Table.from_pandas(frame))

    given = made(SMALL)
    result = client.repair(given, errors=pl.from_pandas(SMALL_ERRORS))
    assert type(result.table) is type(given)
    assert evaluate(dirty=SMALL, clean=made(SMALL_CLEAN), repaired=result.table).f1 == 1


def copied(table, rows=(1, 0)):
    """With the text of one row put into another, in each column that takes it."""
    document = document_of(table)
    edits = zip(document.table.names, document.table.to_rows()[rows[1]], strict=True)
    changes = document.fit(changes_for(document, {(rows[0], name): text for name, text in edits}))
    return document.repaired(changes), set(changes.cells.columns[changes.written].tolist())


def test_every_arrow_type_keeps_its_schema_and_its_other_cells():
    table = pa.table(COLUMNS, metadata={"made by": "a test"})
    repaired, columns = copied(table)
    assert repaired.schema.equals(table.schema, check_metadata=True)
    assert len(columns) == len(COLUMNS) - 3
    for j, column in enumerate(table.columns):
        first, second, last = column.to_pylist()
        assert repaired[j].to_pylist() == [first, first if j in columns else second, last]


def test_polars_keeps_its_own_types():
    frame = pl.DataFrame(
        [
            pl.Series("kind", ["a", "b"], pl.Categorical),
            pl.Series("rank", ["low", "high"], pl.Enum(["low", "high", "top"])),
            pl.Series("day", [date(9999, 12, 31), None]),
            pl.Series("huge", [2**100, 1], pl.Int128),
        ]
    )
    repaired, _ = copied(frame)
    assert_frame_equal(repaired, frame[[0, 0]].with_columns(frame["huge"]))
    document = document_of(frame)
    edits = {(0, "kind"): "new", (0, "rank"): "top", (1, "rank"): "new"}
    changes = document.fit(changes_for(document, edits))
    assert document.repaired(changes).select("kind", "rank").rows() == [
        ("new", "top"),
        ("b", "high"),
    ]


def test_every_duckdb_type_comes_back_equal_on_the_same_connection():
    connection = duckdb.connect()
    every = connection.sql("FROM test_all_types()")
    names = [name for name in every.columns if name not in ("variant", "empty_struct", "tuple")]
    relation = every.project(", ".join(f'"{name}"' for name in names))
    repaired, columns = copied(relation, (2, 0))
    assert (repaired.columns, repaired.types) == (relation.columns, relation.types)
    assert {names[j] for j in columns} >= {"int", "hugeint", "uuid", "small_enum", "time_tz"}
    first, second, last = relation.project("COLUMNS(*)::VARCHAR").fetchall()
    last = tuple(first[j] if j in columns else None for j in range(len(names)))
    assert connection.sql("SELECT COLUMNS(*)::VARCHAR FROM repaired").fetchall() == [
        first,
        second,
        last,
    ]


def test_what_is_no_table_is_named_in_full():
    with pytest.raises(TypeError, match=r"Arrow stream interface, not builtins\.dict"):
        document_of({"a": [1]})
