import csv

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.errors import InputError
from lasrepair.files import Outputs, open_table, read_errors, read_labels
from lasrepair.files.formulas import guard, unguard
from tests.files.editing import changes_for, saved

FORMULAS = ["=1+1", "+1+1", "-2+A1", "@SUM(A1)", "\t=A1", "=cmd|' /c x'!A0", "'=1"]
PLAIN = ["-1", "-3.5", "+44 20", "+1 (555) 010-0100", "-1e5", "-4 kg", "-", "@ann", "'tis", "007"]


@pytest.fixture
def document(tmp_path):
    return open_table(saved(tmp_path, "t.csv", "id,Town\n" + "1,a\n" * 3))


@pytest.mark.parametrize(
    "text",
    [
        "row,column\n2,id\n0,Town\n2,id\n",
        "\ufeffColumn ; ROW\r\ntown;0,0\r\n;\r\nid;2\r\n",
        "My list\n\nrow,column,note\n0.0,Town,odd\n 2E+00 ,id\n",
        "id,Town\nFalse,True\n0,0\nTRUE,\n",
        "Town,id\n1,0\n0,0\n0,1\n",
        '{"row": 0, "column": "Town"}\n{"row": 2, "column": "id"}\n',
    ],
)
def test_errors_are_read_from_a_list_or_a_mask(tmp_path, document, text):
    cells = read_errors(saved(tmp_path, "errors", text), document).cells
    assert (list(cells.rows), list(cells.columns)) == ([0, 2], [1, 0])


@pytest.mark.parametrize(
    "text",
    [
        "row,column,probability\n2,id,0.25\n0,Town,\n2,id,0.5\n2,id,0\n",
        "row;column;Probability\n2;id;0,5\n0;Town;1,0\n",
        'row,column,probability\n2,id," 0,5"\n0,Town,NaN\n0,Town,0.1\n',
        '{"row": 2, "column": "id", "probability": 5e-1}\n{"row": 0, "column": "Town"}\n',
    ],
)
def test_a_list_may_give_probabilities(tmp_path, document, text):
    flags = read_errors(saved(tmp_path, "errors", text), document)
    assert (list(flags.cells.rows), list(flags.probabilities)) == ([0, 2], [1, 0.5])


def test_a_mask_gives_none_even_for_a_column_of_that_name(tmp_path):
    document = open_table(saved(tmp_path, "t.csv", "id,probability\n1,0.5\n"))
    flags = read_errors(saved(tmp_path, "e.csv", "id,probability\n1,0\n"), document)
    assert (len(flags.cells), flags.probabilities) == (1, None)


def test_a_mask_need_not_cover_the_empty_margins_of_a_table(tmp_path):
    document = open_table(saved(tmp_path, "t.csv", "a,b,\n1,2,\n,,\n"))
    assert list(read_errors(saved(tmp_path, "e.csv", "a,b\n0,1\n"), document).cells.columns) == [1]


def test_labels_in_a_code_page_are_read_in_the_tables_alphabet(tmp_path):
    document = open_table(saved(tmp_path, "t.csv", "town\nPřerov\nPrerov\n"))
    path = saved(tmp_path, "l.csv", "row,column,value\n1,town,Přerov\n".encode("cp1250"))
    assert list(read_labels(path, document).values) == ["Přerov"]
    assert "cp1250" in document.notes[0]


@pytest.mark.parametrize("text", ["row,column\n", "row,column,probability\n"])
def test_a_list_may_be_empty(tmp_path, document, text):
    assert len(read_errors(saved(tmp_path, "e.csv", text), document).cells) == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("row,column\n3,id\n", "names row 3, but the table has 3 rows"),
        ("row,column\n-1,id\n", "names row -1"),
        ("row,column\n1.5,id\n", "'1.5' is not a row number"),
        ("row;column\n1,000;id\n", "is not a row number"),
        ("row,column\n0,city\n", "no column 'city'; it has 'id', 'Town'"),
        ("id,Town\n0,1\n", "must have the same shape"),
        ("line,field\n0,id\n", "must have the columns row,column"),
        ("row,column,old\n0,id,7\n", "not those of this table"),
        ("row,column,probability\n0,id,1\n2,id,1.01\n", r"row 2 of column 'id' .* '1\.01'"),
        ("row;column;probability\n0;id;-0,5\n", r"e\.csv: .* probability '-0,5'"),
        ("row,column,probability\n0,id,likely\n", "'likely'; write a number from 0 to 1"),
    ],
)
def test_a_bad_errors_file_is_refused(tmp_path, document, text, message):
    with pytest.raises(InputError, match=message):
        read_errors(saved(tmp_path, "e.csv", text), document)


@pytest.mark.parametrize("name", ["c.csv", "c.tsv.gz", "c.xlsx", "c.jsonl", "c.parquet"])
def test_a_changes_file_reads_back_unchanged_as_labels(tmp_path, name):
    values = [*FORMULAS, *PLAIN, "", 'a,"b\nc']
    document = open_table(saved(tmp_path, "t.csv", "=id\n" + "1\n" * len(values)))
    changes = changes_for(document, {(i, "=id"): value for i, value in enumerate(values)})
    with Outputs([tmp_path / name]) as outputs:
        outputs.write_changes(tmp_path / name, document, changes)
    assert list(read_labels(tmp_path / name, document).values) == values
    if name == "c.csv":
        with (tmp_path / name).open(newline="") as file:
            written = [line["value"] for line in csv.DictReader(file)]
        assert written[:-2] == ["'" + formula for formula in FORMULAS] + PLAIN
    if name == "c.xlsx":
        sheet = openpyxl.load_workbook(tmp_path / name).active
        assert "f" not in {cell.data_type for row in sheet for cell in row}


@settings(derandomize=True)
@given(st.text("'=+-@ \t1a(", max_size=6))
def test_the_guard_can_always_be_taken_off(value):
    assert unguard(guard(value)) == value
    assert not guard(value).lstrip().startswith("=")


def test_lists_spell_decimal_commas_as_the_table_does(tmp_path):
    document = open_table(saved(tmp_path, "t.csv", "a;b\nx;1,5\ny;2,5\n"))
    with Outputs([tmp_path / "c.csv"]) as outputs:
        outputs.write_changes(
            tmp_path / "c.csv", document, changes_for(document, {(0, "b"): "3.5"})
        )
    assert (tmp_path / "c.csv").read_text().splitlines()[1] == '0,b,"1,5","3,5",0.9,repaired,why'
    for path in (tmp_path / "c.csv", saved(tmp_path, "l.csv", "row;column;value\n0;b;3,5\n")):
        assert list(read_labels(path, document).values) == ["3.5"]
