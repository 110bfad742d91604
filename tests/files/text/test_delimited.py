import codecs
import csv
import gzip
import io
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.errors import InputError
from lasrepair.files import open_table
from tests.files.editing import contents, edit, saved

PLAIN = "id,town,price\n007,Orléans,1.10\nNA,Köln,2.5\n9,Zürich,\n"
TABLE = [
    ("id", "town", "price"),
    ("007", "Orléans", "1.10"),
    ("NA", "Köln", "2.5"),
    ("9", "Zürich", ""),
]
FORMS = {
    "plain": lambda text: text.encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "doubled cr": lambda text: text.replace("\n", "\r\r\n").encode(),
    "no final line break": lambda text: text.rstrip().encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "bars": lambda text: text.replace(",", "|").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "declared": lambda text: ("sep=;\n" + text.replace(",", ";")).encode(),
    "spaced": lambda text: text.replace(",", ", ").encode(),
    "title": lambda text: ("Towns\n" + text).encode(),
    "title with a comma": lambda text: ("Towns, by price\n\n" + text).encode(),
    "padded title": lambda text: ("Towns,,\n,,\n" + text).encode(),
    "group titles": lambda text: (",Place,\n" + text).encode(),
    "comment": lambda text: ("# made in May, by hand\n" + text).encode(),
    "title and semicolons": lambda text: ("Towns, May\n" + text.replace(",", ";")).encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "\n\n  \n")).encode(),
    "short row": lambda text: text.replace(",\n", "\n").encode(),
    "trailing delimiters": lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1).encode(),
    "all quoted": lambda text: ('"' + text.replace(",", '","').replace("\n", '"\n"'))[:-1].encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_the_same_and_keeps_its_form(tmp_path, form):
    path = saved(tmp_path, "t.csv", FORMS[form](PLAIN))
    assert contents(path) == TABLE
    out, _ = edit(path, {(1, "town"): "Genève", (1, "price"): "3.75"})
    assert out.read_bytes() == FORMS[form](PLAIN.replace("Köln,2.5", "Genève,3.75"))


def test_gzip_is_read_and_written(tmp_path):
    out, _ = edit(saved(tmp_path, "t.csv.gz", gzip.compress(PLAIN.encode())), {(2, "id"): "8"})
    assert gzip.decompress(out.read_bytes()).decode() == PLAIN.replace("9,", "8,")


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1251", "\n".join(["Москва,столица России", "Казань,город на Волге", "Омск,в Сибири"])),
        ("cp1250", "Wrocław,miasto nad Odrą\nBiałystok,największe miasto Podlasia\nŁódź,środek\n"),
        ("cp932", "東京,日本の首都です\n大阪,たこ焼きが有名な町\n京都,古いお寺がたくさんある\n"),
    ],
)
def test_a_code_page_is_worked_out_and_named(tmp_path, encoding, text):
    document = open_table(saved(tmp_path, "t.csv", ("a,b\n" + text).encode(encoding)))
    assert document.table.to_rows()[0] == tuple(text.splitlines()[0].split(","))
    assert encoding in document.notes[0]
    assert "--encoding" in document.notes[0]


def test_a_character_with_two_spellings_keeps_its_own(tmp_path):
    data = b"a,b\n\xfb\xfc,1\nx,2\n"
    out, _ = edit(saved(tmp_path, "t.csv", data), {(1, "b"): "3"}, encoding="cp932")
    assert out.read_bytes() == data.replace(b"2", b"3")


def test_a_value_outside_the_encoding_is_unresolved(tmp_path):
    path = saved(tmp_path, "t.csv", PLAIN.encode("cp1252"))
    out, changes = edit(path, {(0, "town"): "Łódź"})
    assert list(changes.statuses) == ["unresolved"]
    assert "cp1252" in changes.reasons[0]
    assert out.read_bytes() == path.read_bytes()


def test_duplicate_and_blank_names_are_told_apart_and_left_in_the_file(tmp_path):
    path = saved(tmp_path, "t.csv", ",a,a,a_2,\n1,2,3,4,5\n")
    assert contents(path)[0] == ("column_1", "a", "a_3", "a_2", "column_5")
    assert edit(path, {(0, "a_3"): "x"})[0].read_text() == ",a,a,a_2,\n1,2,x,4,5\n"


