"""The EM loop where nobody has said which cells are wrong.

The E-step is a pass of the screen: given how dirty the table is, which cells are wrong? The M-step
takes the table's error rates and the row weights from that answer.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from lasrepair.coordinator import confidence
from lasrepair.coordinator.settings import Settings
from lasrepair.v1.coordinator_pb2 import Iteration
from lasrepair.v1.detection_pb2 import ErrorRate
from lasrepair.v1.suspects import FLAG_AT, Suspects
from lasrepair.v1.table import Column, Floats

MAX_PASSES = 3
"""The shipped weights were trained on so many."""

Pass = Callable[[Suspects | None, Floats | None], Suspects]
"""Takes the suspects and row weights of the pass before, if there was one."""


@dataclass(frozen=True, eq=False)
class Screening:
    suspects: Suspects = field(default_factory=Suspects)
    weights: Floats | None = None
    """(rows,): omega, not normalised; None for equal weights."""
    passes: tuple[Iteration, ...] = ()
    converged: bool = False


def run(screen: Pass, shape: tuple[int, int], settings: Settings) -> Screening:
    state = Screening()
    before: Floats = np.ones(shape[0])
    while True:
        suspects = screen(state.suspects if state.passes else None, state.weights)
        weights = confidence.row_weights(1 - suspects.probabilities, suspects.cells, shape)
        flagged = suspects.flagged()
        step = Iteration(
            changed_cells=len(
                {cell[:2] for cell in _verdicts(suspects) ^ _verdicts(state.suspects)}
            ),
            mean_confidence=flagged.confidences.sum() / max(len(flagged), 1),
            weight_change=confidence.weight_change(before, weights, suspects.cells),
        )
        state = Screening(suspects, weights if settings.weighted else None, (*state.passes, step))
        before = weights
        # The first pass knew nothing of the rates, so it cannot have settled.
        settled = len(state.passes) > 1 and step.weight_change < settings.tolerance
        converged = settled or not len(suspects)
        if converged or len(state.passes) >= min(settings.max_iterations, MAX_PASSES):
            return replace(state, converged=converged)


def error_rates(suspects: Suspects, rows: int) -> list[ErrorRate]:
    """For each column and type, where at least one such error is more likely than not."""
    types = Column.of(suspects.error_types.tolist())
    width = max(len(types.values), 1)
    expected = np.bincount(suspects.columns * width + types.codes, suspects.probabilities)
    return [
        ErrorRate(
            column=slot // width, error_type=types.values[slot % width], rate=expected[slot] / rows
        )
        for slot in np.flatnonzero(expected >= FLAG_AT).tolist()
    ]


def _verdicts(suspects: Suspects) -> set[tuple[int, int, str]]:
    flagged = suspects.flagged()
    return set(zip(flagged.rows.tolist(), flagged.columns.tolist(), flagged.values, strict=True))
