"""Small tables for the `table` corrector, and one pass of it over them."""

import random

import numpy as np

from benchmarks.generated import word
from lasrepair.corrector.interface import Training, TrainingSettings
from lasrepair.corrector.table.corrector import TableCorrector
from lasrepair.v1.snapshot import Labels, Snapshot
from lasrepair.v1.table import Cells, Table, texts


def quiet(*_):
    pass


def words(count, seed=0):
    rng = random.Random(seed)
    return [word(rng) for _ in range(count)]


def towns(rows=240):
    """code, town, region: each determines the next."""
    names = words(12)
    return [[f"K{i % 24 * 37}", names[i % 12], "NESW"[i % 4] + "-side"] for i in range(rows)]


def snapshot_of(clean, wrong, labelled=()):
    """`wrong` maps (row, column) to its dirty value; those of them in `labelled` get a label."""
    rows = [[wrong.get((i, j), cell) for j, cell in enumerate(row)] for i, row in enumerate(clean)]
    table = Table.from_rows([f"c{j}" for j in range(len(clean[0]))], rows)
    labels = Labels(cells_of(labelled), texts(clean[i][j] for i, j in sorted(labelled)))
    return Snapshot(table, cells_of(wrong), labels)


def cells_of(pairs):
    return Cells.of([i for i, _ in sorted(pairs)], [j for _, j in sorted(pairs)])


def train(snapshot, *, contexts=None, weights=None, parent=None, threads=1, **settings):
    rows, columns = snapshot.table.shape
    everything = [tuple(k for k in range(columns) if k != j) for j in range(columns)]
    weights = np.ones(rows) if weights is None else np.array(weights) / np.mean(weights)
    training = Training(
        snapshot, tuple(contexts or everything), weights, TrainingSettings(**settings)
    )
    return TableCorrector(threads).train(training, parent, quiet)


def predict(model, snapshot, **options):
    cells = zip(snapshot.pending.rows.tolist(), snapshot.pending.columns.tolist(), strict=True)
    return dict(zip(cells, model.generate(snapshot, quiet, **options), strict=True))


def repair(clean, wrong, labelled=(), **options):
    snapshot = snapshot_of(clean, wrong, labelled)
    return predict(train(snapshot, **options), snapshot, top_k=5)


def share_repaired(clean, predictions):
    return np.mean(
        [p.value == clean[i][j] and p.confidence >= 0.5 for (i, j), p in predictions.items()]
    )
