from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lasrepair.errors import InputError
from tests.files.editing import contents, edit, saved

COLUMNS = {
    "text": pa.array(["007", "", None]),
    "view": pa.array(["a", "b", None], pa.string_view()),
    "small": pa.array([1, 2, None], pa.int8()),
    "big": pa.array([2**63 - 1, 2, None]),
    "float": pa.array([1.1, 2.0, None], pa.float32()),
    "money": pa.array([Decimal("1.10"), Decimal("2.00"), None], pa.decimal128(5, 2)),
    "flag": pa.array([True, False, None]),
    "day": pa.array([date(2024, 1, 2), date(2024, 3, 4), None]),
    "clock": pa.array([time(1, 2), time(3, 4), None]),
    "moment": pa.array(
        [datetime(2024, 1, 2, 3, tzinfo=UTC), datetime(2024, 7, 2, tzinfo=UTC), None],
        pa.timestamp("ms", "Europe/Paris"),
    ),
    "span": pa.array([timedelta(1), timedelta(2), None]),
    "rank": pa.DictionaryArray.from_arrays(
        pa.array([1, 0, None], pa.int8()), ["low", "high"], ordered=True
    ),
    "kind": pa.array(["x", "y", None]).dictionary_encode(),
    "list": pa.array([[1], [2, 3], None]),
    "bytes": pa.array([b"\xff", b"a", None]),
}


@pytest.fixture
def path(tmp_path):
    data = pa.table(COLUMNS).append_column(pa.field("key", pa.int64(), False), [[1, 2, 3]])
    data = data.replace_schema_metadata({"made by": "a test"})
    pq.write_table(data, tmp_path / "t.parquet", compression="zstd")
    return tmp_path / "t.parquet"


def test_values_read_as_text_and_nulls_as_blanks(path):
    _, first, _, last = contents(path)
    assert first[:8] == ("007", "a", "1", str(2**63 - 1), "1.1", "1.10", "true", "2024-01-02")
    assert set(last[:-1]) == {""}


@pytest.mark.parametrize(
    "name", [name for name in COLUMNS if name not in ("list", "bytes", "span")]
)
def test_a_repair_keeps_the_schema_and_the_other_cells(path, name):
    names, first, *_ = contents(path)
    out, changes = edit(path, {(1, name): first[names.index(name)]})
    assert list(changes.statuses) == ["repaired"]
    before, after = pq.read_table(path), pq.read_table(out)
    assert after.schema.equals(before.schema, check_metadata=True)
    expected = before.to_pydict()
    expected[name][1] = expected[name][0]
    assert after.to_pydict() == expected
    assert pq.read_metadata(out).row_group(0).column(0).compression == "ZSTD"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("small", "300"),
        ("small", "1.5"),
        ("small", "007"),
        ("float", "1e60"),
        ("money", "1.234"),
        ("flag", "maybe"),
        ("day", "2024-02-30"),
        ("rank", "middle"),
        ("list", "[4]"),
        ("span", "3"),
        ("key", ""),
    ],
)
def test_a_repair_that_does_not_fit_is_unresolved(path, name, value):
    out, changes = edit(path, {(0, name): value})
    assert list(changes.statuses) == ["unresolved"]
    assert pq.read_table(out).to_pydict() == pq.read_table(path).to_pydict()


def test_a_change_shows_the_value_as_it_is_stored(path):
    edits = {(2, "small"): "3.0", (2, "money"): "4", (0, "day"): "", (2, "kind"): "z"}
    out, changes = edit(path, edits | {(2, "rank"): "low"})
    assert list(changes.values) == ["3", "4.00", "", "z", "low"]
    after = pq.read_table(out)
    assert after["day"][0].as_py() is None
    assert after["kind"].to_pylist() == ["x", "y", "z"]
    assert after["rank"].chunk(0).dictionary.to_pylist() == ["low", "high"]


def test_a_file_cut_short_is_refused(path):
    with pytest.raises(InputError, match="damaged"):
        contents(saved(path.parent, "cut.parquet", path.read_bytes()[:-20]))
