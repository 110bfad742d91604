"""Accuracy and cost on dirty/clean pairs: `python -m benchmarks.accuracy DATA [-- REPAIR FLAGS]`.

DATA holds one folder for each table, with dirty.csv and clean.csv. The output is Markdown.
"""

import random
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import click
import numpy as np

from benchmarks import generated
from benchmarks.injection import inject
from benchmarks.plots import plot
from benchmarks.scoring import (
    BAND_NAMES,
    Run,
    band_shares,
    print_header,
    print_row,
    read_pair,
    run_baran,
    run_repair,
)

_LABELS = 20
_RATES = (0.01, 0.1, 0.2, 0.3, 0.4, 0.5)
_ITERATIONS = (1, 2, 3, 10)
_BINS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.01)
_MIN_BIN = 30
_BARAN_SECONDS = 900

run = cache(run_repair)


@dataclass(frozen=True)
class Plan:
    tables: list[Path]
    flags: tuple[str, ...]
    plots: Path
    scratch: Path
    baran: Path | None

    def repair(self, table: Path, *flags: str, labels: int = 0, listed: float = 1.0) -> Run:
        return run(table, (*self.flags, *flags), labels=labels, listed=listed)

    def named(self, *names: str) -> list[Path]:
        return [table for table in self.tables if table.name in names] or self.tables[:1]


def quality(plan: Plan) -> None:
    scores = "F1", "precision", "EDR", "RDRR", "EDR, every guess"
    print_header(
        "Quality with no labels",
        "table",
        *scores,
        "sure repairs",
        "of them right",
        "seconds",
        "peak MB",
    )
    for table in plan.tables:
        r = plan.repair(table)
        cost = f"{r.seconds:.1f}", f"{r.peak_mb:.0f}"
        print_row(
            table.name, r.f1, r.precision, r.edr, r.rdrr, r.edr_of_best_guesses, *_sure(r), *cost
        )


def labels(plan: Plan) -> None:
    print_header(
        f"With {_LABELS} labelled rows",
        "table",
        "F1",
        "EDR",
        "RDRR",
        "sure repairs",
        "of them right",
    )
    for table in plan.tables:
        r = plan.repair(table, labels=_LABELS)
        print_row(table.name, r.f1, r.edr, r.rdrr, *_sure(r))


def calibration(plan: Plan) -> None:
    curves = {}
    for table in plan.tables:
        confidences, right = np.array(plan.repair(table).guesses).reshape(-1, 2).T
        bins = [np.digitize(confidences, _BINS) == i for i in range(1, len(_BINS))]
        curves[table.name] = {
            confidences[b].mean(): right[b].mean() for b in bins if b.sum() >= _MIN_BIN
        }
    plot(plan.plots / "calibration.png", curves, "confidence", "share right", diagonal=True)
    print_header("The share that is right, by confidence (cells)", *BAND_NAMES)
    print_row(
        *band_shares([guess for table in plan.tables for guess in plan.repair(table).guesses])
    )


def baran(plan: Plan) -> None:
    if not plan.baran:
        print("\nBaran was not run: give --baran.")
        return
    figures = "F1", "EDR", "RDRR", "seconds", "peak MB"
    print_header("Baran", "table", *figures, "LasRepair's seconds", "times as fast")
    for table in plan.named("hospital", "flights", "beers", "rayyan", "tax_20k"):
        ours = plan.repair(table).seconds
        try:
            r = run_baran(table, plan.baran, _BARAN_SECONDS)
        except TimeoutError:
            print_row(table.name, f"no result in {_BARAN_SECONDS} s")
            continue
        cost = f"{r.seconds:.1f}", f"{r.peak_mb:.0f}", f"{ours:.1f}", f"{r.seconds / ours:.1f}"
        print_row(table.name, r.f1, r.edr, r.rdrr, *cost)


