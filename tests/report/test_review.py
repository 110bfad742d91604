"""Reviewing by pattern, and keeping the verdicts, in Chromium."""

import pytest

from lasrepair.report import report_html
from lasrepair.v1.coordinator_pb2 import JobSummary
from tests.files.editing import contents
from tests.report.grouping.listing import listed
from tests.report.reading import download, press, texts

LINES = [
    *[("status", "A", "B")] * 3,
    ("town", "ulm", "Ulm"),
    ("town", "BONN", "Bonn"),
    ("status", "A", "B", "unresolved"),
    ("town", "?", "?", "unresolved"),
]
UNREVIEWED = ["repaired"] * 5 + ["unresolved"] * 2
FILL_STORAGE = """() => {
  let filler = "";
  for (let size = 1 << 23; size; size >>= 1) {
    try {
      localStorage.setItem("filler", filler + "x".repeat(size));
      filler += "x".repeat(size);
    } catch {}
  }
}"""


def report(lines=LINES):
    return report_html(*listed(lines), JobSummary(), "t")


@pytest.fixture
def page(show):
    return show(report())


def on_group(page, group, name):
    page.locator(".group").nth(group).get_by_text(name, exact=True).click()


def on_cell(page, cell, name):
    page.locator(".opened [data-change]").nth(cell).get_by_text(name, exact=True).click()


def statuses(page):
    return texts(page, "#changes .status")


def test_groups_keep_the_written_apart_from_the_suggested_and_the_flagged(page):
    def shown(section):
        return texts(page, f"#{section} :is(.size, .group-column, .pattern, .example)")

    assert shown("written") == [
        *("3", "status", "value replaced, all", "A", "B"),
        *("2", "town", "case changed, such\xa0as", "ulm", "Ulm"),
    ]
    assert shown("suggested") == ["1", "status", "value replaced", "A", "B"]
    assert shown("flagged") == ["1", "town", "one value", "?"]
    assert texts(page, "#flagged button") == ["Right as is", "Cells"]


def test_one_verdict_settles_a_group_and_no_other_cell(page, tmp_path):
    on_group(page, 0, "Reject")
    on_group(page, 2, "Accept")
    assert texts(page, ".verdicts") == ["3 rejected", "", "1 accepted", ""]
    downloaded = [line[5] for line in contents(download(page, "changes", tmp_path))[1:]]
    assert downloaded == ["unresolved"] * 3 + ["repaired"] * 2 + ["labelled", "unresolved"]
    on_group(page, 0, "Reject")
    page.click("#undo")
    assert statuses(page)[:3] == ["rejected"] * 3
    page.click("#undo")
    page.click("#undo")
    assert statuses(page) == UNREVIEWED


def test_a_verdict_on_one_cell_overrules_its_groups_before_or_after(page):
    on_group(page, 0, "Cells")
    on_cell(page, 0, "Edit")
    page.keyboard.type("C")
    on_group(page, 0, "Accept")
    on_cell(page, 1, "Reject")
    assert statuses(page)[:3] == texts(page, ".opened .status")
    assert statuses(page)[:3] == ["edited", "rejected", "accepted"]
    assert texts(page, ".group [aria-pressed=true]") == ["Accept"]
    on_group(page, 0, "Accept")
    assert statuses(page)[:3] == ["edited", "rejected", "repaired"]


def test_a_group_whose_cells_all_have_their_own_verdict_still_takes_one(page):
    press(page, 5, "Accept")
    on_group(page, 2, "Reject")
    assert statuses(page)[5] == "rejected"


def test_many_groups_and_cells_are_drawn_a_few_at_a_time(show):
    page = show(report([(f"c{n}", "", "x") for n in range(120)] + [("c0", "", "y")] * 24))
    assert page.locator(".group").count() == 8
    page.get_by_text("Show 100 of 112 more groups").click()
    page.get_by_text("Show 12 more groups").click()
    assert (page.locator(".group").count(), page.locator(".more").count()) == (120, 0)
    on_group(page, 0, "Cells")
    for _ in range(2):
        page.click(".opened >> text=Next")
    assert texts(page, ".opened [data-change] td:first-child") == [*map(str, range(139, 144))]


def test_verdicts_edits_and_overrulings_survive_a_reload(page):
    on_group(page, 0, "Accept")
    press(page, 1, "Reject")
    press(page, 6, "Edit")
    page.keyboard.type("<b>Kiel\n")
    page.reload()
    assert statuses(page) == ["accepted", "rejected", "accepted", *UNREVIEWED[3:6], "edited"]
    assert texts(page, "#changes .after")[6] == "<b>Kiel"
    on_group(page, 0, "Accept")
    assert statuses(page)[:3] == ["repaired", "rejected", "repaired"]


def test_another_report_at_the_same_path_has_its_own_verdicts(page, show):
    on_group(page, 0, "Accept")
    assert statuses(show(report([("status", "A", "C"), *LINES[1:]]))) == UNREVIEWED
    assert statuses(show(report()))[:3] == ["accepted"] * 3


def test_clearing_leaves_nothing_in_the_browser_and_can_be_undone(page):
    page.click("#accept-all")
    page.click("#clear")
    assert (statuses(page), page.evaluate("localStorage.length")) == (UNREVIEWED, 0)
    page.click("#undo")
    page.reload()
    assert statuses(page) == ["accepted"] * len(LINES)


def test_two_tabs_of_one_report_share_their_verdicts(page):
    other = page.context.new_page()
    other.goto(page.url)
    on_group(other, 0, "Accept")
    page.get_by_text("3 of 7 reviewed").wait_for()
    on_group(page, 1, "Reject")
    other.get_by_text("5 of 7 reviewed").wait_for()
    assert statuses(other)[:5] == ["accepted"] * 3 + ["rejected"] * 2


def test_without_storage_the_page_works_and_says_so(show, tmp_path):
    page = show("")
    page.goto("about:blank")  # which has no origin, and so no storage
    page.set_content(report())
    page.get_by_text("does not let the page store").wait_for()
    on_group(page, 0, "Accept")
    assert len(contents(download(page, "labels", tmp_path))) == 1 + 3


def test_full_storage_is_reported_until_there_is_room(page):
    def warns_on_leaving():
        return not page.evaluate("dispatchEvent(new Event('beforeunload', {cancelable: true}))")

    page.evaluate(FILL_STORAGE)
    on_group(page, 0, "Accept")
    assert "storage is full" in page.inner_text("#kept")
    assert (statuses(page)[0], warns_on_leaving()) == ("accepted", True)
    page.evaluate("localStorage.removeItem('filler')")
    on_group(page, 1, "Accept")
    assert page.inner_text("#kept") == "Verdicts are kept in this browser."
    assert not warns_on_leaving()


@pytest.mark.parametrize("stored", ["{", "null", '{"letters": "a", "edits": {}}'])
def test_damaged_verdicts_are_passed_over(page, stored):
    on_group(page, 0, "Accept")
    page.evaluate("text => localStorage.setItem(localStorage.key(0), text)", stored)
    page.reload()
    assert statuses(page) == UNREVIEWED
    assert "could not be read" in page.inner_text("#kept")
