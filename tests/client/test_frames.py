from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from lasrepair.client import InputError
from lasrepair.client.frame_lists import cells_frame, upload_of
from lasrepair.client.frames import FrameDocument
from lasrepair.files import Changes
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.table import Cells

DAYS = ["2024-01-01", "2024-01-02"]


def write(cells, dtype, value):
    """Repair the first cell to `value`. Gives the column afterwards, and the status."""
    frame = pd.Series(cells, dtype=dtype, index=[7, 7, 3][: len(cells)]).to_frame("a")
    before, document = frame.copy(), FrameDocument(frame)
    old = document.table.to_rows()[0][0]
    change = pb.Change(old=old, value=value, status=pb.CHANGE_STATUS_REPAIRED)
    changes = document.fit(Changes.of([change]))
    repaired = document.repaired(changes)
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_frame_equal(repaired.iloc[1:], frame.iloc[1:])
    return repaired["a"].iloc[0], changes.statuses[0]


@pytest.mark.parametrize(
    ("cells", "dtype", "value", "expected"),
    [
        ([1, 2], "int8", "127", 127),
        ([1, 2**63], "uint64", str(2**64 - 1), 2**64 - 1),
        ([None, 2], "Int64", str(2**53 + 1), 2**53 + 1),
        ([np.nan, 2], "float64", "1.10", 1.1),
        ([1, 2], "float32", "0.1", np.float32(0.1)),
        ([None, 2], "Float64", "3", 3),
        ([True, False], "bool", "false", False),
        ([None, False], "boolean", "true", True),
        (["a", "b"], "str", "007", "007"),
        (["a", None], "string[python]", "NA", "NA"),
        (["a", "b"], object, "1.10", "1.10"),
        ([None, None], object, "x", "x"),
        (["1O", 2, 3], object, "10", 10),
        ([1, "b", "c"], object, "10", "10"),
        ([[1], "b", {}], object, "c", "c"),
        ([Decimal("1.10"), Decimal("2.20")], object, "1.30", Decimal("1.30")),
        ([date(2024, 1, 1)], object, "2024-02-29", date(2024, 2, 29)),
        (["a", "b"], pd.CategoricalDtype(["a", "b", "c"]), "c", "c"),
        (DAYS, "datetime64[ns]", "2024-03-04", pd.Timestamp("2024-03-04")),
        (DAYS, "datetime64[s, UTC]", "2024-03-04 00:00:00Z", pd.Timestamp("2024-03-04", tz="UTC")),
        (DAYS, "period[D]", DAYS[1], pd.Period(DAYS[1])),
        (["1h", "2h"], "timedelta64[s]", "0 days 02:00:00", pd.Timedelta("2h")),
        ([1, 2], "Sparse[int64]", "2", 2),
        ([1, None], pd.ArrowDtype(pa.int16()), "5", 5),
    ],
)
def test_a_repair_takes_its_columns_type(cells, dtype, value, expected):
    got, status = write(cells, dtype, value)
    assert (got, status) == (expected, "repaired")
    assert dtype is not object or type(got) is type(expected)


@pytest.mark.parametrize(
    ("cells", "dtype", "value"),
    [
        ([1, 2], "int8", "128"),
        ([1, 2], "int64", "1.5"),
        ([1, 2], "int64", ""),
        ([1, 2], "float64", "n/a"),
        ([1, 2], "float32", "1e300"),
        ([True, False], "bool", "maybe"),
        ([1, 2], object, "x"),
        (["a", "b"], "category", "c"),
        (DAYS, "datetime64[ns]", "2024-02-30"),
        (DAYS, "period[D]", "soon"),
    ],
)
def test_a_repair_that_does_not_fit_is_unresolved(cells, dtype, value):
    assert write(cells, dtype, value) == (pd.Series(cells, dtype=dtype)[0], "unresolved")


@pytest.mark.parametrize("dtype", ["float64", "Int64", "str", object, "category"])
def test_a_blank_is_a_missing_value(dtype):
    assert pd.isna(write([1, 2], dtype, "")[0])


def test_a_column_that_takes_no_null_takes_no_blank():
    document = FrameDocument(pd.DataFrame({"a": [1]}, dtype="int32[pyarrow]"), not_null=[0])
    blank = pb.Change(old="1", status=pb.CHANGE_STATUS_LABELLED)
    assert document.fit(Changes.of([blank])).statuses.tolist() == ["unresolved"]


def test_cells_read_as_a_person_would_write_them():
    frame = pd.DataFrame({"zip": [10001, np.nan], "text": pd.Series(["a\0", "a"], dtype=object)})
    assert FrameDocument(frame).table.to_rows() == [("10001", "a\0"), ("", "a")]


FRAME = pd.DataFrame({"a": [1.0, 2.0, 3.0], 5: ["x", "y", "z"]}, index=[30, 10, 20])
MASK = pd.DataFrame({"a": [False] * 3, 5: [False, True, False]}, index=FRAME.index)


@pytest.mark.parametrize(
    "errors",
    [
        MASK,
        MASK.sort_index()[[5, "a"]],
        MASK.reset_index(drop=True).astype(int),
        MASK.astype("boolean").mask(~MASK),
        MASK.to_numpy(),
        [(1, 5), (1, 5)],
        pd.DataFrame({"row": ["1"], "column": ["5"], "reason": ["any"]}),
    ],
)
def test_errors_may_be_a_mask_or_a_list(errors):
    flagged = upload_of(FrameDocument(FRAME), errors, None).flagged.cells
    assert (flagged.rows.tolist(), flagged.columns.tolist()) == ([1], [1])


def test_an_empty_list_of_errors_is_not_a_request_to_detect():
    assert len(upload_of(FrameDocument(FRAME), [], None).flagged.cells) == 0


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        (MASK[:2], r"shape \(2, 2\)"),
        (FRAME, "only true and false"),
        ([(30, "a")], "row 30, but the table has 3 rows"),
        ([(-1, "a")], "row -1"),
        ([("first", "a")], "a position"),
        ([(0.5, "a")], "a position"),
        ([(0, "b")], "column 'b'"),
        ("errors.csv", "must be a DataFrame"),
        ([1, 2], "must be a DataFrame"),
    ],
)
def test_bad_errors_are_refused(errors, message):
    with pytest.raises(InputError, match=message):
        upload_of(FrameDocument(FRAME), errors, None)


def test_labels_are_spelled_as_their_column_is():
    labels = upload_of(FrameDocument(FRAME), None, [(0, "a", 5.0), (1, 5, None)]).labels
    assert labels.values.tolist() == ["5", ""]


@pytest.mark.parametrize("columns", [[0, 1], ["a", "a"], ["", " "], [("a", 1), ("a", 2)]])
def test_a_list_of_cells_reads_back_whatever_the_column_labels(columns):
    document = FrameDocument(pd.DataFrame([[1, 2]], columns=pd.Index(columns)))
    listed = cells_frame(document, Cells.of([0], [1]))
    assert upload_of(document, listed, None).flagged.cells.columns.tolist() == [1]
