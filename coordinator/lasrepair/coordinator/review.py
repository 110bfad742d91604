"""The LLM's review in a job: which cells to ask about, and what its verdicts do to the repairs."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lasrepair.coordinator.flags import Flags
from lasrepair.coordinator.predictions import Predictions
from lasrepair.v1.instructor_pb2 import InstructResponse, ReviewResponse
from lasrepair.v1.snapshot import Labels, Snapshot
from lasrepair.v1.suspects import MISSING_VALUE, Suspects
from lasrepair.v1.table import Cells, Ints, Mask, texts

# Stated priors.
_SURE = 0.9  # A repair as sure as this is not asked about.
_TEACHES = 0.8
_MIN_CONTEXT = 4
# This bounds the work.
_MAX_CASES = 3000

_ERROR_TYPE = "found by the LLM"
_TAUGHT = "learned from the LLM's answers on other cells"

Cell = tuple[int, int]


class Guess(NamedTuple):
    value: str
    confidence: float
    reason: str


def contexts_to_show(instruction: InstructResponse) -> list[list[int]]:
    """Each column's context. A reader knows more than the table, so a small one is filled up."""
    width = len(instruction.contexts)
    scores = np.reshape(list(instruction.influence.scores), (width, width))
    contexts = []
    for j, context in enumerate(instruction.contexts):
        own = [each.column for each in context.columns]
        others = [
            k for k in np.argsort(-scores[:, j], kind="stable").tolist() if k not in (j, *own)
        ]
        contexts.append(own + others[: max(_MIN_CONTEXT - len(own), 0)])
    return contexts


@dataclass(frozen=True, eq=False)
class Doubts:
    """The pending cells that the LLM may be asked about, in cases that would be shown alike."""

    flags: Flags
    predictions: Predictions
    cases: list[list[int]]
    """Each case's places among the pending cells. The case that is worth most comes first."""

    @staticmethod
    def of(flags: Flags, predictions: Predictions, contexts: Sequence[Sequence[int]]) -> Doubts:
        table, cells = flags.given.table, predictions.cells
        olds = table.at(cells)
        open_ = (predictions.confidences < _SURE) | (predictions.values == olds) & ~_is_detected(
            flags
        )
        cases: dict[tuple[object, ...], list[int]] = {}
        for i in np.flatnonzero(open_ & _may_ask(flags)).tolist():
            row, j = int(cells.rows[i]), int(cells.columns[i])
            context = (table.columns[k].codes[row] for k in contexts[j])
            cases.setdefault((j, olds[i], *context), []).append(i)
        # One answer about a text teaches about all its cells, and each further one teaches less.
        doubt = defaultdict[tuple[object, ...], float](float)
        for key, places in cases.items():
            doubt[key[:2]] += float(
                (1 - predictions.confidences[places] * (predictions.values[places] != key[1])).sum()
            )
        asked, worth = Counter[tuple[object, ...]](), {}
        for key in cases:
            asked[key[:2]] += 1
            worth[key] = doubt[key[:2]] / asked[key[:2]] ** 2
        order = sorted(cases, key=lambda key: -worth[key])[:_MAX_CASES]
        return Doubts(flags, predictions, [cases[key] for key in order])

    @property
    def firsts(self) -> Ints:
        """The cell that stands for each case."""
        return np.array([places[0] for places in self.cases], dtype=np.int64)

    @property
    def is_wrong(self) -> Mask:
        """(cases,): whether the case is wrong by the user's word."""
        return ~_is_detected(self.flags)[self.firsts]

    def answered(self, review: ReviewResponse) -> dict[Cell, Guess]:
        """The LLM's guess for each cell that a verdict reaches.

        A verdict holds for its case, and a respelling for like cells that are flagged alike.
        """
        given, cells, rules = self.flags.given, self.predictions.cells, self.flags.rules
        pending = list(zip(cells.rows.tolist(), cells.columns.tolist(), strict=True))
        alike = {pending[places[0]]: [pending[i] for i in places] for places in self.cases}
        own, shared = dict[Cell, Guess](), dict[Cell, Guess]()
        closed = _closed_columns(self.flags)
        for verdict in review.verdicts:
            row, j = cell = verdict.row, verdict.column
            column = given.table.columns[j]
            old = column.values[column.codes[row]]
            at = Cells.of([row], [j])
            if (
                j in closed
                or verdict.value.strip().casefold() in rules.null_markers
                or (verdict.value != old and rules.forbids(at, texts([verdict.value]))[0])
            ):
                continue
            reason = "the LLM takes it to be right" if verdict.value == old else "given by the LLM"
            guess = Guess(verdict.value, verdict.confidence, reason)
            own |= dict.fromkeys(alike.get(cell, [cell]), guess)
            rows = np.flatnonzero(column.codes == column.codes[row])
            flagged = self.flags.snapshot.pending_mask[rows, j]
            if verdict.respelling and verdict.value != old and (flagged.all() or not flagged.any()):
                shared = {(i, j): guess for i in rows.tolist()} | shared
        labelled = set(
            zip(given.labels.cells.rows.tolist(), given.labels.cells.columns.tolist(), strict=True)
        )
        return {cell: guess for cell, guess in (shared | own).items() if cell not in labelled}


