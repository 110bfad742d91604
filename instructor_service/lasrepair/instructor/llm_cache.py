"""Replies that passed validation, kept in memory and, where it can be written, on disk."""

import json
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_VERSION = 1
_MAX_ENTRIES = 256


class Cached(NamedTuple):
    reply: str
    tokens: int
    """What it cost; 0 if the entry does not say."""


class ReplyCache:
    """An entry that is damaged, or of another version, is a miss."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._replies: dict[str, Cached] = {}
        self._lock = threading.Lock()

    def get(self, key: str) -> Cached | None:
        if (reply := self._replies.get(key)) or not self._folder:
            return reply
        with suppress(OSError, ValueError, LookupError, TypeError):
            entry = json.loads((self._folder / f"{key}.reply.json").read_bytes())
            if entry["version"] == _VERSION:
                return Cached(str(entry["reply"]), int(entry.get("tokens", 0)))
        return None

    def put(self, key: str, reply: Cached) -> None:
        with self._lock:
            self._replies[key] = reply
            if len(self._replies) > _MAX_ENTRIES:
                del self._replies[next(iter(self._replies))]
        if not self._folder:
            return
        with suppress(OSError):
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=self._folder, delete=False) as file:
                json.dump({"version": _VERSION, **reply._asdict()}, file)
            Path(file.name).replace(self._folder / f"{key}.reply.json")
            entries = sorted(self._folder.glob("*.reply.json"), key=lambda p: p.stat().st_mtime)
            for old in entries[:-_MAX_ENTRIES]:
                old.unlink()
