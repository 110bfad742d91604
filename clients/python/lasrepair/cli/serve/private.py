"""Local mode's side of `serve all`: reachable by one user, and gone when its parent is."""

import atexit
import json
import os
import secrets
import shutil
import signal
import socket
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn, Self

# A socket's whole path must fit in about 100 bytes.
_MAX_PARENT_BYTES = 70
_TOKEN_BYTES = 32
_REMOVAL_ATTEMPTS = 3  # Other threads may still be writing.


@dataclass(frozen=True)
class PrivateEntrance:
    """A way into a server that no other user of the machine has."""

    folder: Path
    """New, and open to this user alone."""
    address: str
    token: str | None = field(default=None, repr=False)
    closers: list[Callable[[], None]] = field(default_factory=list)
    """Each closes files in the folder, which Windows would not remove while they are open."""

    @classmethod
    def make(cls) -> Self:
        """A Unix socket in the folder or, where there are none, loopback with a one-time token."""
        if not hasattr(socket, "AF_UNIX"):
            folder = Path(tempfile.mkdtemp(prefix="lasrepair-"))
            return cls(folder, "127.0.0.1:0", secrets.token_urlsafe(_TOKEN_BYTES))
        parent = tempfile.gettempdir()
        usable = len(os.fsencode(parent)) <= _MAX_PARENT_BYTES and not set(parent) & set("%?#,")
        folder = Path(tempfile.mkdtemp(prefix="lasrepair-", dir=parent if usable else "/tmp"))
        return cls(folder, f"unix:{folder}/socket")

    def announcement(self, address: str) -> str:
        """For the parent. It goes through a pipe: others could read a command line."""
        return json.dumps({"address": address, "token": self.token, "folder": str(self.folder)})

    def remove(self) -> None:
        for close in self.closers:
            with suppress(Exception):
                close()
        for _attempt in range(_REMOVAL_ATTEMPTS):
            shutil.rmtree(self.folder, ignore_errors=True)


def signals_named(*names: str) -> list[signal.Signals]:
    """Those that this system has."""
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def become_private(flags: dict[str, Any]) -> PrivateEntrance:
    """Point `flags` at a private folder. Remove it and exit when standard input stirs or closes."""

    def leave(*_: object) -> NoReturn:
        entrance.remove()
        os._exit(0)

    def watch_parent() -> None:
        with suppress(OSError):
            os.read(parent, 1)
        leave()

    # On Windows, loading a library can hang while another thread reads standard input.
    parent = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    # Ctrl-C reaches the parent too, which still needs its servers to cancel the job.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.umask(0o077)
    entrance = PrivateEntrance.make()
    atexit.register(entrance.remove)
    for number in signals_named("SIGTERM", "SIGHUP", "SIGBREAK"):
        signal.signal(number, leave)
    threading.Thread(target=watch_parent, name="parent", daemon=True).start()
    tempfile.tempdir = str(entrance.folder)
    flags.update(data_dir=flags["data_dir"] or entrance.folder, log_format="text")
    if not os.environ.get("LASREPAIR_LOG_LEVEL"):
        flags["log_level"] = "error"
    return entrance
