"""Small tables for the transformer's tests."""

import numpy as np

from lasrepair.corrector.interface import Training, TrainingSettings
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells, Table

TOWNS = {"1": "Oslo", "2": "Bern", "3": "Lima"}


def snapshot(rows, names=("k", "v"), **known):
    """A cell that starts with "!" is flagged, and holds the rest."""
    flagged = np.array([[value.startswith("!") for value in row] for row in rows])
    table = Table.from_rows(names, [[value.removeprefix("!") for value in row] for row in rows])
    return Snapshot(table, Cells.where(flagged), **known)


def towns(values=TOWNS, copies=20):
    """Each key gives its value. The last rows, one for each key, have a flagged blank."""
    return [*[[*pair] for pair in values.items()] * copies, *[[key, "!"] for key in values]]


def training(rows, weights=None, **settings):
    weights = np.ones(len(rows)) if weights is None else np.array(weights, dtype=float)
    return Training(snapshot(rows), ((1,), (0,)), weights, TrainingSettings(**settings))


def quietly(fraction_done, loss=None):
    pass


def values(model, rows):
    return [prediction.value for prediction in model.generate(snapshot(rows), quietly)]
