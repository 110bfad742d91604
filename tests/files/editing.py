"""Edits a file as `lasrepair repair` would, with no servers."""

from pathlib import Path

import numpy as np
from python_calamine import CalamineWorkbook

from lasrepair.files import Changes, Outputs, ReadOptions, open_table
from lasrepair.v1.table import Cells, texts

SAMPLES = Path(__file__).with_name("samples")


def changes_for(document, edits):
    """`edits` maps (row, column name) to a value."""
    names = document.table.names
    cells = Cells.of([row for row, _ in edits], [names.index(name) for _, name in edits])
    return Changes(
        cells,
        document.table.at(cells),
        texts(edits.values()),
        np.full(len(edits), 0.9),
        texts(["repaired"] * len(edits)),
        texts(["why"] * len(edits)),
    )


def edit(path, edits, name=None, **options):
    """Returns the output's path, and the changes as they were fitted."""
    out = path.with_name(name or f"out-{path.name}")
    document = open_table(path, ReadOptions(**options))
    changes = document.fit(changes_for(document, edits))
    with Outputs([], table=(out, document)) as outputs:
        outputs.write_table(out, document, changes)
    return out, changes


def contents(path, **options):
    table = open_table(path, ReadOptions(**options)).table
    return [table.names, *table.to_rows()]


def saved(folder, name, data):
    (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return folder / name


def seen_by_calamine(path, sheet=0):
    return CalamineWorkbook.from_path(path).get_sheet_by_index(sheet).to_python()