def ablation(plan: Plan) -> None:
    parts = {
        "whole": (),
        "no instructor": ("--threshold", "0"),
        "no weights": ("--variant", "plus"),
        "no loop": ("--variant", "base"),
    }
    print_header("Ablation: F1", "table", *parts)
    for table in plan.tables:
        print_row(table.name, *(plan.repair(table, *flags).f1 for flags in parts.values()))
    mixed = generated.write_pair(plan.scratch / "mixed", generated.mixed_sources(random.Random(0)))
    for table, listed in (plan.named("flights")[0], 0.8), (mixed, 0.5):
        runs = (plan.repair(table, *flags, listed=listed) for flags in parts.values())
        print_row(f"{table.name}, {listed:.0%} of the errors listed", *(r.f1 for r in runs))


def iterations(plan: Plan) -> None:
    print_header("F1 by the most iterations allowed", "table", *_ITERATIONS)
    curves = {}
    for table in plan.named("hospital_50", "flights", "beers", "walmart"):
        runs = {n: plan.repair(table, "--max-iterations", str(n)).f1 for n in _ITERATIONS}
        curves[table.name] = runs
        print_row(table.name, *runs.values())
    plot(plan.plots / "iterations.png", curves, "most iterations", "F1")


def rates(plan: Plan) -> None:
    print_header("F1 by injected error rate", "table", *(f"{rate:.0%}" for rate in _RATES))
    curves: dict[str, dict[float, float]] = {}
    for table in plan.named("hospital", "flights"):
        clean = read_pair(table)[1]
        rows = [list(row) for row in clean.to_rows()]
        # As in the paper's tables, row numbers are left alone.
        ids = [j for j, column in enumerate(clean.columns) if len(column.values) == len(rows)]
        curves[table.name] = {}
        for rate in _RATES:
            pair = list(clean.names), inject(rows, rate, seed=0, skip=ids), rows
            folder = generated.write_pair(plan.scratch / f"{table.name}-{rate}", pair)
            curves[table.name][100 * rate] = plan.repair(folder).f1
        print_row(table.name, *curves[table.name].values())
    plot(plan.plots / "error-rates.png", curves, "wrong cells, %", "F1")


def invariance(plan: Plan) -> None:
    print_header("F1 with rows shuffled and columns renamed", "table", "as given", "changed")
    for table in plan.tables:
        dirty, clean = read_pair(table)
        order = np.array(random.Random(0).sample(range(dirty.shape[0]), dirty.shape[0]))
        shuffled = [[list(row) for row in t.take(order).to_rows()] for t in (dirty, clean)]
        pair = [f"c{j}" for j in range(dirty.shape[1])], *shuffled
        folder = generated.write_pair(plan.scratch / f"{table.name}-shuffled", pair)
        print_row(table.name, plan.repair(table).f1, plan.repair(folder).f1)


def _sure(r: Run) -> tuple[int, float | str]:
    return len(r.sure), float(np.mean(r.sure)) if r.sure else "-"


_SECTIONS: dict[str, Callable[[Plan], None]] = {
    section.__name__: section
    for section in (
        quality,
        calibration,
        baran,
        labels,
        ablation,
        iterations,
        rates,
        invariance,
    )
}


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("flags", nargs=-1)
@click.option("--only", multiple=True, type=click.Choice(list(_SECTIONS)), help="Default: all.")
@click.option("--table", "names", multiple=True, help="A folder of DATA. Default: all.")
@click.option("--baran", "python", type=Path, help="The Python of Baran's environment.")
@click.option("--plots", type=Path, default=Path("docs/images"), help="Default: docs/images.")
def main(
    data: Path,
    flags: tuple[str, ...],
    only: tuple[str, ...],
    names: tuple[str, ...],
    python: Path | None,
    plots: Path,
) -> None:
    found = sorted(path.parent for path in data.glob("*/dirty.csv"))
    if not (tables := [table for table in found if not names or table.name in names]):
        raise click.UsageError(f"{data} has no such folder with a dirty.csv")
    with tempfile.TemporaryDirectory() as scratch:
        for name in only or _SECTIONS:
            _SECTIONS[name](Plan(tables, flags, plots, Path(scratch), python))


if __name__ == "__main__":
    main()
