"""Working on several columns at once. The result never depends on the number of threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Lock, Semaphore
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MAX_THREADS = 4
"""Only the array steps leave the interpreter lock, so more threads would wait for each other."""


class Workers:
    """All calls that share one take turns for its threads."""

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or min(os.cpu_count() or 1, _MAX_THREADS)
        self._turns = Semaphore(self._threads)
        self._alone = Lock()

    def map(
        self, work: Callable[[Item], Result], items: Sequence[Item], *, worth_it: bool = True
    ) -> list[Result]:
        """Work on small arrays is not `worth_it`, and goes one item at a time among all callers:
        passing the interpreter lock around would cost more than the arrays take."""

        def in_turn(item: Item) -> Result:
            with self._turns if worth_it else self._alone:
                return work(item)

        if not worth_it or min(self._threads, len(items)) < 2:
            return list(map(in_turn, items))
        with ThreadPoolExecutor(self._threads, "column") as pool:
            return list(pool.map(in_turn, items))
