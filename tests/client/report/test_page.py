"""The report, in Chromium."""

import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from lasrepair.cli.apply import apply
from lasrepair.client.files import Document, open_table, read_labels
from lasrepair.client.report import notebook_html, report_html
from lasrepair.v1.coordinator_pb2 import JobSummary
from lasrepair.v1.table import Table
from tests.client.files.editing import changes_for, contents, saved

playwright = pytest.importorskip("playwright.sync_api", reason="needs the integration extra")
CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the PATH")

MARKUP = "</script><!--<b id=made>$title</b><img src=x onerror=document.title=1>"
TABLE = "zip,town\n50667,Kxln\n53111,\n89073,Ulm\n24103,Kiel!\n"
SUMMARY = JobSummary(
    instruction={"contexts": [{}, {"columns": [{"column": 0, "score": 0.9, "parent": 1}]}]},
    iterations=[{"changed_cells": 4, "mean_confidence": 0.5}, {"weight_change": 0.0004}],
    converged=True,
)


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page. The test fails if it logs an error or asks for anything but itself."""
    page, trouble = browser.new_page(), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: trouble.append(message.text))
    page.on("request", lambda r: r.url.endswith("/report.html") or trouble.append(r.url))

    def show(html):
        page.goto(saved(tmp_path, "report.html", html).as_uri())
        return page

    yield show
    page.close()
    assert not trouble


@pytest.fixture
def page(show, tmp_path):
    document = open_table(saved(tmp_path, "t.csv", TABLE))
    edits = {(0, "town"): "Köln", (1, "town"): "Bonn", (2, "zip"): "89075", (3, "town"): "Kiel"}
    changes = changes_for(document, edits)
    changes.confidences[:] = [0.99, 0.3, 0.6, 0.9]
    changes.statuses[1] = "unresolved"
    return show(report_html(document, changes, SUMMARY, "t.csv"))


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def rows(page):
    return texts(page, "#changes td:first-child")


def press(page, row, name):
    page.locator("#changes tbody tr").nth(row).get_by_text(name, exact=True).click()


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_text(f"Download {name}").click()
    started.value.save_as(folder / f"{name}.csv")
    return folder / f"{name}.csv"


def test_it_shows_totals_differences_influence_and_convergence(page):
    assert texts(page, "#totals dd") == ["4", "2", "3", "0", "1"]
    assert texts(page, "#by-column td") == ["town", "", "2", "1", "zip", "", "1", "0"]
    assert (texts(page, "del"), texts(page, "ins")) == (["x", "3", "!"], ["ö", "Bonn", "5"])
    assert texts(page, ".reason")[0] == "whyzip: 50667"
    assert texts(page, "#graph path") == ["zip → town: 0.9"]
    assert texts(page, "#loop-caption") == ["Converged after 2 passes."]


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
    summary = JobSummary(instruction=SUMMARY.instruction, notes=[MARKUP])
    page = show(report_html(document, changes, summary, MARKUP))
    assert texts(page, "h1, #notes li, .name, .before") == [MARKUP] * 4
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
