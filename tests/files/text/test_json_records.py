import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.errors import InputError
from tests.files.editing import contents, edit, saved

LINES = (
    '{"id":"007","n":1.10,"ok":true,"tags":[1.0,"é"]}\r\n'
    "\n"
    '{ "n" : 12345678901234567890, "id": "a}\\"", "ok": null }\n'
    '{"id":null,"n":3,"late":"x"}'
)


def test_values_read_as_they_are_written(tmp_path):
    assert contents(saved(tmp_path, "t.jsonl", LINES)) == [
        ("id", "n", "ok", "tags", "late"),
        ("007", "1.10", "true", '[1.0, "é"]', ""),
        ('a}"', "12345678901234567890", "", "", ""),
        ("", "3", "", "", "x"),
    ]


def test_a_repair_takes_its_columns_type_and_moves_no_other_byte(tmp_path):
    edits = {(1, "n"): "2.50", (1, "ok"): "false", (2, "id"): "12", (2, "ok"): "true", (0, "n"): ""}
    out, _ = edit(saved(tmp_path, "t.jsonl", LINES), edits)
    assert out.read_bytes().decode() == (
        '{"id":"007","n":null,"ok":true,"tags":[1.0,"é"]}\r\n'
        "\n"
        '{ "n" : 2.50, "id": "a}\\"", "ok": false }\n'
        '{"id":"12","n":3,"late":"x", "ok": true}'
    )


def test_a_repair_of_another_type_is_unresolved(tmp_path):
    out, changes = edit(saved(tmp_path, "t.jsonl", LINES), {(0, "n"): "007", (0, "tags"): "["})
    assert list(changes.statuses) == ["unresolved"] * 2
    assert changes.reasons[0] == "the column holds numbers, and this value is not one"
    assert out.read_bytes().decode() == LINES


def test_text_among_numbers_is_repaired_to_a_number(tmp_path):
    out, _ = edit(saved(tmp_path, "t", '{"n": 1}\n{"n": "?"}\n{"n": "?"}\n'), {(1, "n"): "2"})
    assert out.read_text().splitlines()[1] == '{"n": 2}'


@pytest.mark.parametrize("line", ["[1]", '{"a": ', "[" * 5000])
def test_a_line_that_is_no_object_is_named(tmp_path, line):
    with pytest.raises(InputError, match="line 2 is not a whole JSON object"):
        contents(saved(tmp_path, "t.jsonl", '{"a": 1}\n' + line))


ARRAY = '\ufeff [\n {"id": "007",\n  "n": 1.10} ,{"n": 2, "deep": [{"n": "]"}]}\n]\n'


def test_an_array_of_objects_is_repaired_and_no_other_byte_moves(tmp_path):
    path = saved(tmp_path, "t.json", ARRAY)
    assert contents(path)[1:] == [("007", "1.10", ""), ("", "2", '[{"n": "]"}]')]
    out, _ = edit(path, {(0, "id"): "008", (1, "n"): "3"})
    assert out.read_bytes().decode() == ARRAY.replace("007", "008").replace('"n": 2', '"n": 3')


def test_a_table_that_is_named_json_becomes_an_array(tmp_path):
    out, _ = edit(saved(tmp_path, "t.csv", "a,b\n1,2\n3,4\n"), {}, "out.json")
    assert json.loads(out.read_text()) == [{"a": "1", "b": "2"}, {"a": "3", "b": "4"}]


@pytest.mark.parametrize("end", [",\n1]", "\n{}]", ",]", "", "] x", ',{"a": '])
def test_an_array_that_holds_anything_else_is_refused(tmp_path, end):
    with pytest.raises(InputError, match="stops being an array of objects"):
        contents(saved(tmp_path, "t.json", '[{"a": 1}' + end))


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("key"), inner),
    max_leaves=4,
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(VALUES, min_size=1, max_size=3), st.sampled_from([None, 2]))
def test_values_of_any_type_that_were_not_repaired_come_back_equal(
    tmp_path_factory, values, indent
):
    rows = [{"any": value, "key": "old"} for value in values]
    path = saved(tmp_path_factory.mktemp("any"), "t.json", json.dumps(rows, indent=indent))
    out, _ = edit(path, {(0, "key"): "new"})
    rows[0]["key"] = "new"
    assert json.loads(out.read_bytes()) == rows
