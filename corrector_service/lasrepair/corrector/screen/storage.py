"""A saved model's detector: the fitted table, its labels, and what the last pass believed.

All else follows from these, and is worked out again on loading.
"""

from collections.abc import Callable

import numpy as np

from lasrepair.corrector import stored_text
from lasrepair.corrector.screen.evidence import Belief, Survey
from lasrepair.corrector.screen.format_1 import restored_screen
from lasrepair.corrector.screen.screen import Screen
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.serving import stored_detector
from lasrepair.serving.errors import DataLossError
from lasrepair.serving.rules import Rules
from lasrepair.serving.stored_detector import DAMAGED, Heading
from lasrepair.v1.snapshot import Labels, Snapshot
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Cells, Column, Floats, Table

_NUMBERS = {"rows": np.int64, "columns": np.int64, "probabilities": float, "confidences": float}
_TEXTS = "values", "error_types"


def dump(given: Snapshot, rules: Rules, weights: Floats | None) -> bytes:
    table, labels, suspects = given.table, given.labels, given.suspects
    arrays: dict[str, np.ndarray] = {
        "label.rows": labels.cells.rows,
        "label.columns": labels.cells.columns,
    }
    arrays |= stored_text.text_arrays("label", labels.values)
    arrays |= {f"suspect.{name}": getattr(suspects, name) for name in _NUMBERS}
    for name in _TEXTS:
        arrays |= stored_text.column_arrays(f"suspect.{name}", Column.of(getattr(suspects, name)))
    for j, column in enumerate(table.columns):
        arrays |= stored_text.column_arrays(str(j), column)
    if weights is not None:
        arrays["weights"] = weights
    contiguous = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    return stored_detector.pack(Heading(table.names, rules), contiguous)


def load(data: bytes, known_cells: Callable[[], Rows | None]) -> Screen:
    """`known_cells` gives what the saved corrector holds of the table. Only format 1 asks."""
    heading, arrays = stored_detector.unpack(data)
    if arrays["version"][0] == 1:
        return restored_screen(heading, arrays, known_cells())
    try:
        table, labels, belief = _read(heading, arrays)
    except (ValueError, LookupError, TypeError):
        raise DataLossError(DAMAGED) from None
    return Screen(Survey(table, heading.rules.null_markers), labels, heading.rules, belief)


def _read(heading: Heading, arrays: stored_text.Arrays) -> tuple[Table, Labels, Belief]:
    columns = (stored_text.read_column(str(j), arrays) for j in range(len(heading.names)))
    table = Table(heading.names, tuple(columns))
    labels = Labels(
        Cells.of(arrays["label.rows"], arrays["label.columns"]),
        stored_text.read_texts("label", arrays),
    )
    found = {name: arrays[f"suspect.{name}"].astype(kind) for name, kind in _NUMBERS.items()}
    found |= {name: stored_text.read_column(f"suspect.{name}", arrays).cells() for name in _TEXTS}
    size, weights = len(found["rows"]), arrays.get("weights")
    suspects = Suspects(
        **found, open_shares=np.zeros(size), reasons=np.full(size, "", dtype=object)
    )
    suspects.check(table)
    table.check_cells(labels.cells, "a label")
    rows = {column.codes.shape for column in table.columns} | (
        {weights.shape} if weights is not None else set()
    )
    if len(rows) > 1 or {labels.cells.rows.shape, labels.cells.columns.shape} != {
        labels.values.shape
    }:
        raise ValueError("the arrays differ in length")
    if weights is not None and not np.all((weights >= 0) & (weights <= 1)):
        raise ValueError("a weight is out of range")
    return table, labels, Belief(suspects, weights)
