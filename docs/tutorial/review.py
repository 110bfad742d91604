"""The tutorial's clicks in the report. Run beside report.html, it takes the pictures again."""

import shutil
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

IMAGES = Path(__file__).parents[1] / "images"
WINDOW_WIDTH, WINDOW_HEIGHT = 1200, 800


def accept_the_written_groups(page: Page) -> None:
    for group in page.locator("#written .group").all():
        group.get_by_text("Accept", exact=True).click()


def edit_the_unresolved_date(page: Page) -> None:
    page.locator(".group", has_text="tbc").get_by_text("Cells", exact=True).click()
    page.locator(".opened").get_by_text("Edit", exact=True).click()
    page.get_by_label("New value").fill("2025-03-06")
    page.keyboard.press("Enter")


def take_pictures(report: Path) -> None:
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": WINDOW_WIDTH, "height": WINDOW_HEIGHT})
        page.goto(report.absolute().as_uri())
        product = page.locator(".group", has_text="product").get_by_text("Cells", exact=True)
        product.click()
        _picture(page, "tutorial-evidence.png")
        product.click()
        accept_the_written_groups(page)
        edit_the_unresolved_date(page)
        _picture(page, "tutorial-verdicts.png")


def _picture(page: Page, name: str) -> None:
    """From the top of the page to the end of the groups."""
    page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
    page.mouse.move(0, 0)
    height = page.evaluate("document.querySelector('.overview').getBoundingClientRect().top")
    page.screenshot(
        path=IMAGES / name,
        full_page=True,
        clip={"x": 0, "y": 0, "width": WINDOW_WIDTH, "height": height},
    )


if __name__ == "__main__":
    take_pictures(Path("report.html"))
