"""This version beside another: `python -m benchmarks.speed OTHER DATA`.

OTHER is the `lasrepair` command of another environment. DATA holds the benchmark tables, and a
folder `published` of CSV files. The two take turns, so that both meet the same machine.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import click
import numpy as np

from benchmarks import saved_models, scale
from benchmarks.cost import run_measured
from benchmarks.generated import write_pair
from benchmarks.harness.api import Api
from benchmarks.scoring import COMMAND, Run, print_header, print_row, run_baran, run_repair
from lasrepair.v1.channels import open_channel

_ROUNDS = {"hospital": 3, "beers": 3, "shuttle": 1}
_TINY_ROUNDS = 7
_CALLERS = 16
_LOAD_SECONDS = 5
_BARAN_SECONDS = 600
_COPY = "import sys, pyarrow.csv as c; c.write_csv(c.read_csv(sys.argv[1]), sys.argv[2])"

Programs = tuple[Path, Path]
"""The other version, then this one."""


def _row(name: str, theirs: float, ours: float, unit: str, *more: object) -> None:
    print_row(name, f"{theirs:.1f} {unit}", f"{ours:.1f} {unit}", f"{theirs / ours:.1f}", *more)


def _side_by_side(programs: Programs, name: str, folder: Path, listed: bool, rounds: int) -> None:
    runs = [
        [run_repair(folder, listed=1.0 if listed else None, program=each) for each in programs]
        for _ in range(rounds)
    ]
    theirs, ours = (_middle(own) for own in zip(*runs, strict=True))
    with tempfile.TemporaryDirectory() as scratch:
        copy = run_measured([sys.executable, "-c", _COPY, folder / "dirty.csv", f"{scratch}/out"])
    _row(
        f"{name}, {'list' if listed else 'no list'}",
        theirs.seconds,
        ours.seconds,
        "s",
        f"{theirs.f1:.3f}, {ours.f1:.3f}",
        f"{theirs.peak_mb:.0f}, {ours.peak_mb:.0f}",
        f"{ours.cpu_seconds / ours.seconds:.2f}",
        f"{copy.seconds:.2f} s",
    )


def _middle(runs: tuple[Run, ...]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def listed(programs: Programs, data: Path) -> None:
    for name, rounds in _ROUNDS.items():
        _side_by_side(programs, name, data / name, True, rounds)


def wide(programs: Programs, data: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _side_by_side(programs, "2,000 x 200", write_pair(Path(scratch), scale.wide()), True, 1)


def long(programs: Programs, data: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_pair(Path(scratch), scale.tax_records(2_000_000))
        for has_list in True, False:
            _side_by_side(programs, "2,000,000 x 15", folder, has_list, 1)


def _seconds(programs: Programs, tables: list[Path], pick: Callable) -> list[float]:
    with tempfile.TemporaryDirectory() as scratch:
        times = [
            [
                run_measured([each, "repair", t, "-o", f"{scratch}/o.csv"]).seconds
                for each in programs
            ]
            for t in tables
        ]
    return [pick(own) for own in zip(*times, strict=True)]


def published(programs: Programs, data: Path) -> None:
    tables = sorted((data / "published").glob("*.csv"))
    _row(f"{len(tables)} published tables, no list", *_seconds(programs, tables, sum), "s")


def tiny(programs: Programs, data: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        (table := Path(scratch, "t.csv")).write_text("id,town\n1,Leeds\n2,York\n3,Leeds\n")
        times = _seconds(programs, [table] * _TINY_ROUNDS, median)
    _row("Three rows", *(1000 * each for each in times), "ms")


@contextmanager
def _serving(program: Path) -> Iterator[Api]:
    with tempfile.TemporaryDirectory() as folder:
        command = [program, "serve", "all", "--listen", "127.0.0.1:0", "--data-dir", folder]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, text=True, **pipes) as server:
            try:
                with open_channel(server.stdout.readline().split()[-1]) as channel:
                    yield Api(channel)
            finally:
                server.kill()


def _latencies(program: Path, data: Path) -> list[float]:
    """In ms: the median call with errors given and detected, and the time a call under load."""
    table, _ = saved_models.read(data / "hospital")
    fitted, new = (table.take(half) for half in saved_models.halves(table, 0))
    with _serving(program) as api:
        api.run(fitted, fit={"name": saved_models.ONLINE})
        given, detected = (saved_models.warm_requests(api, new, 1, d) for d in (False, True))
        calls = [saved_models.call_repeatedly(api, r, 0, _LOAD_SECONDS) for r in (given, detected)]
        started = time.perf_counter()
        with ThreadPoolExecutor(_CALLERS) as pool:
            loads = [
                pool.submit(saved_models.call_repeatedly, api, given, 13 * n, _LOAD_SECONDS)
                for n in range(_CALLERS)
            ]
        apart = (time.perf_counter() - started) / sum(len(load.result()) for load in loads)
    return [1000 * float(each) for each in (*map(np.median, calls), apart)]


def rows(programs: Programs, data: Path) -> None:
    names = (
        "one row, errors given",
        "one row, errors detected",
        f"{_CALLERS} callers, between answers",
    )
    for name, *times in zip(names, *(_latencies(each, data) for each in programs), strict=True):
        _row(f"`RepairRows`, {name}", *times, "ms")


_SECTIONS = {each.__name__: each for each in (listed, published, tiny, rows, wide, long)}


@click.command(help=__doc__)
@click.argument("other", type=click.Path(exists=True, path_type=Path))
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--only", multiple=True, type=click.Choice(list(_SECTIONS)), help="Default: all.")
@click.option("--baran", type=Path, help="The Python of Baran's environment.")
def main(other: Path, data: Path, only: tuple[str, ...], baran: Path | None) -> None:
    names = "other", "this", "times as fast", "F1", "peak MB", "CPU over wall", "pyarrow's copy"
    print_header("Speed", "work", *names)
    for name in only or _SECTIONS:
        _SECTIONS[name]((other, COMMAND), data)
    if baran:
        theirs, ours = (
            run_baran(data / "hospital", baran, _BARAN_SECONDS),
            run_repair(data / "hospital"),
        )
        _row(
            "hospital, beside Baran",
            theirs.seconds,
            ours.seconds,
            "s",
            f"{theirs.f1:.3f}, {ours.f1:.3f}",
        )


if __name__ == "__main__":
    main()
