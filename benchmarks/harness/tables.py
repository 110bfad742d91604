"""Small made-up tables to send to a coordinator."""

import random
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from lasrepair.v1.snapshot import Labels, Snapshot
from lasrepair.v1.table import Cells, Table, texts

ByCell = Mapping[tuple[int, int], str]


def snapshot(
    names: Sequence[str], rows: Sequence[Sequence[str]], labels: ByCell | None = None
) -> Snapshot:
    """A cell that starts with "!" is flagged, and holds the rest. `labels` is by (row, column)."""
    flagged = [(i, j) for i, row in enumerate(rows) for j, v in enumerate(row) if v[:1] == "!"]
    labels = dict(sorted((labels or {}).items()))
    return Snapshot(
        Table.from_rows(names, [[value.removeprefix("!") for value in row] for row in rows]),
        Cells.of(*zip(*flagged, strict=True)),
        Labels(Cells.of(*zip(*labels, strict=True)), texts(labels.values())),
    )


def shops(
    count: int = 120,
    seed: int = 0,
    tag: str = "",
    error_rate: float = 0.08,
    columns: Sequence[int] = (0, 1, 2),
) -> tuple[Snapshot, ByCell]:
    """A table in which each column gives the others, and its flagged cells' right values."""
    generator = random.Random(seed)
    towns = ["Ashford", "Brayton", "Colwell", "Dunmore", "Elsbury", "Fenwick"]
    rows, truth = [], {}
    for i in range(count):
        town = towns[n := i % len(towns)]
        rows.append([f"{tag}{41000 + 137 * n}", tag + town, f"{tag}{town[::-1].lower()} county"])
        if i >= 3 * len(towns) and generator.random() < 3 * error_rate:
            right = truth[i, j] = rows[i][j := generator.choice(columns)]
            cut = generator.randrange(len(tag), len(right))
            rows[i][j] = f"!{right[:cut]}#{right[cut + 1 :]}"
    return snapshot(["code", "town", "county"], rows), truth


def influence(names: Sequence[str], edges: Collection[tuple[str, str]]) -> dict[str, Any]:
    """Instructor settings under which exactly the given (source, target) pairs inform."""
    scores = [float((a, b) in edges) for a in names for b in names]
    return {"influence": {"columns": names, "scores": scores}, "hops": 1}
