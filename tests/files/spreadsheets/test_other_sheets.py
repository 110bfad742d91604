"""The forms that are read, and written as xlsx."""

from datetime import date, time
from pathlib import Path
from zipfile import ZipFile

import pytest

from lasrepair.errors import InputError
from lasrepair.files import Outputs, open_table
from tests.files.editing import SAMPLES, contents, edit, saved, seen_by_calamine

CASES = Path(__file__).parents[2] / "cli/cases"
FORMS = [
    CASES / "old-workbook/table.xls",
    CASES / "open-document/table.ods",
    SAMPLES / "web-export.xls",
]


@pytest.mark.parametrize("path", FORMS, ids=lambda path: path.name)
def test_a_form_that_cannot_be_written_is_refused_before_the_work(tmp_path, path):
    document = open_table(path)
    assert document.table.names == ("order", "depot", "city", "status", "qty", "price")
    for out in tmp_path / path.name, tmp_path / "out", "-":
        refusal = pytest.raises(InputError, match=r"cannot write one; name the output \.xlsx or")
        with refusal, Outputs([], table=(out, document)):
            pytest.fail("the work began")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", FORMS[:2], ids=lambda path: path.name)
def test_as_xlsx_all_other_cells_keep_their_values_and_types(tmp_path, path):
    out, _ = edit(saved(tmp_path, path.name, path.read_bytes()), {(3, "city"): "=A1"}, "out.xlsx")
    expected = seen_by_calamine(path)
    expected[4][2] = "=A1"
    assert seen_by_calamine(out) == expected


def ods(folder, *rows):
    names = "".join(
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row{row}</table:table-row>" for row in rows)
    with ZipFile(folder / "t.ods", "w") as archive:
        archive.writestr(
            "content.xml", f'<x{names}><table:table table:name="s">{body}</table:table></x>'
        )
    return folder / "t.ods"


def cell(text="", attributes=""):
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


def typed(kind, field, value):
    return cell("shown", f'office:value-type="{kind}" office:{field}="{value}"')


def test_an_ods_is_read_with_its_types_repeats_merges_and_errors(tmp_path):
    path = ods(
        tmp_path,
        ">" + "".join(map(cell, "abcd")),
        ">"
        + cell('x<text:s text:c="2"/>y', 'table:number-rows-spanned="2"')
        + typed("date", "date-value", "2024-01-02")
        + typed("time", "time-value", "PT01H02M00S")
        + typed("string", "string-value", "").replace("shown", "#DIV/0!"),
        "><table:covered-table-cell/>"
        + typed("percentage", "value", 0.5).replace(">", ' table:number-columns-repeated="2">', 1)
        + typed("boolean", "boolean-value", "true"),
        ' table:number-rows-repeated="1048000">' + cell("", 'table:number-columns-repeated="999"'),
    )
    assert contents(path)[1:] == [
        ("x  y", "2024-01-02", "01:02:00", "#DIV/0!"),
        ("x  y", "0.5", "0.5", "TRUE"),
    ]
    out, _ = edit(path, {(1, "b"): "0.25"}, "out.xlsx")
    assert seen_by_calamine(out)[1:] == [
        ["x  y", date(2024, 1, 2), time(1, 2), "#DIV/0!"],
        ["", 0.25, 0.5, True],
    ]


def test_an_ods_that_repeats_a_cell_without_end_is_refused(tmp_path):
    path = ods(tmp_path, ' table:number-rows-repeated="999999999999">' + cell("x"))
    with pytest.raises(InputError, match="more than 50,000,000 cells"):
        contents(path)


def test_a_web_page_is_read_as_a_browser_shows_it(tmp_path):
    page = """<!DOCTYPE html><meta charset=iso-8859-1><table><tr><td>Export</table>
        <TABLE><tr><th>town<th>note<th>code
        <tr><td rowspan=2> K\xf6ln <td>a &amp;\n <b>b</b><br>c<td>007
        <tr><td>&nbsp;<td>=1<script>x</script><tr><td colspan=2>Bonn<td>\x80</TABLE>"""
    assert contents(saved(tmp_path, "t.xls", page.encode("latin-1"))) == [
        ("town", "note", "code"),
        ("Köln", "a & b\nc", "007"),
        ("Köln", "", "=1"),
        ("Bonn", "", "€"),
    ]


def test_text_under_a_workbooks_name_stays_such_text(tmp_path):
    out, _ = edit(saved(tmp_path, "t.xls", "a\tb\n1\t2\n"), {(0, "b"): "3"})
    assert out.read_text() == "a\tb\n1\t3\n"


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("t.xls", FORMS[0].read_bytes()[:3000], "damaged"),
        ("t.ods", FORMS[1].read_bytes()[:900], "damaged"),
        ("t.xls", b"<html><p>Sign in</p></html>", "no table in it"),
        ("t.xls", b'<?xml version="1.0"?>\n<Workbook>', "plain XML"),
    ],
    ids=["xls", "ods", "page", "xml"],
)
def test_what_cannot_be_read_is_named(tmp_path, name, data, cause):
    with pytest.raises(InputError, match=cause):
        contents(saved(tmp_path, name, data))
