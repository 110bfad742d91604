"""Running the installed command on a dirty table, and scoring it against the clean one.

The command works in an empty folder, and sees the clean table only as labels of rows it asked for.
"""

import csv
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import compress, pairwise
from pathlib import Path

import numpy as np

from benchmarks.cost import run_measured
from lasrepair.client.metrics import score
from lasrepair.corrector.values.text import cleanups
from lasrepair.files import ReadOptions, open_table
from lasrepair.v1.table import Cells, Table

COMMAND = Path(sysconfig.get_path("scripts")) / "lasrepair"
SURE = 0.9
_BANDS = 0.5, 0.6, 0.7, 0.8, 0.9, 1.01
BAND_NAMES = [f"{low:g} to {min(high, 1):g}" for low, high in pairwise(_BANDS)]
_DAY_SECONDS = 86_400

csv.field_size_limit(sys.maxsize)


@dataclass(frozen=True)
class Run:
    f1: float
    precision: float
    edr: float
    rdrr: float
    seconds: float
    peak_mb: float
    cpu_seconds: float
    flagged: int = 0
    damaged: int = 0
    """Right cells that were changed."""
    harms: tuple[str, ...] = ()
    """Those changes in words, but for the ones that only tidy."""
    edr_of_best_guesses: float = 0.0
    """What `--min-confidence 0` would give."""
    guesses: tuple[tuple[float, bool], ...] = ()
    """The confidence of each value that differs from the old one, and whether it is right."""

    @property
    def sure(self) -> list[bool]:
        return [right for confidence, right in self.guesses if confidence >= SURE]


def read_pair(folder: Path) -> tuple[Table, Table]:
    """The dirty and the clean table, both under the dirty one's column names."""
    dirty, clean = _read(folder / "dirty.csv"), _read(folder / "clean.csv")
    return dirty, Table(dirty.names, clean.columns)


def run_repair(
    folder: Path,
    flags: Sequence[str] = (),
    *,
    labels: int = 0,
    listed: float | None = 1.0,
    program: Path = COMMAND,
) -> Run:
    """`listed` is the share of the errors that the error list names; None gives no list.

    The time and memory are those of `repair` alone.
    """
    dirty, clean = read_pair(folder)
    wrong = [a.cells() != b.cells() for a, b in zip(dirty.columns, clean.columns, strict=True)]
    errors = Cells.where(np.column_stack(wrong))
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        given: list[str | Path] = [shutil.copyfile(folder / "dirty.csv", work / "table.csv")]
        if listed is not None:
            cells = errors[np.random.default_rng(0).random(len(errors)) < listed]
            lines = zip(cells.rows, np.array(dirty.names)[cells.columns], strict=True)
            given += ["--errors", _write(work / "errors.csv", ["row", "column"], lines)]
        if labels:
            run_measured([program, "suggest", *given, "-n", str(labels), "-o", work / "ask.csv"])
            rows = sorted({int(line["row"]) for line in _lines(work / "ask.csv")})
            answers = (
                (i, name, column.values[column.codes[i]])
                for i in rows
                for name, column in zip(clean.names, clean.columns, strict=True)
            )
            given += ["--labels", _write(work / "labels.csv", ["row", "column", "value"], answers)]
        outputs = ["-o", work / "out.csv", "--changes", work / "changes.csv"]
        command = [program, "repair", *given, *outputs, *flags]
        cost = run_measured(command, timeout_seconds=_DAY_SECONDS)
        changes = _lines(work / "changes.csv")
        repaired = _read(work / "out.csv")

    guessed = [c for c in changes if c["value"] != c["old"]]
    columns = [dirty.names.index(c["column"]) for c in guessed]
    cells = Cells.of([int(c["row"]) for c in guessed], columns)
    right = clean.at(cells) == np.array([c["value"] for c in guessed], dtype=object)
    damaged = clean.at(cells) == dirty.at(cells)
    overwritten = [c for c in compress(guessed, damaged) if c["status"] == "repaired"]
    return Run(
        **scored(dirty, clean, repaired),
        **asdict(cost),
        flagged=len(changes),
        damaged=len(overwritten),
        harms=tuple(
            f"{c['column']}: {c['old']!r} to {c['value']!r}"
            for c in overwritten
            if not is_tidying(c["old"], c["value"])
        ),
        edr_of_best_guesses=float(right.sum() - damaged.sum()) / max(len(errors), 1),
        guesses=tuple(
            (float(c["confidence"]), bool(ok))
            for c, ok in zip(guessed, right, strict=True)
            if c["status"] != "labelled"
        ),
    )


def run_baran(folder: Path, python: Path, timeout_seconds: float) -> Run:
    """`python` is that of Baran's own environment. Raises `TimeoutError` if it takes too long."""
    with tempfile.TemporaryDirectory() as name:
        output = Path(name) / "out.csv"
        command = [python, Path(__file__).with_name("baran.py"), folder, output]
        cost = run_measured(command, timeout_seconds=timeout_seconds)
        return Run(**scored(*read_pair(folder), _read(output)), **asdict(cost))


def is_tidying(old: str, new: str) -> bool:
    """Only spacing, case or broken text differs. A table that is taken as right may have those."""
    tidy = cleaned[-1].value if (cleaned := cleanups(old)) else old
    return tidy.casefold() == new.casefold()


def scored(dirty: Table, clean: Table, repaired: Table) -> dict[str, float]:
    scores = score(dirty, clean, repaired)
    return {name: getattr(scores, name) for name in ("f1", "precision", "edr", "rdrr")}


def band_shares(guesses: list[tuple[float, bool]]) -> Iterator[str]:
    confidences, right = np.array(guesses).reshape(-1, 2).T
    for band in range(1, len(_BANDS)):
        inside = np.digitize(confidences, _BANDS) == band
        yield f"{right[inside].mean():.2f} ({inside.sum():,})" if inside.any() else "-"


def print_row(*cells: object) -> None:
    """One line of a Markdown table."""
    shown = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(shown)} |", flush=True)


def print_header(title: str, *names: object) -> None:
    print(f"\n## {title}\n")
    print_row(*names)
    print_row(*["---"] * len(names))


def _read(path: Path) -> Table:
    return open_table(path, ReadOptions()).table


def _lines(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def _write(path: Path, header: Sequence[str], lines: Iterable[Sequence[object]]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *lines])
    return path
