import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.files import open_table
from lasrepair.files.header import HEADLESS_NOTE
from tests.files.editing import contents, edit, saved, seen_by_calamine

TEXTS = st.text('a\\",;\n ', max_size=5)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.tuples(TEXTS, TEXTS), max_size=4), TEXTS, st.booleans())
def test_quotes_escaped_in_either_way_are_read_and_written(
    tmp_path_factory, rows, new, backslashes
):
    def quoted(text):
        text = (
            text.replace("\\", "\\\\").replace('"', '\\"')
            if backslashes
            else text.replace('"', '""')
        )
        return f'"{text}"'

    rows = [("a", "b"), ("x", "y"), ('24" wide', 'a "b" c'), *rows]
    text = "".join(",".join(map(quoted, row)) + "\n" for row in rows)
    path = saved(tmp_path_factory.mktemp("quotes"), "t.csv", text)
    assert contents(path, delimiter=",", header_line=1) == rows
    out, _ = edit(path, {(0, "b"): new}, delimiter=",", header_line=1)
    assert out.read_bytes().decode() == text.replace('"y"', quoted(new), 1)


def test_an_escaped_quote_is_found_far_down_and_other_backslashes_stay(tmp_path):
    text = "a\tb\n" + "1\tx\n" * 500 + '\\N\t"C:\\temp"\n2\t"size 24\\""\n3\t"y"\n'
    assert contents(saved(tmp_path, "t.tsv", text))[-3:] == [
        ("\\N", "C:\\temp"),
        ("2", 'size 24"'),
        ("3", "y"),
    ]


def test_a_path_that_ends_in_a_backslash_escapes_nothing(tmp_path):
    path = saved(tmp_path, "t.csv", 'a,b\n"C:\\","\\\\host\\"\n"x","y"\n')
    assert contents(path)[1:] == [("C:\\", "\\\\host\\"), ("x", "y")]


def test_without_a_header_the_first_record_is_a_row_and_none_is_added(tmp_path):
    path = saved(tmp_path, "t.csv", "x,1\ny,2,3\n")
    assert contents(path, no_header=True) == [
        ("column_1", "column_2", "column_3"),
        ("x", "1", ""),
        ("y", "2", "3"),
    ]
    assert edit(path, {(0, "column_1"): "z"}, no_header=True)[0].read_text() == "z,1\ny,2,3\n"
    book, _ = edit(path, {}, "t.xlsx", no_header=True)
    out, _ = edit(book, {(0, "column_1"): "z"}, no_header=True)
    assert seen_by_calamine(out) == [["z", "1", ""], ["y", "2", "3"]]
    assert openpyxl.load_workbook(out).active["A1"].value == "z"


@pytest.mark.parametrize(
    ("text", "is_likely"),
    [
        ("A1,Leeds,3.5\nA2,York,12\nA3,Hull,7\n", True),
        ("Ada,red,open\nBo,red,shut\nCy,blue,open\n", True),
        ("id,town,price\nA2,York,12\nA3,Hull,7\n", False),
        ("land,2001,2002,2003\nPeru,1200,1300,1400\n", False),
        ("id,q1,q2\n1,A1,B2\n", False),
        ("name,town\nAda,York\nname,town\nBo,Hull\n", False),
    ],
)
def test_a_header_that_looks_like_a_record_is_pointed_out(tmp_path, text, is_likely):
    notes = open_table(saved(tmp_path, "t.csv", text)).notes
    assert any(HEADLESS_NOTE in note for note in notes) == is_likely
