"""Time and memory as tables grow long, wide or dirty: `python -m benchmarks.scale`.

The long tables are made-up tax records. Names, towns and postal codes are drawn from pools that
grow with the rows, so distinct values do too.
"""

import random
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import click

from benchmarks.generated import Pair, word, write_pair
from benchmarks.injection import inject, typo
from benchmarks.scoring import print_header, print_row, run_repair

_NAMES = (
    "first last sex area phone town state postcode married children salary rate "
    "single_relief married_relief child_relief"
)


def tax_records(rows: int, rate: float = 0.003) -> Pair:
    """`rate` of all cells are wrong: typos, swapped values and blanks, in six columns."""
    rng = random.Random(rows)
    states = [
        (word(rng, 2)[:3].upper(), [str(rng.randrange(12) * 250) for _ in "abc"]) for _ in range(50)
    ]
    names = [word(rng, rng.randint(2, 4)) for _ in range(rows // 2)]
    towns = [(word(rng, 4).upper(), rng.randrange(50)) for _ in range(rows // 4)]
    clean = []
    for _ in range(rows):
        t = rng.randrange(len(towns))
        (town, s), salary = towns[t], rng.randrange(1, 21) * 5000
        (state, reliefs), married, children = states[s], rng.random() < 0.5, rng.random() < 0.5
        who = [rng.choice(names), rng.choice(names), rng.choice("FM")]
        phone = [str(200 + 5 * s + rng.randrange(5)), f"{rng.randrange(10**7):07}"]
        home = [town, state, str(10_000 + 2 * t + (rng.random() < 0.1))]
        tax = [str(salary), f"{s % 7 + salary // 25_000 * 0.5:g}"]
        due = (
            r if ok else "0"
            for r, ok in zip(reliefs, (not married, married, children), strict=True)
        )
        clean.append([*who, *phone, *home, "SM"[married], "NY"[children], *tax, *due])
    dirty = list(clean)
    for _ in range(round(rate * rows * 15)):
        i, j = rng.randrange(rows), rng.choice([1, 5, 6, 7, 8, 11])
        dirty[i] = list(dirty[i])
        dirty[i][j] = rng.choice([typo(clean[i][j], rng), rng.choice(clean)[j], ""])
    return _NAMES.split(), dirty, clean


def half_flagged(rows: int = 20_000) -> Pair:
    names, _, clean = tax_records(rows)
    return names, inject(clean, 0.5, seed=0), clean


def wide(rows: int = 2_000, columns: int = 200) -> Pair:
    """Groups of five columns, each group one of 40 entities."""
    rng = random.Random(0)
    groups = [[[word(rng) for _ in range(5)] for _ in range(40)] for _ in range(columns // 5)]
    clean = [[cell for group in groups for cell in rng.choice(group)] for _ in range(rows)]
    return [f"c{j}" for j in range(columns)], inject(clean, 0.02, seed=0), clean


def long_cells(rows: int = 500) -> Pair:
    """Each row holds one of 50 documents of 100 KB."""
    rng = random.Random(0)
    words = [word(rng) for _ in range(2000)]
    documents = [[word(rng), " ".join(rng.choices(words, k=14_000))[:100_000]] for _ in range(50)]
    clean = [rng.choice(documents) for _ in range(rows)]
    return ["title", "body"], inject(clean, 0.05, seed=0), clean


def _cases(largest: int) -> Iterator[tuple[str, Callable[[], Pair], bool]]:
    """Each case's name and table, and whether to run it with no error list too."""
    for rows in 20_000, 200_000, 2_000_000:
        if rows <= largest:
            yield f"{rows:,} x 15", partial(tax_records, rows), True
    yield "200,000 x 15, ten times the errors", partial(tax_records, 200_000, 0.03), False
    yield "20,000 x 15, half flagged", half_flagged, False
    yield "2,000 x 200", wide, False
    yield "500 x 2, cells of 100 KB", long_cells, False


@click.command(help=__doc__)
@click.option("--largest", default=2_000_000, help="The most rows to try.")
@click.option("--only", default="", help="Run the cases whose name holds this text.")
def main(largest: int, only: str) -> None:
    print_header("Scale", "table", "error list", "flagged cells", "F1", "seconds", "peak MB")
    for name, make, also_unlisted in _cases(largest):
        if only in name:
            with tempfile.TemporaryDirectory() as scratch:
                folder = write_pair(Path(scratch), make())
                for listed in (1.0, None)[: 1 + also_unlisted]:
                    r = run_repair(folder, listed=listed)
                    cost = f"{r.seconds:.1f}", f"{r.peak_mb:.0f}"
                    print_row(name, "yes" if listed else "no", f"{r.flagged:,}", r.f1, *cost)


if __name__ == "__main__":
    main()
