"""Cells that were not repaired come back equal, as DuckDB's own reader sees them."""

import re
from datetime import datetime

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.errors import InputError
from lasrepair.files import Outputs, open_batches, open_table
from lasrepair.files.parquet import thrift
from lasrepair.files.parquet.chunks import Chunks
from tests.files.editing import SAMPLES, changes_for, contents, edit, saved


def seen(path):
    """The types, and each cell as text."""
    with duckdb.connect() as connection:
        relation = connection.read_parquet(str(path))
        rows = relation.project("COLUMNS(*)::VARCHAR").fetchall()
        return list(map(str, relation.types)), [list(row) for row in rows]


def assert_only_repairs_differ(path, copies):
    """Each (row, source row, column) is repaired to the value that its column has elsewhere."""
    names, *rows = contents(path)
    copies = {(i, j): source for i, source, j in copies if rows[source][j]}
    out, changes = edit(path, {(i, names[j]): rows[source][j] for (i, j), source in copies.items()})
    types, before = seen(path)
    expected = [list(row) for row in before]
    for ((i, j), source), is_written in zip(copies.items(), changes.written, strict=True):
        expected[i][j] = before[source if is_written else i][j]
    assert seen(out) == (types, expected)
    assert pq.ParquetFile(out).schema.equals(pq.ParquetFile(path).schema)
    return {names[j] for j in changes.cells.columns[changes.written]}


def test_every_type_that_duckdb_writes_at_its_extremes(tmp_path):
    path = tmp_path / "t.parquet"
    with duckdb.connect() as connection:
        every = connection.sql("FROM test_all_types()")
        # Arrow refuses DuckDB's arrays of a fixed size, and DuckDB cannot write an empty struct.
        names = [f'"{name}"' for name in every.columns if not re.search("fixed|empty_s", name)]
        every.project(", ".join(names)).write_parquet(str(path))
    repaired = assert_only_repairs_differ(path, [(2, 1, j) for j in range(len(names))])
    assert repaired >= {"bool", "ubigint", "dec_4_1", "dec_18_6", "dec38_10", "varchar", "double"}


def numbers(kind, bits):
    return kind, st.integers(-(2 ** (bits - 1)) + 1, 2 ** (bits - 1) - 2)


MOMENTS = st.datetimes(datetime(1, 1, 2), datetime(9999, 12, 31))
TYPES = [
    numbers(pa.int8(), 8),
    numbers(pa.int64(), 64),
    numbers(pa.timestamp("ns"), 64),
    numbers(pa.duration("ms"), 64),
    (pa.uint32(), st.integers(0, 2**32 - 1)),
    (pa.float32(), st.floats(width=32)),
    (pa.float64(), st.floats()),
    (pa.bool_(), st.booleans()),
    (pa.string(), st.text(max_size=4)),
    (pa.large_binary(), st.binary(max_size=4)),
    (pa.binary(2), st.binary(min_size=2, max_size=2)),
    (pa.dictionary(pa.int8(), pa.string()), st.sampled_from("abc")),
    (pa.decimal128(7, 2), st.decimals(-99_999, 99_999, places=2)),
    (pa.decimal128(30, 0), st.integers(-(10**29), 10**29)),
    (pa.date32(), st.dates()),
    (pa.time64("us"), st.times()),
    (pa.timestamp("us"), MOMENTS),
    (pa.timestamp("ms", "UTC"), MOMENTS),
    (pa.list_(pa.timestamp("us")), st.lists(MOMENTS, max_size=2)),
    (pa.struct({"a": pa.int8(), "b": pa.string()}), st.just({"a": 1, "b": None})),
    (pa.map_(pa.string(), pa.int8()), st.just([("k", 1)])),
]
ROWS = 5
WRITERS = st.fixed_dictionaries(
    {
        "use_deprecated_int96_timestamps": st.booleans(),
        "store_decimal_as_integer": st.booleans(),
        "use_dictionary": st.booleans(),
        "write_page_index": st.booleans(),
        "store_schema": st.booleans(),
        "row_group_size": st.integers(2, ROWS),
        "data_page_version": st.sampled_from(["1.0", "2.0"]),
        "compression": st.sampled_from(["none", "snappy", "gzip", "zstd", "lz4"]),
    }
)
COLUMNS = st.tuples(*(st.lists(st.none() | v, min_size=ROWS, max_size=ROWS) for _, v in TYPES))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(COLUMNS, WRITERS, st.integers(0, ROWS - 1), st.integers(0, ROWS - 1))
def test_any_values_from_any_writer(tmp_path_factory, columns, writer, row, source):
    arrays = [pa.array(values, kind) for values, (kind, _) in zip(columns, TYPES, strict=True)]
    path = tmp_path_factory.mktemp("any") / "t.parquet"
    pq.write_table(pa.table(arrays, [f"c{j}" for j in range(len(arrays))]), path, **writer)
    assert_only_repairs_differ(path, [(row, source, j) for j in range(len(TYPES))])
    with path.open("rb") as stream:
        assert thrift.encode(Chunks.of(stream).footer) in path.read_bytes()