def test_a_header_may_start_as_a_comment_does(tmp_path):
    assert contents(saved(tmp_path, "t.csv", "# id,a,b\n" + "1,2,\n" * 5))[0] == ("# id", "a", "b")


def test_rows_of_blank_cells_count_unless_skipped(tmp_path):
    path = saved(tmp_path, "t.csv", "a,b\n1,2\n,\n3,4\n")
    assert contents(path)[1:] == [("1", "2"), ("", ""), ("3", "4")]
    assert "--skip-empty-rows" in open_table(path).notes[0]
    out, _ = edit(path, {(1, "a"): "x"}, skip_empty_rows=True)
    assert out.read_text() == "a,b\n1,2\n,\nx,4\n"


def test_a_short_row_grows_to_take_a_repair(tmp_path):
    out, _ = edit(saved(tmp_path, "t.csv", "a,b,c\n1,2,3\n4\n"), {(1, "c"): "x"})
    assert out.read_text() == "a,b,c\n1,2,3\n4,,x\n"


def test_tab_separated_text_may_use_quotes_as_plain_characters(tmp_path):
    path = saved(tmp_path, "t.tsv", 'a\tb\n"Big" Joe\t1\n"open\t2\n')
    assert contents(path)[1:] == [('"Big" Joe', "1"), ('"open', "2")]
    assert list(edit(path, {(0, "b"): "x\ty"})[1].statuses) == ["unresolved"]


def test_one_column_is_not_split_at_a_stray_semicolon(tmp_path):
    path = saved(tmp_path, "t.csv", "tags\na;b\nc\nd;e\nf\n")
    assert contents(path) == [("tags",), ("a;b",), ("c",), ("d;e",), ("f",)]


def test_options_settle_the_header_and_the_delimiter(tmp_path):
    path = saved(tmp_path, "t.csv", "made:today\na:b\n1:2\n")
    assert contents(path, delimiter=":", header_line=2) == [("a", "b"), ("1", "2")]


def test_a_cell_of_200_kb_is_read(tmp_path):
    assert contents(saved(tmp_path, "t.csv", f"a,b\n{'x' * 200_000},1\n"))[1][0] == "x" * 200_000


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "it is empty"),
        (b"a,b\n1,2\n3,4\n5,6\n7,8\n1,2,3\n", "line 6 has 3 cells, but the header has 2"),
        (b'a,b\n1,"x\n2,y\n3,"z"\n', "a quote on line 2 is never closed"),
        (b'a,b\n1,2\n3,"x\n', "a quote on line 3 is never closed"),
        (b"a,b;c\n1,2;3\n", "--delimiter"),
        ("a\né\nü\n".encode() + b"\xe9\n", "line 4 is not"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as a plain .xlsx"),
        (bytes(range(32)) * 9, "it is not text"),
    ],
)
def test_a_bad_file_gets_one_line_that_names_the_cause(tmp_path, data, message):
    with pytest.raises(InputError, match=message) as raised:
        open_table(saved(tmp_path, "t.csv", data))
    assert "t.csv" in str(raised.value)
    assert "\n" not in str(raised.value)


CELLS = st.text(' ,;\t|"\r\n=é1.', max_size=6)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.data(), st.integers(1, 4), st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
def test_what_the_csv_module_writes_is_read_and_edited_as_it_would(
    tmp_path_factory, data, width, quoting
):
    rows = data.draw(st.lists(st.lists(CELLS, min_size=width, max_size=width), min_size=1))
    rows = [list("abcd"[:width]), *rows]
    csv.writer(text := io.StringIO(), quoting=quoting).writerows(rows)
    path = saved(tmp_path_factory.getbasetemp(), "random.csv", text.getvalue())
    assert contents(path) == list(map(tuple, rows))
    i, j = data.draw(st.integers(1, len(rows) - 1)), data.draw(st.integers(0, width - 1))
    rows[i][j] = data.draw(CELLS)
    out, _ = edit(path, {(i - 1, rows[0][j]): rows[i][j]})
    assert list(csv.reader(io.StringIO(out.read_bytes().decode(), newline=""))) == rows


def test_reading_a_csv_from_standard_input_imports_nothing_heavy():
    code = (
        "import sys; from lasrepair.files import open_table;"
        "print(open_table('-').table.shape, {'pandas', 'pyarrow', 'openpyxl'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], input=PLAIN.encode(), capture_output=True)
    assert done.stdout.decode().strip() == "(3, 3) set()"
