"""A value made from files, such as tokens or a certificate, that follows changes to them."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Generic, TypeVar

from lasrepair.serving.errors import ServiceError
from lasrepair.v1.channels import ChannelError

Value = TypeVar("Value")

_CHECK_SECONDS = 1

log = logging.getLogger(__name__)


class Reloading(Generic[Value]):
    """Files that do not load raise an error at first. Later, they leave the last good value."""

    def __init__(self, paths: Iterable[Path | None], load: Callable[[], Value]) -> None:
        self._paths, self._load = [Path(path) for path in paths if path], load
        self._checking, self._checked_at = threading.Lock(), time.monotonic()
        self._seen = self._digests()
        self.latest = load()
        """The value as last loaded, without a look at the files."""

    def current(self) -> Value:
        due = time.monotonic() - self._checked_at >= _CHECK_SECONDS
        if due and self._checking.acquire(blocking=False):
            try:
                self._reload_if_changed()
            finally:
                self._checked_at = time.monotonic()
                self._checking.release()
        return self.latest

    def _reload_if_changed(self) -> None:
        if (digests := self._digests()) == self._seen:
            return
        self._seen, fields = digests, {"files": [str(path) for path in self._paths]}
        try:
            self.latest = self._load()
        except (ServiceError, ChannelError) as error:
            log.error("kept the old credentials", extra=fields | {"error": str(error)})
        else:
            log.info("reloaded credentials", extra=fields)

    def _digests(self) -> list[bytes | None]:
        """By content, since a copy can keep a file's time and size."""
        return [_digest(path) for path in self._paths]


def _digest(path: Path) -> bytes | None:
    try:
        # A pipe, as from a shell's <(command), can be read only once.
        return hashlib.sha256(path.read_bytes()).digest() if path.is_file() else None
    except OSError:
        return None