def test_sparks_far_dates_stay_and_can_be_repaired(tmp_path):
    path = saved(tmp_path, "t.parquet", (SAMPLES / "spark-far-dates.parquet").read_bytes())
    assert contents(path)[1][-1].startswith("9999-12-31")
    out, _ = edit(path, {(0, "city"): "Lund", (1, "valid_to"): "1500-01-02 03:04:05.000006"})
    types, rows = seen(path)
    rows[0][10], rows[1][-1] = "Lund", "1500-01-02 03:04:05.000006"
    assert seen(out) == (types, rows)
    assert pq.read_metadata(out).metadata == pq.read_metadata(path).metadata


def test_sparks_lz4_is_written(tmp_path):
    path = saved(tmp_path, "t.parquet", (SAMPLES / "spark-lz4.parquet").read_bytes())
    expected = pq.read_table(path).to_pydict()
    expected["city"][3] = "Lund"
    assert pq.read_table(edit(path, {(3, "city"): "Lund"})[0]).to_pydict() == expected


@pytest.fixture
def folder(tmp_path):
    for i, part in enumerate(["y=1/b.parquet", "y=1/c.parquet", "y=a%2Fb/a.parquet"]):
        (tmp_path / "t" / part).parent.mkdir(parents=True, exist_ok=True)
        rows = pa.table({"n": pa.array(range(10 * i, 10 * i + 3 * (i != 1)), pa.int8())})
        pq.write_table(rows, tmp_path / "t" / part, row_group_size=2)
    for name in "_SUCCESS", "y=1/.b.parquet.crc":
        saved(tmp_path / "t", name, "")
    return tmp_path / "t"


def names_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["out", "out.parquet", "t"])
def test_a_folder_of_parts_comes_back_as_one(folder, name):
    before = names_in(folder)
    out, changes = edit(folder, {(4, "n"): "7", (0, "y"): "2"}, name)
    assert list(changes.statuses) == ["repaired", "unresolved"]
    assert pq.read_table(out).to_pydict() == {
        "n": [0, 1, 2, 20, 7, 22],
        "y": [*"111", *["a/b"] * 3],
    }
    assert contents(out)[-1] == ("22", "a/b")
    assert names_in(out) == before - {"y=1/.b.parquet.crc"}


def test_a_folder_is_streamed_and_plain_parts_can_become_one_file(folder):
    for source, out in (folder, folder.with_name("o")), (folder / "y=1", folder.with_name("o.pq")):
        batches = open_batches(source, rows=1)
        first = next(batches)
        with Outputs([], table=(out, first)) as outputs:
            outputs.write_table(out, first, changes_for(first, {(0, "n"): "9"}))
            for batch in batches:
                outputs.write_table(out, batch, changes_for(batch, {}))
        assert out.is_dir() == (source == folder)
        assert [row[0] for row in contents(out)] == [
            "n",
            "9",
            *(r[0] for r in contents(source)[2:]),
        ]


def test_a_folder_that_is_no_plain_table_is_refused(folder):
    other = folder.with_name("other")
    other.mkdir()
    pq.write_table(pa.table({"x": [1]}), other / "mine.parquet")
    with pytest.raises(InputError, match="holds another table"):
        edit(folder, {}, "other")
    pq.write_table(pa.table({"x": ["1"]}), other / "more.parquet")
    with pytest.raises(InputError, match="differ in their columns or types"):
        open_table(other)
    (folder / "_delta_log").mkdir()
    with pytest.raises(InputError, match="a Delta table"):
        open_table(folder)
