"""Repair with no error list: `python -m benchmarks.detection DATA [TABLE ...]`.

DATA holds a folder of dirty.csv and clean.csv for each table. The made-up tables need none.
"""

import argparse
import csv
import random
import shutil
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import generated
from benchmarks.cost import run_measured
from benchmarks.scoring import COMMAND, print_header, print_row, read_pair, run_repair
from lasrepair.coordinator.detection.detector import detect
from lasrepair.coordinator.detection.rules import Rules
from lasrepair.v1.snapshot import Labels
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


def report(folder: Path) -> None:
    dirty, clean = read_pair(folder)
    wrong = differing(dirty, clean)
    flagged = detect(dirty, Labels(), Rules())[1].cells.mask(dirty.shape)
    hits = (flagged & wrong).sum()
    harm = changed(folder / "clean.csv")
    print_row(
        folder.name,
        hits / max(flagged.sum(), 1),
        hits / max(wrong.sum(), 1),
        run_repair(folder, listed=None).f1,
        run_repair(folder, listed=None, labels=20).f1,
        f"{harm.sum()} ({harm.mean():.3%})",
    )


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
    parser.add_argument("tables", nargs="*", default=[*PUBLIC, *generated.TABLES])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        columns = ["flag precision", "flag recall", "F1", "F1, 20 labels", "clean cells changed"]
        print_header("No error list", "table", *columns)
        for table in arguments.tables:
            if make := generated.TABLES.get(table):
                report(generated.write_pair(work / table, make(random.Random(table))))
            else:
                report(arguments.data / table)
        print_header("False flags", "table", "right cells flagged", "share kept")
        for table in arguments.tables:
            if table in WITH_FALSE_FLAGS:
                report_false_flags(arguments.data / table, work)


if __name__ == "__main__":
    main()
