import itertools

import pytest

from lasrepair.serving.errors import InvalidInputError, LimitError
from lasrepair.serving.limits import Limits
from lasrepair.serving.upload import Upload
from lasrepair.v1.coordinator_pb2 import SubmitJobRequest as Request

HEADER, END = Request(header={"columns": ["a"]}), Request(end={})


def rows(*values, indices=()):
    return Request(rows={"columns": [{"values": values, "indices": indices}]})


def label(value):
    return Request(labels={"rows": [0], "columns": [0], "values": [value]})


def read(requests, **limits):
    return Upload(requests, Limits(**limits)).snapshot()


def test_parts_come_in_any_order_and_may_reach_the_limits():
    requests = [HEADER, label("éé"), rows("x"), rows("yyyy"), END]
    snapshot = read(requests, max_rows=2, max_columns=1, max_cell_bytes=4)
    assert snapshot.labelled_table().to_rows() == [("éé",), ("yyyy",)]


@pytest.mark.parametrize(
    ("requests", "message"),
    [
        ([], "must start with its header"),
        ([rows("x"), HEADER, END], "must start with its header"),
        ([HEADER, HEADER, END], "second header"),
        ([HEADER, Request(), END], "empty message"),
        ([HEADER, rows("x")], "cut short"),
    ],
)
def test_a_malformed_stream_is_refused(requests, message):
    with pytest.raises(InvalidInputError, match=message):
        read(requests)


@pytest.mark.parametrize(
    ("part", "limit"),
    [
        (rows("x", indices=[0, 0, 0]), "max_rows"),
        (rows("é" * 6), "max_cell_bytes"),
        (label("é" * 6), "max_cell_bytes"),
        (Request(flagged={}), "max_upload_bytes"),
    ],
)
def test_a_limit_ends_an_upload_while_it_streams(part, limit):
    parts = itertools.repeat(part, 1000)
    with pytest.raises(LimitError, match=f"--{limit.replace('_', '-')}"):
        read(itertools.chain([HEADER], parts), **{limit: 10})
    assert len(list(parts)) > 990


def test_a_header_past_the_limits_is_refused():
    with pytest.raises(LimitError, match="more than 1 columns"):
        read([Request(header={"columns": ["a", "b"]})], max_columns=1)
    with pytest.raises(LimitError, match="name is longer"):
        read([Request(header={"columns": ["a" * 70_000]})])
