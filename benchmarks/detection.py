"""Repair with no error list: `python -m benchmarks.detection DATA [TABLE ...]`.

DATA holds a folder of dirty.csv and clean.csv for each table.
"""

import argparse
import csv
import shutil
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.cost import run_measured
from benchmarks.scoring import (
    BAND_NAMES,
    COMMAND,
    band_shares,
    print_header,
    print_row,
    read_pair,
    run_repair,
)
from lasrepair.v1.table import Cells, Mask, Table

PUBLIC = ["hospital", "flights", "beers", "tax_20k", "rayyan", "walmart", "shuttle"]
WITH_FALSE_FLAGS = ["hospital", "flights"]


def differing(a: Table, b: Table) -> Mask:
    pairs = zip(a.columns, b.columns, strict=True)
    return np.column_stack([x.cells() != y.cells() for x, y in pairs])


def changed(table: Path, *flags: str | Path) -> Mask:
    """The cells that `lasrepair repair` changes."""
    with tempfile.TemporaryDirectory() as name:
        before = shutil.copyfile(table, Path(name, "dirty.csv"))
        run_measured([COMMAND, "repair", before, "-o", Path(name, "clean.csv"), *flags])
        return differing(*read_pair(Path(name)))


def report(folder: Path) -> list[tuple[float, bool]]:
    """Returns the guesses made with no labels."""
    whole, *parts = (
        run_repair(folder, ["--variant", v], listed=None) for v in ("plusplus", "plus", "base")
    )
    filling = run_repair(folder, ["--fill-blanks"], listed=None)
    labelled = run_repair(folder, listed=None, labels=20)
    scores = whole.precision, whole.f1, *(run.f1 for run in (*parts, filling, labelled))
    print_row(folder.name, *scores, changed(folder / "clean.csv").sum())
    return list(whole.guesses)


def report_false_flags(folder: Path, work: Path) -> None:
    """One flagged cell in five is right."""
    dirty, clean = read_pair(folder)
    wrong = differing(dirty, clean)
    right = Cells.where(~wrong)
    false = right[np.random.default_rng(0).permutation(len(right))[: wrong.sum() // 4]]
    listed = Cells.where(wrong | false.mask(dirty.shape))
    with (work / "errors.csv").open("w", newline="", encoding="utf-8") as file:
        lines = zip(listed.rows, np.array(dirty.names)[listed.columns], strict=True)
        csv.writer(file).writerows([("row", "column"), *lines])
    moved = changed(folder / "dirty.csv", "--errors", work / "errors.csv")
    print_row(folder.name, len(false), 1 - moved[false.rows, false.columns].mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("tables", nargs="*", default=PUBLIC)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        scores = "precision", "F1", "no weights", "no loop", "--fill-blanks", "20 labels"
        print_header("No error list", "table", *scores, "clean cells changed")
        guesses = [guess for table in arguments.tables for guess in report(arguments.data / table)]
        print_header("The share that is right, by confidence (cells)", *BAND_NAMES)
        print_row(*band_shares(guesses))
        print_header("False flags", "table", "right cells flagged", "share kept")
        for table in arguments.tables:
            if table in WITH_FALSE_FLAGS:
                report_false_flags(arguments.data / table, work)


if __name__ == "__main__":
    main()
