"""A bounded memory for a pure function that is cheaper on many inputs at once."""

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

V = TypeVar("V")

# These bound the memory.
_MAX_CHARACTERS = 4_000_000
_CHARACTERS_PER_ENTRY = 50


class Memo(Generic[V]):
    """A function's answers by text. Threads may share one: at worst, two compute the same."""

    def __init__(self, compute: Callable[[list[str]], Iterable[V]], entry_size: int = 1) -> None:
        """`entry_size` is about how many strings an answer holds."""
        self._compute = compute
        self._room = self._capacity = _MAX_CHARACTERS // entry_size
        self._known: dict[str, V] = {}

    def __call__(self, keys: Sequence[str]) -> list[V]:
        if self._room < 0:
            self._known, self._room = {}, self._capacity
        known = self._known
        if missing := [key for key in dict.fromkeys(keys) if key not in known]:
            known.update(zip(missing, self._compute(missing), strict=True))
            self._room -= sum(map(len, missing)) + _CHARACTERS_PER_ENTRY * len(missing)
        return [known[key] for key in keys]
