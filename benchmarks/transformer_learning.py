"""Fine-tune a pretrained model on a table's first rows through `lasrepair repair`.

    python -m benchmarks.transformer_learning DATA_FOLDER/hospital WORK_FOLDER [RUN ...]

The folder holds dirty.csv and clean.csv. The clean table gives the error list and the score.
"""

import argparse
import csv
import json
import os
import resource
import subprocess
import sys
from pathlib import Path

SMOLLM2 = "HuggingFaceTB/SmolLM2-135M-Instruct"
_COMMAND = (sys.executable, "-m", "lasrepair.cli")
_RUNS = ("table", "base", "plus", "plusplus")
_SURE = 0.9
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024
_CORRECTOR = {"LASREPAIR_MAX_TOKENS": "64", "LASREPAIR_BATCH_SIZE": "12", "LASREPAIR_THREADS": "1"}
"""Short prompts make the run affordable on a CPU. The environment wins over these."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pair", type=Path)
    parser.add_argument("work", type=Path, help="keeps the outputs and the changes")
    parser.add_argument("runs", nargs="*", default=_RUNS, help=f"of {', '.join(_RUNS)}")
    parser.add_argument("--base-model", default=SMOLLM2, help="a hub name or a full path")
    parser.add_argument("--rows", type=int, default=300)
    parser.add_argument("--sample-rows", default="60")
    parser.add_argument("--max-iterations", default="2")
    args = parser.parse_args()
    work = args.work.resolve()
    _write_inputs(args.pair, work, args.rows)
    for run in args.runs:
        flags = [] if run == "table" else [
            *("--corrector", "transformer", "--base-model", args.base_model),
            *("--variant", run, "--epochs", "1", "--sample-rows", args.sample_rows),
            *(() if run == "base" else ("--max-iterations", args.max_iterations)),
        ]  # fmt: skip
        given = "dirty.csv", "--errors", "errors.csv", "--changes", f"{run}-changes.csv"
        _lasrepair(work, "repair", *given, "-o", f"{run}.csv", *flags)
        tables = "--dirty", "dirty.csv", "--clean", "clean.csv", "--repaired", f"{run}.csv"
        scores = json.loads(_lasrepair(work, "evaluate", *tables, "--json"))
        figures = " ".join(f"{name}={scores[name]:.3f}" for name in ("precision", "recall", "f1"))
        print(f"{run:<9}", figures, _sure_repairs(work, run), flush=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"largest process: {usage.ru_maxrss * _MAXRSS_BYTES / 1e9:.1f} GB")


def _write_inputs(pair: Path, work: Path, count: int) -> None:
    work.mkdir(parents=True, exist_ok=True)
    header, *dirty = _read(pair / "dirty.csv")[: count + 1]
    _, *clean = _read(pair / "clean.csv")[: count + 1]
    errors = [
        (i, name)
        for i in range(len(dirty))
        for j, name in enumerate(header)
        if dirty[i][j] != clean[i][j]
    ]
    files = {"dirty": [header, *dirty], "clean": [header, *clean]}
    for name, rows in (files | {"errors": [("row", "column"), *errors]}).items():
        with (work / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)


def _sure_repairs(work: Path, run: str) -> str:
    header, *clean = _read(work / "clean.csv")
    right = [
        value == clean[int(row)][header.index(column)]
        for row, column, _, value, confidence, status, _ in _read(work / f"{run}-changes.csv")[1:]
        if status == "repaired" and float(confidence) >= _SURE
    ]
    return f"right_at_confidence_{_SURE}={sum(right)}/{len(right)}"


def _read(path: Path) -> list[list[str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def _lasrepair(work: Path, *arguments: str) -> bytes:
    return subprocess.check_output([*_COMMAND, *arguments], cwd=work, env=_CORRECTOR | os.environ)


if __name__ == "__main__":
    main()
