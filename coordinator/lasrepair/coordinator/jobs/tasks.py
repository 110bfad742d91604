"""What each kind of job does, from its upload to its result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lasrepair.coordinator import em, review, screening
from lasrepair.coordinator.changes import Changes, list_changes, list_questions
from lasrepair.coordinator.flags import Flags, needs_screen
from lasrepair.coordinator.jobs.attempt import Attempt
from lasrepair.coordinator.jobs.submission import task_of
from lasrepair.coordinator.peers import instructor
from lasrepair.coordinator.peers.corrector import RemoteCorrector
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
from lasrepair.v1.instructor_pb2 import (
    INFLUENCE_SOURCE_LLM,
    Context,
    ContextColumn,
    InstructorSettings,
    InstructResponse,
    ReviewHeader,
    ReviewResponse,
)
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
        flags, predictions = self._flags, self._predictions(self.settings)
        if self.header.settings.instructor.llm_review:
            flags, predictions = self._reviewed(predictions)
        dry = self.header.settings.instructor.llm_dry_run
        self.attempt.succeed(() if dry else self._changes(flags, predictions))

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
        self.attempt.succeed(
            self._changes(self._flags, outcome.predictions), (contents, outcome.state.model)
        )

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
            screen = replace(screen, given=sketch(self.given, self.header.settings.seed), rows=None)
            screen.one_pass(None, None)
        self.attempt.summary.profiles.extend(screen.profiles)
        if self.header.settings.instructor.llm_review:
            self._review(
                review.Doubts(self._flags, Flags(self.given, self._rules).predictions(), []),
                proofread=False,
            )
        self.attempt.succeed()

    @cached_property
    def _rules(self) -> Rules:
        return Rules.of(self.header.settings.detection, self.header.columns)

    @cached_property
    def _screen(self) -> RemoteScreen:
        detection = self.header.settings.detection
        attempt = self.attempt
        return RemoteScreen(attempt.calls, self.given, detection, attempt.report, attempt.rows)

    @cached_property
    def _screening(self) -> screening.Screening:
        """Deterministic, so a resumed job finds the same cells without a checkpoint."""
        found = screening.run(self._screen.one_pass, self.given.table.shape, self.settings)
        summary = self.attempt.summary
        del summary.screenings[:], summary.error_rates[:]
        summary.screenings.extend(found.passes)
        summary.error_rates.extend(screening.error_rates(found.suspects, self.given.table.shape[0]))
        summary.notes[:] = self._screen.notes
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
            self.attempt.report("choosing contexts")
            chosen = InstructorSettings()
            chosen.CopyFrom(settings.instructor)
            asks_llm = chosen.source == INFLUENCE_SOURCE_LLM and not chosen.HasField("influence")
            if chosen.llm_dry_run and chosen.llm_review:
                # The review's requests need contexts, which the LLM cannot be asked for.
                requests = self._instruct(chosen, hide=True).llm_requests if asks_llm else []
                chosen.llm_dry_run, asks_llm = False, False
                chosen.ClearField("source")
                summary.instruction.llm_requests.extend(requests)
            summary.instruction.MergeFrom(self._instruct(chosen, hide=asks_llm))
            self.attempt.save_summary()
        return summary.instruction

    def _instruct(self, settings: InstructorSettings, *, hide: bool) -> InstructResponse:
        """With `hide`, no cell of a protected column leaves the coordinator."""
        seed, hidden = self.header.settings.seed, self._rules.protected if hide else ()
        return instructor.instruct(
            self.attempt.calls, sketch(self._flags.snapshot, seed, hidden), settings, seed
        )

    def _reviewed(self, predictions: Predictions) -> tuple[Flags, Predictions]:
        """The LLM judges the doubtful cells, and its answers teach a second repair."""
        doubts = review.Doubts.of(
            self._flags, predictions, review.contexts_to_show(self._instruction())
        )
        if not doubts.cases and not self.header.detect_errors:
            return self._flags, predictions
        said = self._review(doubts, proofread=self.header.detect_errors)
        if not (answers := doubts.answered(said)):
            return self._flags, predictions
        labelled = review.with_answers_as_labels(self.given, answers)
        taught = replace(self, given=labelled)._predictions(self.settings) if labelled else None
        return review.reviewed(self._flags, predictions, answers, taught, said.trust)

    def _review(self, doubts: review.Doubts, *, proofread: bool) -> ReviewResponse:
        """Asked once and stored, like the contexts."""
        summary, settings = self.attempt.summary, self.header.settings
        if not summary.HasField("review"):
            self.attempt.report("asking the LLM")
            contexts = review.contexts_to_show(self._instruction())
            header = ReviewHeader(
                columns=self.header.columns,
                settings=settings.instructor,
                seed=settings.seed,
                contexts=[
                    Context(columns=[ContextColumn(column=k) for k in each]) for each in contexts
                ],
                protected_columns=sorted(self._rules.protected),
                proofread=proofread,
            )
            summary.review.CopyFrom(instructor.review(self.attempt.calls, header, doubts))
            self.attempt.save_summary()
        return summary.review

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
        corrector = RemoteCorrector(attempt.calls, header, attempt.report, attempt.rows)
        state = attempt.starting_state(dirty)
        # A reviewed job has two loops, which one checkpoint could not tell apart.
        reviewed = self.header.settings.instructor.llm_review
        outcome = em.run(
            corrector, dirty, settings, state, (lambda _: None) if reviewed else attempt.checkpoint
        )
        del attempt.summary.iterations[:]
        attempt.summary.iterations.extend(outcome.state.iterations)
        attempt.summary.converged = outcome.converged
        return outcome

    def _changes(self, flags: Flags, predictions: Predictions) -> Iterator[pb.FetchJobResponse]:
        self.attempt.report("listing changes")
        return _change_parts(list_changes(flags, predictions, self.settings.min_confidence))


def _change_parts(changes: Changes) -> Iterator[pb.FetchJobResponse]:
    return (pb.FetchJobResponse(changes=batch) for batch in changes.batches())


def _finding_parts(found: Suspects) -> Iterator[pb.FetchJobResponse]:
    arrays = found.cells.rows, found.cells.columns, found.reasons, found.probabilities
    for run in split_by_size(text_bytes(found.reasons) + _FINDING_BYTES):
        part = pb.FetchJobResponse()
        for row, column, reason, chance in zip(*(a[run].tolist() for a in arrays), strict=True):
            part.findings.findings.add(row=row, column=column, reason=reason, probability=chance)
        yield part
