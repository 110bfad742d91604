"""Stage II of the paper's Algorithm 1: the EM loop."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from lasrepair.coordinator import confidence
from lasrepair.coordinator.confidence import TopTokens
from lasrepair.coordinator.predictions import Answers, Predictions, changed
from lasrepair.coordinator.settings import Settings
from lasrepair.v1.coordinator_pb2 import Iteration
from lasrepair.v1.snapshot import Repairs, Snapshot
from lasrepair.v1.table import Floats, Texts

# Stated priors: below these, another Train would add only noise to a model that learns at once.
_FEW_CHANGES = 0.1  # Of the pending cells.
_SURE_ENOUGH = 0.97
_PLENTY_OF_CELLS = 5000  # So many flagged cells show how cells go wrong at the first try.
_SMALL_WEIGHT_CHANGE = 0.05
_MUCH_OF_THE_TABLE = 0.2


class Corrector(Protocol):
    """Models are ids. Answers follow `table.pending`."""

    @property
    def learns_at_once(self) -> bool:
        """Whether one Train learns all there is, so that only new context can teach it more."""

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
    pending, last = dirty.pending, None
    while True:
        table = replace(dirty, repairs=state.repairs)

        # E-step: update the corrector. The first has no parent, and equal weights.
        model = state.model
        if not corrector.learns_at_once or _has_news(state, dirty):
            weighted = settings.weighted and bool(state.iterations)
            row_shares = confidence.normalised(state.weights) if weighted else None
            model = corrector.train(table, row_shares, parent=model)

        # M-step: repair each cell from the context as it stands, and weigh the rows.
        last = _repair(corrector, model, table, settings, last)
        predictions, repairs = last.predictions, last.predictions.repairs()
        accepted = confidence.accept(last.top, pending.columns, settings.temperature)
        weights = confidence.row_weights(accepted.confidences, pending, dirty.table.shape)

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


def _has_news(state: State, dirty: Snapshot) -> bool:
    """Whether the last iteration moved the weights, or left enough for a Train to gain."""
    if not state.iterations:
        return True
    step, (rows, columns) = state.iterations[-1], dirty.table.shape
    is_unsure = step.mean_confidence < _SURE_ENOUGH and len(dirty.pending) < _PLENTY_OF_CELLS
    return (
        step.weight_change > _SMALL_WEIGHT_CHANGE
        or step.changed_cells > _MUCH_OF_THE_TABLE * rows * columns
        or (is_unsure and step.changed_cells > _FEW_CHANGES * len(dirty.pending))
    )


def _repair(
    corrector: Corrector, model: str, table: Snapshot, settings: Settings, last: Answers | None
) -> Answers:
    """Each pending cell's repair and first tokens."""
    if settings.from_accepted_token:
        top = corrector.top_k_logits(model, table, settings.top_k)
        accepted = confidence.accept(top, table.pending.columns, settings.temperature)
        predictions, _ = corrector.generate(model, table, first_tokens=accepted.tokens)
    elif last and last.model == model:
        # The same model gives the same answer, but in rows whose context has moved.
        rows = last.moved_rows(table)
        again = corrector.generate(model, table.take(rows), top_k=settings.top_k)
        predictions, top = last.with_rows(rows, *again)
    else:
        predictions, top = corrector.generate(model, table, top_k=settings.top_k)
    return Answers(model, table.repairs, predictions, top)
