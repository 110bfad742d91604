from datetime import datetime, timedelta
from zipfile import ZipFile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Font

from lasrepair.errors import InputError
from lasrepair.files import Outputs, open_table
from lasrepair.files.spreadsheets.sheet_escapes import escaped, unescaped
from tests.files.editing import SAMPLES, changes_for, contents, edit, saved, seen_by_calamine

ROWS = {
    3: ["id", "town", "price", "day", "paid", "twice"],
    4: ["007", "Köln", 1.5, datetime(2024, 1, 2), True, "=D4*2"],
    5: ["008", "Kolm", 2, "soon", False, "=D5*2"],
    7: ["009", None, None, datetime(2024, 3, 4, 5, 6), True, 6],
}


@pytest.fixture
def path(tmp_path):
    """The table starts at B3 of the second sheet, under a title, and has an empty row."""
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Orders")
    sheet["B1"] = "Orders of May"
    for number, row in ROWS.items():
        for column, value in enumerate(row, 2):
            sheet.cell(number, column, value)
    sheet["C5"].font = Font(bold=True)
    sheet["D5"].number_format = "0.00"
    chart = BarChart()
    chart.add_data(Reference(sheet, 4, 4, 4, 7))
    sheet.add_chart(chart, "J2")
    book.create_sheet("Totals")["A1"] = "=SUM(Orders!D4:D7)"
    book.save(tmp_path / "t.xlsx")
    return tmp_path / "t.xlsx"


def test_the_table_is_found_and_read_as_text(path):
    assert contents(path) == [
        ("id", "town", "price", "day", "paid", "twice"),
        ("007", "Köln", "1.5", "2024-01-02", "TRUE", ""),
        ("008", "Kolm", "2", "soon", "FALSE", ""),
        ("009", "", "", "2024-03-04 05:06:00", "TRUE", "6"),
    ]
    assert "sheet 'Orders' was read" in open_table(path).notes[0]


def test_repairs_take_their_columns_type_and_keep_their_cells_format(path):
    edits = {(1, "town"): " <Köln> ", (1, "price"): "2.50", (1, "day"): "2024-02-03"}
    edits |= {(1, "paid"): "TRUE", (2, "id"): "12", (2, "price"): "4", (0, "town"): ""}
    out, changes = edit(path, edits)
    assert list(open_table(out).table.at(changes.cells)) == list(changes.values)
    sheet = openpyxl.load_workbook(out)["Orders"]
    repaired = [" <Köln> ", 2.5, datetime(2024, 2, 3), True, "=D5*2"]
    assert [cell.value for cell in sheet[5][2:7]] == repaired
    assert [sheet[place].value for place in ("B7", "D7", "C4")] == ["12", 4, None]
    assert sheet["C5"].font.bold
    assert sheet["D5"].number_format == "0.00"


def test_other_sheets_charts_and_styles_keep_their_bytes(path):
    out, _ = edit(path, {(1, "town"): "Köln"})
    with ZipFile(path) as before, ZipFile(out) as after:
        assert after.namelist() == before.namelist()
        differing = {name for name in after.namelist() if after.read(name) != before.read(name)}
    assert differing <= {"xl/worksheets/sheet2.xml", "xl/workbook.xml"}
    assert openpyxl.load_workbook(out).calculation.fullCalcOnLoad


def test_the_user_is_told_that_formulas_are_not_recalculated(path):
    document, out = open_table(path), path.with_name("out.xlsx")
    with Outputs([out]) as outputs:
        outputs.write_table(out, document, changes_for(document, {(0, "price"): "9"}))
    assert "formulas keep their old results" in document.notes[-1]


