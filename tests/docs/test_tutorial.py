"""The tutorial, followed step by step: its commands as shown, and its clicks in Chromium."""

import re
import shlex
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import openpyxl

from benchmarks.harness.processes import clean_environment
from tests.report.conftest import browser  # noqa: F401 (a fixture)
from tests.report.reading import download

DOCS = Path(__file__).parents[2] / "docs"
PROGRAMS = {"python": [sys.executable], "lasrepair": [sys.executable, "-m", "lasrepair.cli"]}


def follow(part, folder):
    """Runs the `$` lines of this part of the page, and compares what they print with the page."""
    shown = "".join(re.findall(r"```console\n(.*?)```", part, re.DOTALL))
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", shown, re.MULTILINE)
    assert steps
    for line, output in steps:
        program, *words = shlex.split(line)
        words = [DOCS.parent / word if word.startswith("docs/") else word for word in words]
        done = subprocess.run(
            [*PROGRAMS[program], *words],
            cwd=folder,
            env=clean_environment(),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert (done.returncode, done.stdout) == (0, output), line


def test_the_tutorial_prints_what_it_shows_and_ends_in_a_reviewed_workbook(browser, tmp_path):  # noqa: F811
    from docs.tutorial import review  # needs Playwright, without which `browser` has skipped

    before, after = (DOCS / "tutorial.md").read_text("utf-8").split("**Download changes**")
    follow(before, tmp_path)
    page = browser.new_page()
    page.goto((tmp_path / "report.html").as_uri())
    review.accept_the_written_groups(page)
    review.edit_the_unresolved_date(page)
    download(page, "changes", tmp_path)
    follow(after, tmp_path)

    fixed, reviewed = (
        openpyxl.load_workbook(tmp_path / f"{name}.xlsx").active for name in ("fixed", "reviewed")
    )
    assert (fixed["B11"].value, reviewed["B11"].value) == ("tbc", datetime(2025, 3, 6))
    assert reviewed["A1"].value == "Shipments, spring 2025" and reviewed["A1"].font.bold
