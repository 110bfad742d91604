"""How quickly Chromium opens, reviews, sorts, searches and saves a report with many changes."""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from lasrepair.files import Changes, Document
from lasrepair.report import report_html
from lasrepair.v1.coordinator_pb2 import JobSummary
from lasrepair.v1.table import Cells, Table, texts

_NEXT_PAINT = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def generated_report(count: int, repeats: int) -> str:
    """Each change occurs `repeats` times.

    Once is the worst case for size and for sorting, and makes one group of all. Three times makes
    the most groups.
    """
    random = np.random.default_rng(0)
    numbers = (random.permutation(count) // repeats).tolist()
    table = Table.from_rows(["street"], [[f"{n} Harbxur Road"] for n in numbers])
    cells = Cells.of(range(count), [0] * count)
    changes = Changes(
        cells,
        table.at(cells),
        texts(f"{n} Harbour Road" for n in numbers),
        random.random(count),
        texts(["repaired"] * count),
        texts(f"{n} of {n + 1} rows with this zip have this street" for n in numbers),
    )
    return report_html(Document(table), changes, JobSummary(), "generated")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--changes", type=int, default=50_000)
    parser.add_argument("--repeats", type=int, default=1, help="how often each change occurs")
    arguments = parser.parse_args()
    count = arguments.changes
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path = Path(folder, "report.html")
        start = time.perf_counter()
        path.write_text(generated_report(count, arguments.repeats), encoding="utf-8")
        print(f"{count:,} changes, {path.stat().st_size / 1e6:.1f} MB")
        print(f"{'write':<14} {time.perf_counter() - start:.2f} s")
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()

        def download() -> None:
            with page.expect_download() as started:
                page.click("#save-changes")
            started.value.path()

        steps = {
            "open": lambda: page.goto(path.as_uri()),
            "reject a group": lambda: page.click(".group [data-status=rejected]"),
            "open a group": lambda: page.click(".opener"),
            "accept a cell": lambda: page.click(".opened [data-status=accepted]"),
            "sort by value": lambda: page.click("[data-sort=value]"),
            "search": lambda: page.fill("#search", "harbour"),
            "accept all": lambda: page.click("#accept-all"),
            "download": download,
            "reload": page.reload,
        }
        for name, step in steps.items():
            start = time.perf_counter()
            step()
            page.evaluate(_NEXT_PAINT)
            print(f"{name:<14} {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    main()
