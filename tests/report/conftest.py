"""Chromium, for the tests that need it."""

import shutil

import pytest

from tests.files.editing import saved


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs the integration extra")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page. The test fails if it logs an error or asks for anything but itself."""
    context, trouble = browser.new_context(), []
    context.on("weberror", lambda error: trouble.append(error.error))
    context.on("console", lambda message: trouble.append(message.text))
    context.on("request", lambda r: r.url.endswith("/report.html") or trouble.append(r.url))
    page = context.new_page()

    def show(html):
        page.goto(saved(tmp_path, "report.html", html).as_uri())
        return page

    yield show
    context.close()
    assert not trouble
