"""What each kind of job does, from its upload to its result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lasrepair.coordinator import em, screening
from lasrepair.coordinator.changes import Changes, list_changes, list_questions
from lasrepair.coordinator.flags import Flags, needs_screen
from lasrepair.coordinator.jobs.attempt import Attempt
from lasrepair.coordinator.jobs.submission import task_of
from lasrepair.coordinator.peers.corrector import RemoteCorrector
from lasrepair.coordinator.peers.instructor import instruct
from lasrepair.coordinator.peers.screen import RemoteScreen, suggest_rows
from lasrepair.coordinator.predictions import Predictions
from lasrepair.coordinator.saved.library import Library
from lasrepair.coordinator.settings import Settings
from lasrepair.coordinator.sketch import sketch
from lasrepair.coordinator.store.saved_models import Contents
from lasrepair.serving.rules import Rules
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.corrector_pb2 import TrainHeader
from lasrepair.v1.encoding import split_by_size, text_bytes
from lasrepair.v1.instructor_pb2 import InstructResponse
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.suspects import Suspects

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
        self.attempt.succeed(self._changes(self._predictions(self.settings)))

    def repair_with_saved_model(self, library: Library) -> None:
        model = library.load(self.attempt.lease.owner, self.header.repair.model)
        self.attempt.summary.model.CopyFrom(model.description)
        changes = model.repair(
            self.attempt.calls,
            self.given,
            detect_errors=self.header.detect_errors,
            fill_blanks=self.header.settings.detection.fill_blanks,
            min_confidence=self.settings.min_confidence,
            report=self.attempt.report,
        )
        self.attempt.succeed(_change_parts(changes))

    def fit(self) -> None:
        detector = self._screen.detector(self._screening.suspects, self._screening.weights)
        outcome = self._loop(self.settings, all_columns=True)
        description = pb.SavedModel(
            name=self.header.fit.name,
            columns=self.header.columns,
            corrector=self.header.settings.corrector.name or "table",
            row_count=self.given.table.shape[0],
        )
        contents = Contents(description, self._instruction(), detector)
        self.attempt.succeed(self._changes(outcome.predictions), (contents, outcome.state.model))

    def detect(self) -> None:
        self.attempt.succeed(_finding_parts(self._screening.suspects.flagged()))

    def suggest(self) -> None:
        snapshot, detected = self._flags.snapshot, self.header.detect_errors
        predictions = self._predictions(replace(self.settings, max_iterations=1))
        self._instruction()
        self.attempt.report("choosing rows")
        count = self.header.suggest.rows
        rows = suggest_rows(
            self.attempt.calls, snapshot, predictions.guesses(), count, detected=detected
        )
        self.attempt.summary.suggested_rows.extend(rows)
        questions = list_questions(self._flags, predictions, np.array(rows, int), whole=detected)
        self.attempt.succeed(_change_parts(questions))

    def context(self) -> None:
        self._instruction()
        screen = self._screen
        if not screen.profiles:
            screen = replace(screen, given=sketch(self.given, self.header.settings.seed))
            screen.one_pass(None, None)
        self.attempt.summary.profiles.extend(screen.profiles)
        self.attempt.succeed()

    @cached_property
    def _rules(self) -> Rules:
        return Rules.of(self.header.settings.detection, self.header.columns)

    @cached_property
    def _screen(self) -> RemoteScreen:
        detection = self.header.settings.detection
        return RemoteScreen(self.attempt.calls, self.given, detection, self.attempt.report)

    @cached_property
    def _screening(self) -> screening.Screening:
        """Deterministic, so a resumed job finds the same cells without a checkpoint."""
        found = screening.run(self._screen.one_pass, self.given.table.shape, self.settings)
        summary = self.attempt.summary
        summary.screenings.extend(found.passes)
        summary.error_rates.extend(screening.error_rates(found.suspects, self.given.table.shape[0]))
        summary.notes.extend(self._screen.notes)
        summary.converged = found.converged
        return found

    @cached_property
    def _flags(self) -> Flags:
        detect_errors, rules = self.header.detect_errors, self._rules
        if not needs_screen(self.given, detect_errors=detect_errors, fill_blanks=rules.fill_blanks):
            return Flags(self.given, rules)
        return Flags.of(self.given, rules, self._screening.suspects, detect_errors=detect_errors)

    def _predictions(self, settings: Settings) -> Predictions:
        if self._flags.needs_corrector:
            return self._loop(settings).predictions
        if len(self._flags.found):
            self._instruction()  # The report shows each cell beside its context.
        return self._flags.predictions()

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


def _finding_parts(found: Suspects) -> Iterator[pb.FetchJobResponse]:
    arrays = found.cells.rows, found.cells.columns, found.reasons, found.probabilities
    for run in split_by_size(text_bytes(found.reasons) + _FINDING_BYTES):
        part = pb.FetchJobResponse()
        for row, column, reason, chance in zip(*(a[run].tolist() for a in arrays), strict=True):
            part.findings.findings.add(row=row, column=column, reason=reason, probability=chance)
        yield part