def with_answers_as_labels(given: Snapshot, answers: dict[Cell, Guess]) -> Snapshot | None:
    """The snapshot with the surer answers among its labels; None if there are none."""
    if not (sure := {cell: g.value for cell, g in answers.items() if g.confidence >= _TEACHES}):
        return None
    labels = given.labels
    values = sure | dict(
        zip(
            zip(labels.cells.rows.tolist(), labels.cells.columns.tolist(), strict=True),
            labels.values,
            strict=True,
        )
    )
    cells = sorted(values)
    return replace(
        given,
        labels=Labels(Cells.of(*zip(*cells, strict=True)), texts(values[cell] for cell in cells)),
    )


def reviewed(
    flags: Flags,
    first: Predictions,
    answers: dict[Cell, Guess],
    taught: Predictions | None,
    trust: float,
) -> tuple[Flags, Predictions]:
    """The flags and the repairs, with the LLM's answers weighed in.

    `taught` are the repairs made with the answers as labels. None is surer than those answers.
    """
    guesses, kept = _by_cell(first), _by_cell(first).keys()
    for cell, guess in _by_cell(taught).items() if taught else ():
        learned = Guess(guess.value, guess.confidence * trust, f"{_TAUGHT}: {guess.reason}")
        # The answers are no fair sample of the table, so they cast no doubt on further cells.
        if cell in guesses and learned.confidence > guesses[cell].confidence:
            guesses[cell] = learned
    for cell, answer in answers.items():
        old = flags.given.table.columns[cell[1]].values[
            flags.given.table.columns[cell[1]].codes[cell[0]]
        ]
        own = guesses.get(cell)
        guesses[cell] = weighed(answer, own) if own and own.value != old else answer
    cells = Cells.of(*zip(*sorted(guesses), strict=True))
    values, confidences, reasons = zip(*(guesses[cell] for cell in sorted(guesses)), strict=True)
    predictions = Predictions(cells, texts(values), np.array(confidences), texts(reasons))
    new = np.array([cell not in kept for cell in sorted(guesses)], bool)
    chances, types = predictions.confidences[new], np.full(new.sum(), _ERROR_TYPE, dtype=object)
    added = Suspects(
        cells.rows[new],
        cells.columns[new],
        chances,
        predictions.values[new],
        chances,
        0 * chances,
        types,
        predictions.reasons[new],
    )
    return replace(flags, found=Suspects.joined([flags.found, added])), predictions


def weighed(answer: Guess, own: Guess) -> Guess:
    """The LLM's answer beside the corrector's. If they differ, at most one of them is right.

    If they agree, the surer stands: the LLM saw the corrector's guess, so the two do not add up.
    """
    if answer.value == own.value:
        return Guess(
            own.value, max(own.confidence, answer.confidence), f"{answer.reason}; {own.reason}"
        )
    theirs, ours = (
        answer.confidence * (1 - own.confidence),
        own.confidence * (1 - answer.confidence),
    )
    total = 1 - answer.confidence * own.confidence
    if theirs >= ours:
        return answer._replace(confidence=theirs / total)
    return Guess(own.value, ours / total, f"{own.reason}; the LLM disagrees")


def _by_cell(predictions: Predictions) -> dict[Cell, Guess]:
    cells = zip(predictions.cells.rows.tolist(), predictions.cells.columns.tolist(), strict=True)
    guesses = map(Guess, predictions.values, predictions.confidences.tolist(), predictions.reasons)
    return dict(zip(cells, guesses, strict=True))


def _closed_columns(flags: Flags) -> set[int]:
    """The columns that the user protected, or that a stated dependency settles."""
    return {*flags.rules.protected, *(target for _, target in flags.rules.dependencies)}


def _is_detected(flags: Flags) -> Mask:
    """(pending cells,): whether the screen alone flagged the cell, and not the user's word."""
    return flags.among_pending(flags.found.probabilities < 1)


def _may_ask(flags: Flags) -> Mask:
    """(pending cells,): whether the LLM may be asked. A detected blank is the table's to settle."""
    blank = flags.among_pending(flags.found.error_types == MISSING_VALUE) & _is_detected(flags)
    return ~blank & ~np.isin(flags.snapshot.pending.columns, list(_closed_columns(flags)))
