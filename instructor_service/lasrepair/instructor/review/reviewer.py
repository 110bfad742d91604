"""One review: describe the columns, judge the doubtful cells, then proofread with what is left."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from random import Random
from typing import Any, TypeVar

from lasrepair.instructor.llm_question import Question
from lasrepair.instructor.review import judging
from lasrepair.instructor.review.cases import PROBES, Case, doubtful_cases, probes, rare_values
from lasrepair.instructor.review.columns import FACTS, column_questions, examples
from lasrepair.instructor.review.judging import Answer, CasesQuestion
from lasrepair.instructor.review.sheet import Sheet
from lasrepair.instructor.review.trust import Trust, is_respelling, may_stand
from lasrepair.v1.instructor_pb2 import ColumnNote, DoubtBatch, ReviewResponse, Verdict

T = TypeVar("T")
Ask = Callable[[Question[Any]], Any]
"""Puts a question to the LLM. It gives None for want of tokens or of a usable reply."""

DEFAULT_BUDGET = 50_000
# Stated priors.
_PLANNED_SHARE = 0.8  # Of the budget. The rest is for reasoning and for second attempts.
_COLUMNS_SHARE = 0.25
_CASES_SHARE = 0.6  # Of a prompt's room. The rest is for the instructions and the examples.
_MAX_QUESTION_TOKENS = 8000  # Past this, a model's attention to each case fades.
_PROOFREAD = 0.85  # Nothing else speaks against a proofread value, so its answer counts for less.
_LEAST_CASE_TOKENS = 30
_SPARE_COLUMNS = 3
_CUT = 0.8


@dataclass
class Reviewer:
    sheet: Sheet
    doubts: DoubtBatch
    ask: Ask
    budget: int
    room: int
    """The most tokens in one question."""
    seed: int
    dry_run: bool = False
    """Whether only to plan: nothing is answered, and a trusted model and facts are assumed."""
    _planned: int = field(default=0, init=False)

    def review(self, *, proofread: bool) -> ReviewResponse:
        notes = self._describe(everything=proofread or not self.doubts.rows)
        response = ReviewResponse(columns=() if self.dry_run else notes.values())
        cases = list(
            islice(
                doubtful_cases(self.sheet, self.doubts, notes), self.budget // _LEAST_CASE_TOKENS
            )
        )
        rare = rare_values(self.sheet, notes, self._rng("rare")) if proofread else []
        if not cases and not rare:
            return response
        answers = self._judge(cases, notes)
        trust = Trust.of(answers)
        response.trust, response.probes_right, response.probes_answered = (
            trust.probability,
            trust.right,
            trust.answered,
        )
        if not self.dry_run:
            response.notes.append(trust.describe())
        for case, answer in answers.items() if trust.probability else ():
            if case.truth is None and may_stand(case, answer.value, notes[case.column], self.sheet):
                response.verdicts.append(_verdict(case, answer, trust.in_(answer)))
        if trust.probability or self.dry_run:
            for case, answer in self._proofread(rare).items():
                if (
                    answer.sure
                    and answer.value != case.text
                    and may_stand(case, answer.value, notes[case.column], self.sheet)
                ):
                    response.verdicts.append(_verdict(case, answer, _PROOFREAD * trust.probability))
        return response

    def _describe(self, *, everything: bool) -> dict[int, ColumnNote]:
        """Ask what the columns hold, those with doubts first. Probes need one with words."""
        sheet = self.sheet
        doubted = [j for j in dict.fromkeys(self.doubts.columns) if j in sheet.columns]
        others = sorted(set(sheet.columns) - set(doubted), key=lambda j: (not sheet.is_wordy(j), j))
        columns = doubted + (others if everything else others[:_SPARE_COLUMNS])
        share = _COLUMNS_SHARE if self.doubts.rows or self.dry_run else 1
        room = min(self._room, int(share * _PLANNED_SHARE * self.budget))
        notes: dict[int, ColumnNote] = {}
        for question in self._affordable(
            column_questions(sheet, columns, room, self._rng("columns")), share
        ):
            assumed = [ColumnNote(column=j, records=FACTS) for j in question.shown] * self.dry_run
            notes |= {note.column: note for note in self.ask(question) or assumed}
        return notes

    def _judge(self, cases: list[Case], notes: Mapping[int, ColumnNote]) -> dict[Case, Answer]:
        """Ask about the cases. Probes hide among the first, to find a poor model out early."""
        rng = self._rng("probes")
        first = probes(self.sheet, cases, notes, rng) + cases[:PROBES]
        ordered = rng.sample(first, len(first)) + cases[PROBES:]
        waiting = sum(case.truth is not None for case in first)
        sized = ((case, judging.judging_tokens(case, self.sheet)) for case in ordered)
        answers: dict[Case, Answer] = {}
        for question in self._questions(sized, judging.judging):
            answers |= self.ask(question) or {}
            waiting -= sum(case.truth is not None for case in question.cases)
            if not (waiting or self.dry_run or Trust.of(answers).probability):
                break
        return answers

    def _proofread(self, cells: list[tuple[int, int]]) -> dict[Case, Answer]:
        cases = (Case(i, j, self.sheet.cell(i, j), False, (), respell_only=True) for i, j in cells)
        sized = ((case, judging.proofreading_tokens(case)) for case in cases)
        answers: dict[Case, Answer] = {}
        for question in self._questions(sized, judging.proofreading):
            answers |= self.ask(question) or {}
        return answers

    def _questions(
        self,
        sized: Iterable[tuple[Case, int]],
        question: Callable[[list[Case], Sheet, Mapping[int, list[str]]], CasesQuestion],
    ) -> Iterator[CasesQuestion]:
        """The cases in questions. The last is cut to what the budget and the context hold."""
        for run in judging.packed(sized, int(_CASES_SHARE * self._room)):
            whole = len(run)
            while run and not self._fits(question(run, self.sheet, self._examples), 1):
                run = run[: int(len(run) * _CUT)]
            if run:
                yield from self._affordable([question(run, self.sheet, self._examples)], 1)
            if len(run) < whole and self._planned + self._room > _PLANNED_SHARE * self.budget:
                return

    def _affordable(self, questions: Iterable[T], share: float) -> Iterator[T]:
        for question in questions:
            assert isinstance(question, Question)
            if not self._fits(question, share):
                return
            self._planned += question.prompt().tokens + question.prompt().answer_tokens
            yield question

    def _fits(self, question: Question[Any], share: float) -> bool:
        prompt = question.prompt()
        left = share * _PLANNED_SHARE * self.budget - self._planned
        return prompt.tokens <= self.room and prompt.tokens + prompt.answer_tokens <= left

    @property
    def _room(self) -> int:
        return min(self.room, _MAX_QUESTION_TOKENS)

    @cached_property
    def _examples(self) -> dict[int, list[str]]:
        return {j: examples(self.sheet, j, self._rng(f"examples {j}")) for j in self.sheet.columns}

    def _rng(self, purpose: str) -> Random:
        return Random(f"{self.seed} {purpose}")


def _verdict(case: Case, answer: Answer, confidence: float) -> Verdict:
    respelling = is_respelling(case.text, answer.value)
    return Verdict(
        row=case.row,
        column=case.column,
        value=answer.value,
        confidence=confidence,
        respelling=respelling,
    )
