"""Peak memory of `lasrepair repair --model` as the file grows, over both of its processes.

python -m benchmarks.streaming [ROWS ...]
"""

import argparse
import csv
import os
import sys
import tempfile
from itertools import cycle, islice
from pathlib import Path

from benchmarks.cost import run_measured
from lasrepair.cli.example import DATA

LASREPAIR = (sys.executable, "-m", "lasrepair.cli")


def write_shipments(path: Path, count: int) -> None:
    """The bundled example again and again, with a new shipment number in every row."""
    with (DATA / "shipments.csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        for i, row in enumerate(islice(cycle(rows), count)):
            writer.writerow(cell.replace(row[0], f"S{i:08}") for cell in row)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="*", default=[50_000, 200_000, 1_000_000])
    sizes = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["LASREPAIR_HOME"] = str(folder / "home")
        table, outputs = folder / "table.csv", ("-o", os.devnull, "--changes", folder / "list.csv")
        write_shipments(table, 200)
        run_measured([*LASREPAIR, "fit", table, "--name", "shipments"])
        for count in sizes:
            write_shipments(table, count)
            cost = run_measured([*LASREPAIR, "repair", table, "--model", "shipments", *outputs])
            print(f"{count:>10,} rows {cost.peak_mb:6.0f} MB {cost.seconds:7.1f} s", flush=True)


if __name__ == "__main__":
    main()
