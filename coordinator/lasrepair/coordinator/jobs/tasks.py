"""What each kind of job does, from its upload to its result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from lasrepair.coordinator import em
from lasrepair.coordinator.changes import Changes, list_changes, list_questions
from lasrepair.coordinator.detection.detector import Detector, detect
from lasrepair.coordinator.detection.findings import Findings
from lasrepair.coordinator.detection.rules import Rules
from lasrepair.coordinator.flags import Flags
from lasrepair.coordinator.jobs.attempt import Attempt
from lasrepair.coordinator.jobs.submission import task_of
from lasrepair.coordinator.peers.corrector import RemoteCorrector
from lasrepair.coordinator.peers.instructor import instruct
from lasrepair.coordinator.predictions import Predictions
from lasrepair.coordinator.saved.library import Library
from lasrepair.coordinator.settings import Settings
from lasrepair.coordinator.sketch import sketch
from lasrepair.coordinator.store.saved_models import Contents
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.corrector_pb2 import TrainHeader
from lasrepair.v1.encoding import split_by_size, text_bytes
from lasrepair.v1.instructor_pb2 import InstructResponse
from lasrepair.v1.snapshot import Snapshot

_FINDING_BYTES = 32


def perform(attempt: Attempt, library: Library) -> None:
    header, given = attempt.load()
    task = _Task(attempt, header, given, Settings.of(header.settings))
    match task_of(header):
        case "repair" if header.repair.HasField("model"):
            task.repair_with_saved_model(library)
        case "repair":
            task.repair()
        case "fit":
            task.fit()
        case "detect":
            task.detect()
        case "suggest":
            task.suggest()
        case "context":
            task.context()


@dataclass(frozen=True)
class _Task:
    attempt: Attempt
    header: pb.JobHeader
    given: Snapshot
    settings: Settings

    def repair(self) -> None:
        pending = self._flags.snapshot.pending
        predictions = self._loop(self.settings).predictions if pending else Predictions.none()
        self.attempt.succeed(self._changes(predictions))

    def repair_with_saved_model(self, library: Library) -> None:
        model = library.load(self.attempt.lease.owner, self.header.repair.model)
        self.attempt.summary.model.CopyFrom(model.description)
        changes = model.repair(
            self.attempt.calls,
            self.given,
            detect_errors=self.header.detect_errors,
            min_confidence=self.settings.min_confidence,
            report=self.attempt.report,
        )
        self.attempt.succeed(_change_parts(changes))

    def fit(self) -> None:
        detector, _ = self._detection
        outcome = self._loop(self.settings, all_columns=True)
        description = pb.SavedModel(
            name=self.header.fit.name,
            columns=self.header.columns,
            corrector=self.header.settings.corrector.name or "table",
            row_count=self.given.table.shape[0],
        )
        contents = Contents(description, self._instruction(), detector.to_bytes())
        self.attempt.succeed(self._changes(outcome.predictions), (contents, outcome.state.model))

    def detect(self) -> None:
        _, findings = self._detection
        self.attempt.succeed(_finding_parts(findings))

    def suggest(self) -> None:
        from lasrepair.coordinator.suggestion import suggest_rows

        snapshot, detected = self._flags.snapshot, self.header.detect_errors
        one_pass = replace(self.settings, max_iterations=1)
        predictions = self._loop(one_pass).predictions if snapshot.pending else Predictions.none()
        contexts = [[c.column for c in each.columns] for each in self._instruction().contexts]
        self.attempt.report("choosing rows")
        rows = suggest_rows(
            snapshot, contexts, predictions.guesses(), self.header.suggest.rows, detected=detected
        )
        self.attempt.summary.suggested_rows.extend(rows)
        questions = list_questions(self._flags, predictions, np.array(rows, int), whole=detected)
        self.attempt.succeed(_change_parts(questions))

    def context(self) -> None:
        self._instruction()
        self.attempt.succeed()

    @cached_property
    def _rules(self) -> Rules:
        return Rules.of(self.header.settings.detection, self.header.columns)

    @cached_property
    def _detection(self) -> tuple[Detector, Findings]:
        """Deterministic, so a resumed job finds the same cells without a checkpoint."""
        progress = partial(self.attempt.report, "finding errors")
        progress(0)
        return detect(self.given.table, self.given.labels, self._rules, progress)

    @cached_property
    def _flags(self) -> Flags:
        findings = self._detection[1] if self.header.detect_errors else None
        return Flags(self.given, self._rules, findings)

    def _instruction(self) -> InstructResponse:
        """Asked once and stored, since an LLM charges for each answer, and each may differ."""
        summary, settings = self.attempt.summary, self.header.settings
        if not summary.HasField("instruction"):
            sample = sketch(self._flags.snapshot, settings.seed)
            self.attempt.report("choosing contexts")
            answer = instruct(self.attempt.calls, sample, settings.instructor, settings.seed)
            summary.instruction.CopyFrom(answer)
            self.attempt.save_summary()
        return summary.instruction

    def _loop(self, settings: Settings, all_columns: bool = False) -> em.Outcome:
        attempt, dirty = self.attempt, self._flags.snapshot
        header = TrainHeader(
            columns=self.header.columns,
            contexts=self._instruction().contexts,
            settings=self.header.settings.corrector,
            seed=self.header.settings.seed,
            all_columns=all_columns,
            job_id=attempt.lease.job_id,
        )
        corrector = RemoteCorrector(attempt.calls, header, attempt.report)
        state = attempt.starting_state(dirty)
        outcome = em.run(corrector, dirty, settings, state, attempt.checkpoint)
        attempt.summary.iterations.extend(outcome.state.iterations)
        attempt.summary.converged = outcome.converged
        return outcome

    def _changes(self, predictions: Predictions) -> Iterator[pb.FetchJobResponse]:
        self.attempt.report("listing changes")
        return _change_parts(list_changes(self._flags, predictions, self.settings.min_confidence))


def _change_parts(changes: Changes) -> Iterator[pb.FetchJobResponse]:
    return (pb.FetchJobResponse(changes=batch) for batch in changes.batches())


def _finding_parts(found: Findings) -> Iterator[pb.FetchJobResponse]:
    arrays = found.cells.rows, found.cells.columns, found.reasons, found.probabilities
    for run in split_by_size(text_bytes(found.reasons) + _FINDING_BYTES):
        part = pb.FetchJobResponse()
        for row, column, reason, chance in zip(*(a[run].tolist() for a in arrays), strict=True):
            part.findings.findings.add(row=row, column=column, reason=reason, probability=chance)
        yield part
