"""Local mode: the three services in a private child process.

Only the standard library is imported here, so that the child can start before the parent loads
anything heavy, and the two start-ups overlap.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import weakref
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import IO

from lasrepair.errors import CancelledError, PreconditionError, ServerError

_EXIT_SECONDS = 10
INSTALL_SERVERS = "install the full distribution, with `pip install .` at the root of a clone"


def servers_installed() -> bool:
    """False where only the distribution lasrepair-client is installed."""
    return find_spec("lasrepair.coordinator") is not None


def models_folder() -> Path:
    """Where local mode keeps saved models."""
    if chosen := os.environ.get("LASREPAIR_HOME"):
        return Path(chosen).expanduser().absolute()
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "lasrepair/local"


class LocalServer:
    """Lets no other user in, and exits when its standard input closes.

    That happens however this process ends. Unless it `keeps_models`, it leaves nothing behind.
    """

    def __init__(self, *, keeps_models: bool = False) -> None:
        self._keeps_models = keeps_models
        self._starting, self._waiting = threading.Lock(), threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._announced: dict[str, str] = {}

    def start(self) -> subprocess.Popen[bytes]:
        """Returns at once. A second call starts nothing."""
        with self._starting:
            if self._process is None:
                if not servers_installed():
                    raise PreconditionError(
                        "local mode needs the servers, which lasrepair-client lacks; name a server "
                        '(--server HOST:PORT, or server="HOST:PORT" in Python), '
                        f"or {INSTALL_SERVERS}"
                    )
                command = [sys.executable, "-P", "-m", "lasrepair.cli.serve", "all", "--private"]
                if self._keeps_models:
                    models_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
                    command += ["--data-dir", str(models_folder())]
                self._log = tempfile.TemporaryFile()  # noqa: SIM115 (lives as long as the child)
                self._process = subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=None if os.environ.get("LASREPAIR_LOG_LEVEL") else self._log,
                    # Ctrl-C is for the parent, which still needs the child to cancel the job.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
                self._stop = weakref.finalize(
                    self, _stop, self._process, self._log, self._announced, os.getpid()
                )
            return self._process

    def address(self) -> str:
        """Waits until it is serving."""
        with self._waiting:
            process = self.start()
            assert process.stdout is not None
            while not self._announced:
                line = process.stdout.readline()
                if line.startswith(b"{"):
                    self._announced.update(json.loads(line))
                elif not line:
                    process.wait()
                    self.check()
            return self._announced["address"]

    @property
    def token(self) -> str | None:
        """What it asks of a caller, where it has no Unix socket. Known once it is serving."""
        return self._announced.get("token")

    def check(self) -> None:
        """Raise if it has died, since no retry would help."""
        if self._process is None or (status := self._process.poll()) is None:
            return
        if not self._stop.alive:
            raise CancelledError("the client was closed")
        if status < 0:
            hint = "; it may have run out of memory" if status == -9 else ""
            raise ServerError(f"the local server was killed by signal {-status}{hint}")
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        cause = lines[-1].removeprefix("Error: ") if lines else f"exit status {status}"
        raise ServerError(f"the local server stopped: {cause}")

    def close(self) -> None:
        if self._process is not None:
            self._stop()


def _stop(
    process: subprocess.Popen[bytes], log: IO[bytes], announced: dict[str, str], parent: int
) -> None:
    if os.getpid() != parent:
        return
    assert process.stdin is not None
    with log, process:
        # Closing alone would not do, if a forked copy of this process still held the pipe.
        with suppress(OSError), process.stdin:
            process.stdin.write(b"\n")
        try:
            process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
    if announced:
        # It may not have been able to remove its folder, which holds the table.
        shutil.rmtree(announced["folder"], ignore_errors=True)
