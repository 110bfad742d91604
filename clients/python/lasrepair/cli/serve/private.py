"""Local mode's side of `serve all`: reachable by one user, and gone when its parent is."""

import atexit
import os
import shutil
import signal
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

# A socket's whole path must fit in about 100 bytes.
_MAX_PARENT_BYTES = 70


def private_socket() -> tuple[Path, str]:
    """A new folder that only this user can enter, and the address of a socket in it."""
    parent = tempfile.gettempdir()
    usable = len(os.fsencode(parent)) <= _MAX_PARENT_BYTES and not set(parent) & set("%?#,")
    folder = Path(tempfile.mkdtemp(prefix="lasrepair-", dir=parent if usable else "/tmp"))
    return folder, f"unix:{folder}/socket"


def become_private(flags: dict[str, Any]) -> None:
    """Point `flags` at a private folder. Remove it and exit when standard input stirs or closes."""

    def leave(*_: object) -> NoReturn:
        for _attempt in range(3):  # Other threads may still be writing.
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    def watch_parent() -> None:
        with suppress(OSError):
            os.read(0, 1)
        leave()

    # Ctrl-C reaches the parent too, which still needs its servers to cancel the job.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.umask(0o077)
    folder, flags["listen"] = private_socket()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, leave)
    threading.Thread(target=watch_parent, name="parent", daemon=True).start()
    tempfile.tempdir = str(folder)
    flags.update(data_dir=flags["data_dir"] or folder, log_format="text")
    if not os.environ.get("LASREPAIR_LOG_LEVEL"):
        flags["log_level"] = "error"
