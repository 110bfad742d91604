"""Stage II of the paper's Algorithm 1: the EM loop."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from lasrepair.coordinator import confidence
from lasrepair.coordinator.confidence import TopTokens
from lasrepair.coordinator.predictions import Predictions, changed
from lasrepair.coordinator.settings import Settings
from lasrepair.v1.coordinator_pb2 import Iteration
from lasrepair.v1.snapshot import Repairs, Snapshot
from lasrepair.v1.table import Floats, Texts


class Corrector(Protocol):
    """Models are ids. Answers follow `table.pending`."""

    def train(self, table: Snapshot, weights: Floats | None, parent: str) -> str: ...

    def generate(
        self, model: str, table: Snapshot, *, top_k: int = 0, first_tokens: Texts | None = None
    ) -> tuple[Predictions, TopTokens]: ...

    def top_k_logits(self, model: str, table: Snapshot, k: int) -> TopTokens: ...


@dataclass(frozen=True, eq=False)
class State:
    """All that one iteration hands to the next, and so all that a checkpoint holds."""

    weights: Floats
    """(rows,): omega, not normalised."""
    model: str = ""
    repairs: Repairs = field(default_factory=Repairs)
    iterations: tuple[Iteration, ...] = ()

    @staticmethod
    def first(dirty: Snapshot) -> "State":
        return State(np.ones(dirty.table.shape[0]))


@dataclass(frozen=True, eq=False)
class Outcome:
    predictions: Predictions
    state: State
    converged: bool


def run(
    corrector: Corrector,
    dirty: Snapshot,
    settings: Settings,
    state: State,
    checkpoint: Callable[[State], None],
) -> Outcome:
    """Iterate from `state`, which is `State.first` or one that `checkpoint` was given."""
    pending = dirty.pending
    while True:
        table = replace(dirty, repairs=state.repairs)

        # E-step: update the corrector. The first has no parent, and equal weights.
        weighted = settings.weighted and bool(state.iterations)
        row_shares = confidence.normalised(state.weights) if weighted else None
        model = corrector.train(table, row_shares, parent=state.model)

        # M-step: repair each cell from the context as it stands, and weigh the rows.
        predictions, cell_confidences = _repair(corrector, model, table, settings)
        repairs = predictions.repairs()
        weights = confidence.row_weights(cell_confidences, pending, dirty.table.shape)

        step = Iteration(
            changed_cells=int(changed(dirty, state.repairs, repairs).sum()),
            mean_confidence=predictions.confidences.sum() / max(len(pending), 1),
            weight_change=confidence.weight_change(state.weights, weights, pending),
        )
        state = State(weights, model, repairs, (*state.iterations, step))
        # The first weights have only the equal ones before them, so they cannot have settled.
        settled = len(state.iterations) > 1 and step.weight_change < settings.tolerance
        converged = settled or not step.changed_cells
        if converged or len(state.iterations) >= settings.max_iterations:
            return Outcome(predictions, state, converged)
        checkpoint(state)


def _repair(
    corrector: Corrector, model: str, table: Snapshot, settings: Settings
) -> tuple[Predictions, Floats]:
    """Each pending cell's repair, and the paper's confidence in it."""
    if settings.from_accepted_token:
        top = corrector.top_k_logits(model, table, settings.top_k)
        accepted = confidence.accept(top, table.pending.columns, settings.temperature)
        predictions, _ = corrector.generate(model, table, first_tokens=accepted.tokens)
    else:
        predictions, top = corrector.generate(model, table, top_k=settings.top_k)
        accepted = confidence.accept(top, table.pending.columns, settings.temperature)
    return predictions, accepted.confidences
