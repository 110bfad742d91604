"""Rebuilds the screen's weights: `pip install '.[training]' && python -m benchmarks.training`.

The forest reads the error rates that its own last pass found, so it is trained in rounds. Each
round runs the loop with the forest of the round before, on freshly spoiled tables.
"""

import multiprocessing
import time
from pathlib import Path

import click
import numpy as np
from safetensors.numpy import save_file
from threadpoolctl import threadpool_limits

from benchmarks.training.corpus import Source, training_sources
from benchmarks.training.examples import Examples, collect, phrase_pool
from benchmarks.training.fitting import fit
from lasrepair.corrector.screen.forest import WEIGHTS, Forests

ROUNDS = (0.1, 80), (0.22, 150), (1.0, 300)
"""The share of the draws that each round uses, and its number of trees."""
_MAX_DRAWS = 6  # Of one table. One with more text is drawn more often.

_forest: Forests | None = None


def _start(arrays: dict[str, np.ndarray] | None) -> None:
    global _forest
    _forest = Forests(arrays) if arrays else None
    threadpool_limits(1)


def _collect(draw: tuple[Source, str]) -> list[Examples]:
    return collect(*draw, _forest, phrase_pool())


def examples_of(name: str, share: float, arrays: dict[str, np.ndarray] | None) -> list[Examples]:
    draws = [
        (s, f"{name} {n}")
        for s in training_sources()
        for n in range(min(1 + s.text_columns, _MAX_DRAWS))
    ]
    chosen = np.random.default_rng(0).permutation(len(draws))[: round(share * len(draws))]
    phrase_pool()  # Once, before the workers are forked.
    with multiprocessing.Pool(initializer=_start, initargs=(arrays,)) as pool:
        return [
            each for found in pool.imap(_collect, [draws[i] for i in chosen], 8) for each in found
        ]


@click.command(help=__doc__)
@click.option("-o", "--output", type=Path, default=WEIGHTS, help="Default: the shipped weights.")
@click.option("--scale", default=1.0, help="The share of the usual number of tables to use.")
def main(output: Path, scale: float) -> None:
    arrays, start = None, time.monotonic()
    for number, (share, trees) in enumerate(ROUNDS, start=1):
        examples = examples_of(f"round {number}", share * scale, arrays)
        arrays = fit(examples, trees)
        lines = sum(len(each.case) for each in examples)
        print(f"round {number}: {lines:,} lines, {time.monotonic() - start:.0f} s", flush=True)
    save_file(arrays, output)


if __name__ == "__main__":
    main()