def test_a_value_that_starts_with_an_equals_sign_stays_text(path):
    out, _ = edit(path, {(1, "town"): "=1+1"})
    cell = openpyxl.load_workbook(out)["Orders"]["C5"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize(
    ("cell", "value", "reason"),
    [
        ((0, "twice"), "3", "holds a formula"),
        ((0, "price"), "cheap", "holds numbers"),
        ((0, "price"), "007", "holds numbers"),
        ((0, "town"), "a" * 40_000, "cannot hold"),
    ],
    ids=["formula", "word", "leading zero", "too long"],
)
def test_what_a_cell_cannot_take_is_unresolved(path, cell, value, reason):
    out, changes = edit(path, {cell: value})
    assert changes.statuses[0] == "unresolved"
    assert reason in changes.reasons[0]
    assert out.read_bytes() == path.read_bytes()


def test_a_lone_columns_blank_cell_is_a_row_and_can_be_filled(tmp_path):
    book = openpyxl.Workbook()
    for place in ("A1", "A2", "A4"):
        book.active[place] = "x"
    book.save(tmp_path / "t.xlsx")
    out, _ = edit(tmp_path / "t.xlsx", {(1, "x"): "y"})
    assert contents(out) == [("x",), ("x",), ("y",), ("x",)]


@pytest.fixture
def merged(path):
    book = openpyxl.load_workbook(path)
    book["Orders"].merge_cells("C5:C7")
    book["Orders"].merge_cells("D4:E4")
    book.save(path)
    return path


def test_a_label_merged_down_belongs_to_each_of_its_rows(merged):
    assert [row[1:4] for row in contents(merged)[1:]] == [
        ("Köln", "1.5", ""),
        ("Kolm", "2", "soon"),
        ("Kolm", "", "2024-03-04 05:06:00"),
    ]


def test_a_merged_label_is_repaired_for_all_of_its_rows_or_none(merged):
    out, changes = edit(merged, {(1, "town"): "Köln", (2, "town"): "Köln"})
    assert set(changes.statuses) == {"repaired"}
    assert [row[1] for row in contents(out)[1:]] == ["Köln"] * 3
    assert "C5:C7" in openpyxl.load_workbook(out)["Orders"].merged_cells
    for edits in {(1, "town"): "Köln"}, {(1, "town"): "A", (2, "town"): "B"}, {(0, "day"): "x"}:
        out, changes = edit(merged, edits)
        assert set(changes.statuses) == {"unresolved"} and "merged" in changes.reasons[0]


@pytest.mark.parametrize("name", ["escapes.xlsx", "strict.xlsx"])
def test_escapes_are_read_and_written_as_excel_does(tmp_path, name):
    path = saved(tmp_path, name, (SAMPLES / name).read_bytes())
    assert contents(path)[1][-2:] == ("1 High St\r\nLeeds", "First_x0020_Name")
    out, _ = edit(path, {(1, "addr"): "a\r\nb\x01", (1, "sp"): "Last_x0020_Name"})
    expected = seen_by_calamine(path)
    expected[2][-2:] = "a\r\nb\x01", "Last_x0020_Name"
    assert seen_by_calamine(out) == expected
    assert contents(out)[2][-2:] == ("a\r\nb\x01", "Last_x0020_Name")


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(["_", "x", "0041", "_x005F_", "_xD83D", "\r", "\0", "é"])))
def test_any_text_survives_its_escapes(pieces):
    text = "".join(pieces)
    assert unescaped(escaped(text)) == text and "\0" not in escaped(text)


CELLS = [
    st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=8),
    st.integers(-(10**14), 10**14),
    st.floats(allow_nan=False, allow_infinity=False, min_value=-1e300, max_value=1e300),
    st.booleans(),
    st.datetimes(datetime(1901, 1, 1)),
    st.times(),
    st.timedeltas(timedelta(0), timedelta(999)),
]


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.tuples(*(st.none() | cell for cell in CELLS)), min_size=1, max_size=4))
def test_cells_of_any_type_that_were_not_repaired_come_back_equal(tmp_path_factory, rows):
    book, path = openpyxl.Workbook(), tmp_path_factory.mktemp("any") / "t.xlsx"
    for row in [list("abcdefgh"), *(["old", *row] for row in rows)]:
        book.active.append(row)
    book.save(path)
    expected = seen_by_calamine(path)
    expected[1][0] = "new"
    assert seen_by_calamine(edit(path, {(0, "a"): "new"}, header_line=1)[0]) == expected


def test_a_wrong_sheet_or_a_damaged_workbook_is_refused(path):
    with pytest.raises(InputError, match="no sheet 'May'; it has 'Sheet', 'Orders', 'Totals'"):
        contents(path, sheet="May")
    with pytest.raises(InputError, match="damaged"):
        contents(saved(path.parent, "cut.xlsx", path.read_bytes()[:900]))
