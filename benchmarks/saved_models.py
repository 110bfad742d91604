"""Saved models: accuracy on rows that were not fitted, and the latency of RepairRows.

    python -m benchmarks.saved_models FOLDER [accuracy|latency]

FOLDER holds dirty.csv and clean.csv. The clean table gives the error list and the scores.
"""

import argparse
import csv
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.harness.api import Api, written
from benchmarks.harness.processes import Servers
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.channels import open_channel
from lasrepair.v1.encoding import encode_query
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells, Table

SPLITS = 5
ONLINE = "online"
# Callers at once, rows in a call, and whether the server finds the errors.
LOADS = [
    (1, 1, False),
    (1, 1, True),
    (4, 1, False),
    (16, 1, False),
    (1, 100, False),
    (4, 100, False),
]


def read(folder: Path) -> tuple[Snapshot, np.ndarray]:
    files = (
        (folder / f"{name}.csv").open(newline="", encoding="utf-8-sig")
        for name in ("dirty", "clean")
    )
    (names, *dirty), (_, *clean) = (list(filter(None, csv.reader(file))) for file in files)
    truth = np.array(clean, dtype=object)
    flagged = Cells.where(np.array(dirty, dtype=object) != truth)
    return Snapshot(Table.from_rows(names, dirty), flagged), truth


def halves(table: Snapshot, seed: int) -> list[np.ndarray]:
    shuffled = np.random.default_rng(seed).permutation(table.table.shape[0])
    return [np.sort(half) for half in np.array_split(shuffled, 2)]


def f1(changes: list[pb.Change], truth: np.ndarray, errors: int) -> float:
    repairs = written(changes)
    return (
        2 * sum(truth[cell] == value for cell, value in repairs.items()) / (len(repairs) + errors)
    )


def accuracy(api: Api, table: Snapshot, truth: np.ndarray) -> None:
    print(
        f"Ordinary run, whole table: F1 {f1(api.run(table).changes, truth, len(table.flagged)):.3f}"
    )
    for seed in range(SPLITS):
        fitted, new = halves(table, seed)
        api.run(table.take(fitted), fit={"name": "half"})
        other = table.take(new)
        changes = api.run(other, repair={"model": {"name": "half"}}).changes
        print(f"Split {seed}, the other half: F1 {f1(changes, truth[new], len(other.flagged)):.3f}")


def latency(api: Api, table: Snapshot, seconds: float) -> None:
    """Each caller sends its next request once the last is answered. Each has a wrong cell."""
    fitted, new = (table.take(half) for half in halves(table, 0))
    api.run(fitted, fit={"name": ONLINE})
    print("| Callers | Rows a call | Errors | Calls | Rows/s | Median ms | 99th percentile ms |")
    print("| --- " * 7 + "|")
    for callers, size, detect in LOADS:
        requests = warm_requests(api, new, size, detect)
        started = time.perf_counter()
        with ThreadPoolExecutor(callers) as pool:
            runs = [
                pool.submit(call_repeatedly, api, requests, 13 * n, seconds) for n in range(callers)
            ]
        ms = 1000 * np.concatenate([run.result() for run in runs])
        rate = len(ms) * size / (time.perf_counter() - started)
        figures = (f"{figure:.0f}" for figure in (len(ms), rate, *np.percentile(ms, [50, 99])))
        print(
            f"| {callers} | {size} | {'detected' if detect else 'given'} | {' | '.join(figures)} |"
        )


def warm_requests(api: Api, new: Snapshot, size: int, detect: bool) -> list[pb.RepairRowsRequest]:
    """Each has `size` rows, and a wrong cell. The first few have been sent once."""
    starts = range(0, new.table.shape[0] - size + 1, size)
    parts = (new.take(np.arange(start, start + size)) for start in starts)
    requests = [
        pb.RepairRowsRequest(
            model={"name": ONLINE},
            columns=new.table.names,
            rows=query.rows,
            flagged=None if detect else query.flagged,
            detect_errors=detect,
        )
        for query in (encode_query(part) for part in parts if len(part.flagged))
    ]
    for request in requests[:50]:
        api.stub.RepairRows(request, timeout=60)
    return requests


def call_repeatedly(
    api: Api, requests: list[pb.RepairRowsRequest], first: int, duration: float
) -> list[float]:
    seconds, end = [], time.perf_counter() + duration
    while (started := time.perf_counter()) < end:
        api.stub.RepairRows(requests[(first + len(seconds)) % len(requests)], timeout=60)
        seconds.append(time.perf_counter() - started)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("part", nargs="?", choices=["accuracy", "latency"], help="default: both")
    parser.add_argument("--seconds", type=float, default=8, help="for each load")
    args = parser.parse_args()
    table, truth = read(args.folder)
    with tempfile.TemporaryDirectory() as folder, Servers(folder) as servers:
        coordinator, _, _ = servers.start_three(replicas=2)
        with open_channel(coordinator.address) as channel:
            if args.part != "latency":
                accuracy(Api(channel), table, truth)
            if args.part != "accuracy":
                latency(Api(channel), table, args.seconds)


if __name__ == "__main__":
    main()
