"""Gathers the questions of concurrent requests into batches of similar length."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lasrepair.corrector.interface import Progress
from lasrepair.corrector.transformer.decoding import Answer, Question
from lasrepair.corrector.transformer.memory import is_out_of_memory
from lasrepair.serving.errors import LimitError

GPU_BATCH_TOKENS = 8192
CPU_BATCH_TOKENS = 4096
"""The prompt tokens in one batch. A host kills a process that takes too much, so it gets fewer."""
_LEAST_FILL = 0.75
"""A batch ends where a prompt would be shorter than this share of its longest."""
_SMALL_BATCH = 16
"""Each step reads all the weights, so below this size padding is cheaper than another batch."""
_POLL_SECONDS = 0.2


@dataclass(eq=False)
class _Request:
    waiting: list[Question]
    """The unanswered questions by length, the longest last."""
    answers: dict[Question, Answer]


class Batcher:
    """A queue with no thread of its own: callers take turns to run a batch for all who wait."""

    def __init__(
        self, run: Callable[[Sequence[Question]], list[Answer]], tokens: int = CPU_BATCH_TOKENS
    ) -> None:
        self._run = run
        self._batch_tokens = tokens
        self._requests: list[_Request] = []
        self._running = False
        self._changed = threading.Condition()

    def ask(self, questions: Sequence[Question], progress: Progress) -> list[Answer]:
        distinct = sorted(dict.fromkeys(questions), key=_length)
        request, total = _Request(distinct, {}), len(distinct)
        with self._changed:
            self._requests.append(request)
        try:
            while len(request.answers) < total:
                progress(len(request.answers) / total)
                self._take_turn()
        finally:
            with self._changed:
                self._requests.remove(request)
        return [request.answers[question] for question in questions]

    def _take_turn(self) -> None:
        with self._changed:
            if self._running:
                self._changed.wait(_POLL_SECONDS)
                return
            batch = self._next_batch()
            self._running = True
        answers: dict[Question, Answer] = {}
        try:
            answers = self._answer(batch) if batch else {}
        finally:
            with self._changed:
                for request in self._requests:
                    request.answers |= {q: answers[q] for q in request.waiting if q in answers}
                    request.waiting = [q for q in request.waiting if q not in answers]
                self._running = False
                self._changed.notify_all()

    def _next_batch(self) -> list[Question]:
        """Each request in turn sets the length, so that a large one cannot starve the others."""
        first = next((request for request in self._requests if request.waiting), None)
        if first is None:
            return []
        self._requests.remove(first)
        self._requests.append(first)
        longest = _length(first.waiting[-1])
        size = max(1, self._batch_tokens // longest)
        waiting = (q for request in reversed(self._requests) for q in reversed(request.waiting))
        fitting = dict.fromkeys(q for q in waiting if _length(q) <= longest)
        batch = sorted(fitting, key=_length, reverse=True)[:size]
        return [
            question
            for i, question in enumerate(batch)
            if i < _SMALL_BATCH or _length(question) >= _LEAST_FILL * longest
        ]

    def _answer(self, batch: list[Question]) -> dict[Question, Answer]:
        """The answers, or none if memory ran out: the questions then come again, half as many."""
        try:
            return dict(zip(batch, self._run(batch), strict=True))
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            if len(batch) == 1:
                raise LimitError(
                    "one cell does not fit in the corrector's memory; choose a smaller base model"
                ) from None
            self._batch_tokens = len(batch) // 2 * _length(batch[0])
            return {}


def _length(question: Question) -> int:
    return len(question.prompt)
