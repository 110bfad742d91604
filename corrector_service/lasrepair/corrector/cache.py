"""A bounded cache that drops the least recently used value, and loads each key once at a time."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Generic, NamedTuple, TypeVar

Value = TypeVar("Value")


class _Entry(NamedTuple, Generic[Value]):
    value: Value
    size: int
    last_used: float


class Cache(Generic[Value]):
    """The newest value is kept even when it alone is larger than `max_bytes`."""

    def __init__(self, max_entries: int, max_bytes: int) -> None:
        self.hits = self.misses = self.size = 0
        self._max_entries, self._max_bytes = max_entries, max_bytes
        self._entries: OrderedDict[Hashable, _Entry[Value]] = OrderedDict()
        self._loading: dict[Hashable, Future[Value]] = {}
        self._lock = threading.RLock()

    def __len__(self) -> int:
        return len(self._entries)

    def get(self, key: Hashable, load: Callable[[], tuple[Value, int]]) -> Value:
        """On a miss, `load` gives the value and its size in bytes."""
        mine: Future[Value] = Future()
        with self._lock:
            if entry := self._entries.get(key):
                self.hits += 1
                self.put(key, entry.value, entry.size)
                return entry.value
            self.misses += 1
            loading = self._loading.setdefault(key, mine)
        if loading is mine:
            try:
                value, size = load()
                with self._lock:
                    if self._loading.get(key) is mine:  # Else it was discarded meanwhile.
                        self.put(key, value, size)
                mine.set_result(value)
            except BaseException as error:
                self.discard(key)
                mine.set_exception(error)
        return loading.result()

    def peek(self, key: Hashable) -> Value | None:
        """The value if it is held, which counts as a use of it."""
        with self._lock:
            if entry := self._entries.get(key):
                self.put(key, entry.value, entry.size)
            return entry.value if entry else None

    def put(self, key: Hashable, value: Value, size: int) -> None:
        with self._lock:
            self.discard(key)
            self._entries[key] = _Entry(value, size, time.monotonic())
            self.size += size
            while len(self) > self._max_entries or (self.size > self._max_bytes and len(self) > 1):
                self.discard(next(iter(self._entries)))

    def discard(self, key: Hashable) -> None:
        with self._lock:
            self._loading.pop(key, None)
            if entry := self._entries.pop(key, None):
                self.size -= entry.size

    def discard_idle(self, seconds: float) -> None:
        with self._lock:
            for key, entry in list(self._entries.items()):
                if time.monotonic() - entry.last_used >= seconds:
                    self.discard(key)
