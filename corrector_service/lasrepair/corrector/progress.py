"""Streaming the progress of work that runs on another thread."""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import TypeVar

from grpc import ServicerContext

from lasrepair.corrector.interface import Progress
from lasrepair.serving.caller import check_cancelled

Result = TypeVar("Result")
Response = TypeVar("Response")

_PROGRESS_SECONDS = 0.1


def with_progress(
    work: Callable[[Progress], Result],
    context: ServicerContext,
    response: Callable[[float, float | None], Response],
) -> Generator[Response, None, Result]:
    """Yields the latest progress, and returns the result. The work never outlives this call."""
    latest = sent = response(0, None)

    def progress(fraction_done: float, loss: float | None = None) -> None:
        nonlocal latest
        check_cancelled(context)
        latest = response(fraction_done, loss)

    with ThreadPoolExecutor(1, "train") as worker:
        done = worker.submit(copy_context().run, work, progress)
        yield sent
        while not wait([done], _PROGRESS_SECONDS).done:
            if latest is not sent:
                yield (sent := latest)
    if latest is not sent:
        yield latest
    return done.result()
