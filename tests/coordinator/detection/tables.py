"""A clean made-up table, and ways to spoil it and to read what the detector says."""

import random

from lasrepair.coordinator.detection.detector import detect
from lasrepair.coordinator.detection.rules import Rules
from lasrepair.v1.detection_pb2 import DetectionSettings
from lasrepair.v1.snapshot import Labels
from lasrepair.v1.table import Cells, Table, texts

NAMES = ["order", "depot", "town", "region", "status", "day", "price", "item", "note"]
TOWNS = ["Aldmoor", "Brinsea", "Corvale", "Dunwick", "Elmstow", "Farleigh", "Greyhithe", "Holtby"]


def orders(count=600, seed=0):
    """The depot determines the town, and the town the region."""
    rng = random.Random(seed)
    rows = []
    for i in range(count):
        depot = rng.randrange(24)
        maker = "".join(rng.choices("bcdfglmnprst", k=3) + rng.choices("aeiou", k=3)).title()
        rows.append(
            [
                f"A{10_000 + i}",
                f"D{depot * 37 + 100}",
                TOWNS[depot % 8],
                ["North", "South", "Islands", "Lowlands"][depot % 4],
                rng.choice(["delivered", "returned", "in transit"]),
                f"2024-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}",
                f"{rng.uniform(1, 500):.2f}",
                f"{maker} {rng.choice(['Lantern', 'Hammock'])}",
                rng.choice(["", "", "", "", "leave at the door"]),
            ]
        )
    return rows


def fit(rows, labels=None, names=NAMES, **settings):
    """`labels` maps (row, column name) to a value. Returns the detector, and its findings."""
    labels = labels or {}
    cells = Cells.of([row for row, _ in labels], [names.index(name) for _, name in labels])
    rules = Rules.of(DetectionSettings(**settings), names)
    return detect(Table.from_rows(names, rows), Labels(cells, texts(labels.values())), rules)


def reasons(findings, names=NAMES):
    cells = zip(findings.cells.rows.tolist(), findings.cells.columns, strict=True)
    return {(i, names[j]): reason for (i, j), reason in zip(cells, findings.reasons, strict=True)}


def found(rows, labels=None, names=NAMES, **settings):
    return reasons(fit(rows, labels, names, **settings)[1], names)


def spoil(rows, name, change, where):
    """Changes the cells in place, and returns their addresses."""
    for i in where:
        rows[i][NAMES.index(name)] = change(rows[i][NAMES.index(name)])
    return {(i, name) for i in where}


def whole_rows(clean, where, names=NAMES):
    return {(i, name): value for i in where for name, value in zip(names, clean[i], strict=True)}
