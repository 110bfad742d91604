import pytest

from lasrepair.client.errors import InputError
from tests.client.files.editing import contents, edit, saved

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
