"""The report, in Chromium."""

import numpy as np
import pytest
from click.testing import CliRunner

from lasrepair.cli.apply import apply
from lasrepair.files import Document, open_table, read_labels
from lasrepair.report import notebook_html, report_html
from lasrepair.v1.coordinator_pb2 import JobSummary
from lasrepair.v1.table import Table
from tests.files.editing import changes_for, contents, saved
from tests.report.reading import download, press, rows, texts

MARKUP = "</script><!--<b id=made>$title</b><img src=x onerror=document.title=1>"
TABLE = "zip,town\n50667,Kxln\n53111,\n89073,Ulm\n24103,Kiel!\n"
SUMMARY = JobSummary(
    instruction={"contexts": [{}, {"columns": [{"column": 0, "score": 0.9, "parent": 1}]}]},
    iterations=[{"changed_cells": 4, "mean_confidence": 0.5}, {"weight_change": 0.0004}],
    converged=True,
)


@pytest.fixture
def page(show, tmp_path):
    document = open_table(saved(tmp_path, "t.csv", TABLE))
    edits = {(0, "town"): "Köln", (1, "town"): "Bonn", (2, "zip"): "89075", (3, "town"): "Kiel"}
    changes = changes_for(document, edits)
    changes.confidences[:] = [0.99, 0.3, 0.6, 0.9]
    changes.statuses[1] = "unresolved"
    return show(report_html(document, changes, SUMMARY, "t.csv"))


def test_it_shows_totals_differences_influence_and_convergence(page):
    assert texts(page, "#totals dd") == ["4", "2", "3", "0", "1"]
    assert texts(page, "#by-column td") == ["town", "", "2", "1", "zip", "", "1", "0"]
    assert (texts(page, "#changes del"), texts(page, "#changes ins")) == (
        ["x", "3", "!"],
        ["ö", "Bonn", "5"],
    )
    assert texts(page, ".reason")[0] == "whyzip: 50667"
    assert texts(page, "#graph path") == ["zip → town: 0.9"]
    assert texts(page, "#loop-caption") == ["Converged after 2 passes."]


def test_screenings_come_before_the_passes_and_need_none(show):
    document = Document(Table.from_rows(["a"], [["1"]]))
    changes = changes_for(document, {(0, "a"): "2"})
    summary = JobSummary(screenings=[{"changed_cells": 9}, {"mean_confidence": float("nan")}])
    page = show(report_html(document, changes, summary, "t"))
    assert texts(page, "#loop-caption") == ["Stopped after 2 screenings of the whole table."]
    assert texts(page, "#graph-caption") == ["No context to show."]
    summary.iterations.add()
    page = show(report_html(document, changes, summary, "t"))
    assert texts(page, "#loop td:first-child") == ["Screening 1", "Screening 2", "Pass 1"]


def test_error_rates_are_shown_by_column_and_type_if_there_are_any(page, show):
    assert page.get_by_text("Estimated error rates").is_hidden()
    document = Document(Table.from_rows(["a", "b", "c"], [["1", "2", "3"]]))
    rates = [(0, "typo", 0.00042), (2, "typo", 0.02), (2, "case", 0.1)]
    summary = JobSummary(
        error_rates=[{"column": c, "error_type": t, "rate": r} for c, t, r in rates]
    )
    show(report_html(document, changes_for(document, {}), summary, "t"))
    assert page.locator("#rates").inner_text().split() == (
        ["c", "12%", "case", "10%,", "typo", "2%", "a", "0.042%", "typo", "0.042%"]
    )


def test_a_reader_can_filter_and_sort(page):
    page.click("[data-sort=confidence]")
    assert rows(page) == ["1", "2", "3", "0"]
    page.click("[data-sort=value]")
    page.click("[data-sort=value]")
    assert rows(page) == ["0", "3", "1", "2"]
    page.click("#by-column >> text=town")
    assert rows(page) == ["0", "3", "1"]
    page.fill("#least", "90")
    assert rows(page) == ["0", "3"]
    page.fill("#search", "KIEL")
    assert rows(page) == ["3"]
    page.select_option("#status", "unresolved")
    assert texts(page, "#showing") == ["No change matches."]


def test_a_review_downloads_as_changes_to_apply_and_as_labels(page, tmp_path):
    press(page, 1, "Accept")
    press(page, 2, "Reject")
    press(page, 3, "Edit")
    page.keyboard.type('=A1,"é"\n')
    page.click("#reject-all")
    page.click("#undo")
    assert texts(page, ".status") == ["repaired", "accepted", "rejected", "edited"]

    table, listing = tmp_path / "t.csv", download(page, "changes", tmp_path)
    assert contents(listing)[4][3] == '\'=A1,"é"'
    labels = read_labels(download(page, "labels", tmp_path), open_table(table))
    assert list(labels.values) == ["Bonn", "89073", '=A1,"é"']
    CliRunner().invoke(apply, [str(table), "--changes", str(listing), "--in-place"])
    assert table.read_text() == 'zip,town\n50667,Köln\n53111,Bonn\n89073,Ulm\n24103,"=A1,""é"""\n'


def test_markup_stays_text_everywhere(show):
    document = Document(Table.from_rows([MARKUP + "1", MARKUP], [[MARKUP, MARKUP]]))
    changes = changes_for(document, {(0, MARKUP): MARKUP + "<i>"})
    changes.reasons[0] = MARKUP
    summary = JobSummary(
        instruction=SUMMARY.instruction,
        notes=[MARKUP],
        error_rates=[{"error_type": MARKUP, "rate": 1}],
    )
    page = show(report_html(document, changes, summary, MARKUP))
    assert texts(page, "h1, #notes li, .name, .before") == [MARKUP] * 4
    page.click(".opener")
    assert texts(page, ".group-column, .opened .before") == [MARKUP] * 2
    assert MARKUP in texts(page, "#rates .quiet")[0]
    assert not page.locator("#made, img").count()
    page = show("<meta charset=utf-8>" + notebook_html(document.table.names, changes))
    assert texts(page, "td")[1:4] == [MARKUP, MARKUP, MARKUP + "<i>"]
    assert not page.locator("#made, img").count()


def test_a_long_cell_shows_the_part_that_differs(show):
    old = "a" * 50_000 + "x" + "b" * 50_000
    document = Document(Table.from_rows(["text"], [[old]]))
    changes = changes_for(document, {(0, "text"): old.replace("x", "y")})
    page = show(report_html(document, changes, JobSummary(), "t"))
    assert texts(page, ".after") == [f"…{'a' * 40}y{'b' * 40}…"]


def test_no_changes_make_a_report_too(show):
    document = Document(Table.from_rows(["a"], [["1"]]))
    page = show(report_html(document, changes_for(document, {}), JobSummary(), "t"))
    assert texts(page, "#showing") == ["No cell was flagged, so nothing changed."]


def test_of_50000_changes_one_page_is_drawn_and_all_are_downloaded(show, tmp_path):
    document = Document(Table.from_rows(["a"], [[f"old {i}"] for i in range(50_000)]))
    changes = changes_for(document, {(i, "a"): f"new {i}" for i in range(50_000)})
    changes.confidences[:] = np.linspace(1, 0, 50_000)
    page = show(report_html(document, changes, JobSummary(), "t"))
    page.click("#next")
    assert rows(page) == [str(i) for i in range(100, 200)]
    page.fill("#search", "new 49999")
    assert rows(page) == ["49999"]
    assert len(contents(download(page, "changes", tmp_path))) == 50_001
