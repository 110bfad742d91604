"""Time of the detector, the statistical instructor and the row choice, each in this process.

python -m benchmarks.detection_speed [--rows 20000 200000 2000000]
"""

import argparse
import resource
import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from lasrepair.coordinator.detection.detector import detect
from lasrepair.coordinator.detection.rules import Rules
from lasrepair.coordinator.suggestion import suggest_rows
from lasrepair.instructor.statistical import statistical_influence
from lasrepair.v1.snapshot import Labels, Repairs, Snapshot
from lasrepair.v1.table import Column, Ints, Table, texts


def made_up(rows: int, width: int) -> Table:
    """Of every 15 columns, four are mostly distinct and six follow a key. 1% of cells are wrong."""
    rng = np.random.default_rng(0)

    def column(layout: str, numbers: Ints) -> Column:
        numbers = np.where(rng.random(rows) < 0.01, rng.permutation(numbers), numbers)
        used, codes = np.unique(numbers, return_inverse=True)
        return Column(texts(map(layout.format, used.tolist())), codes.astype(np.int32))

    columns: list[Column] = []
    while len(columns) < width:
        customer, product = rng.integers(rows // 8, size=rows), rng.integers(900, size=rows)
        for layout in ("A{:09}", "{} Harbour Street", "user{:x}@example.org", "{}.25"):
            columns.append(column(layout, rng.integers(10 * rows, size=rows)))
        columns += [column("C{:07}", customer), column("P-{:03}", product)]
        columns += [column("{:05}", customer // share) for share in (4, 40, rows // 400)]
        columns += [column("kind {}", product % size) for size in (90, 30, 5)]
        columns += [column("{}", rng.integers(size, size=rows)) for size in (2, 12, 100)]
    return Table(tuple(f"c{j}" for j in range(width)), tuple(columns[:width]))


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(rows: int, width: int) -> None:
    table = made_up(rows, width)
    start = time.perf_counter()
    detector, findings = detect(table, Labels(), Rules())
    detecting = time.perf_counter() - start
    snapshot = Snapshot(table, findings.cells)
    guesses = Repairs(findings.cells, table.at(findings.cells), findings.probabilities / 2)
    contexts = [[(j + k) % width for k in range(1, 7)] for j in range(width)]
    suggesting = seconds(lambda: suggest_rows(snapshot, contexts, guesses, 20, detected=True))
    influence = seconds(partial(statistical_influence, snapshot.take(np.arange(min(rows, 5000)))))
    singles = (table.take(slice(i, i + 1)) for i in range(50))
    one_row = statistics.median(seconds(partial(detector.find, row)) for row in singles)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"{rows:,} x {width}: detect {detecting:.1f} s ({len(findings.cells):,} findings), "
        f"one new row {1000 * one_row:.1f} ms, suggest {suggesting:.1f} s, "
        f"influence {influence:.2f} s, peak so far {peak_gb:.1f} GB",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[20_000, 200_000, 2_000_000])
    sizes = parser.parse_args().rows
    for rows, width in [(5000, 20), (5000, 200), *((rows, 15) for rows in sizes)]:
        measure(rows, width)


if __name__ == "__main__":
    main()
