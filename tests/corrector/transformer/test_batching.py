import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

pytest.importorskip("transformers", reason="needs the transformer extra")

import torch

from lasrepair.corrector.transformer.batching import Batcher
from lasrepair.corrector.transformer.decoding import Answer, Question
from lasrepair.serving.errors import CancelledError, LimitError
from tests.corrector.transformer.tables import quietly


class Echo:
    """Answers with the prompt, once its gate is open."""

    def __init__(self, most=1000):
        self.batches, self.most = [], most
        self.entered, self.gate = threading.Event(), threading.Event()
        self.gate.set()

    def __call__(self, batch):
        self.entered.set()
        assert self.gate.wait(60)
        if len(batch) > self.most:
            raise torch.OutOfMemoryError
        self.batches.append([question.prompt for question in batch])
        return [Answer(list(question.prompt)) for question in batch]


def ask(batcher, prompts, progress=quietly):
    answers = batcher.ask([Question(prompt, 5) for prompt in prompts], progress)
    return [tuple(answer.tokens) for answer in answers]


def test_duplicates_run_once_in_batches_of_similar_length():
    echo = Echo()
    prompts = [(i % 20,) * length for i in range(40) for length in (3, 50)]
    assert ask(Batcher(echo), prompts) == prompts
    assert [(len(batch), {len(p) for p in batch}) for batch in echo.batches] == [
        (20, {50}),
        (20, {3}),
    ]


def test_concurrent_requests_share_a_batch():
    echo, waiting = Echo(), threading.Semaphore(0)
    batcher = Batcher(echo)
    echo.gate.clear()

    def request(i):
        first = iter([waiting.release])
        return ask(batcher, [(i,)], lambda done: next(first, lambda: None)())

    with ThreadPoolExecutor(4) as pool:
        results = [pool.submit(ask, batcher, [(0,)])]
        assert echo.entered.wait(60)
        results += [pool.submit(request, i) for i in (1, 2, 3)]
        assert all(waiting.acquire(timeout=60) for _ in range(3))
        echo.gate.set()
    assert [result.result() for result in results] == [[(i,)] for i in range(4)]
    assert [len(batch) for batch in echo.batches] == [1, 3]


def test_a_cancelled_request_leaves_no_work_behind():
    echo = Echo()
    batcher = Batcher(echo)

    def cancelled(fraction_done):
        raise CancelledError

    with pytest.raises(CancelledError):
        ask(batcher, [(1,)], cancelled)
    ask(batcher, [(2,)])
    assert echo.batches == [[(2,)]]


def test_out_of_memory_halves_the_batch_and_goes_on():
    echo, prompts = Echo(most=5), [(i,) for i in range(16)]
    assert ask(Batcher(echo), prompts) == prompts
    assert [len(batch) for batch in echo.batches] == [4] * 4
    with pytest.raises(LimitError, match="smaller base model"):
        ask(Batcher(Echo(most=0)), prompts)
