"""A clean made-up table, and ways to spoil it and to read what the screen says."""

import random

from lasrepair.coordinator import screening
from lasrepair.coordinator.flags import MIN_DETECTED_CONFIDENCE
from lasrepair.coordinator.settings import Settings
from lasrepair.corrector.screen.evidence import Belief, Survey
from lasrepair.corrector.screen.screen import Screen
from lasrepair.serving.rules import Rules
from lasrepair.v1.detection_pb2 import DetectionSettings
from lasrepair.v1.snapshot import Labels, Snapshot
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


def screened(given, rules, **settings):
    """The screen as the loop leaves it, and the last pass's suspects."""
    survey = Survey(given.table, rules.null_markers)

    def fitted(suspects, weights):
        belief = None if suspects is None else Belief(suspects, weights)
        return Screen(survey, given.labels, rules, belief)

    last = screening.run(
        lambda *state: fitted(*state).own_rows(given), given.table.shape, Settings(**settings)
    )
    return fitted(last.suspects, last.weights), last.suspects


def fit(rows, labels=None, names=NAMES, **settings):
    """`labels` maps (row, column name) to a value."""
    labels = labels or {}
    cells = Cells.of([row for row, _ in labels], [names.index(name) for _, name in labels])
    given = Snapshot(Table.from_rows(names, rows), labels=Labels(cells, texts(labels.values())))
    return screened(given, Rules.of(DetectionSettings(**settings), names))


def by_cell(suspects, field, names=NAMES):
    cells = zip(suspects.rows.tolist(), suspects.columns, strict=True)
    return {
        (i, names[j]): each for (i, j), each in zip(cells, getattr(suspects, field), strict=True)
    }


def sure(suspects, names=NAMES):
    """The values that would be written."""
    return by_cell(suspects[suspects.confidences >= MIN_DETECTED_CONFIDENCE], "values", names)


def found(rows, labels=None, names=NAMES, **settings):
    """The reason for each flagged cell."""
    return by_cell(fit(rows, labels, names, **settings)[1].flagged(), "reasons", names)


def repaired(rows, labels=None, names=NAMES, **settings):
    return sure(fit(rows, labels, names, **settings)[1], names)


def originals(cells, clean):
    return {(i, name): clean[i][NAMES.index(name)] for i, name in cells}


def spoil(rows, name, change, where):
    """Changes the cells in place, and returns their addresses."""
    for i in where:
        rows[i][NAMES.index(name)] = change(rows[i][NAMES.index(name)])
    return {(i, name) for i in where}


def whole_rows(clean, where, names=NAMES):
    return {(i, name): value for i in where for name, value in zip(names, clean[i], strict=True)}
