"""`lasrepair serve` as real processes on loopback."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self


def wait_until(condition: Callable[[], Any], seconds: float = 120) -> Any:
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.02)
    return value


def clean_environment(**extra: str) -> dict[str, str]:
    return {k: v for k, v in os.environ.items() if not k.startswith("LASREPAIR_")} | extra


class ServerProcess:
    """Starts at once; `address` waits until it listens, so that several can start together."""

    def __init__(
        self,
        service: str,
        flags: Sequence[object],
        log_path: Path,
        env: Mapping[str, str],
        command: Sequence[str],
    ) -> None:
        self._arguments = [*command, service, *map(str, flags)]
        self._env = clean_environment(**env)
        self._log_path = log_path
        self._start()

    def _start(self, *flags: str) -> None:
        self._address = None
        with self._log_path.open("a") as log:
            self.process = subprocess.Popen(
                [*self._arguments, *flags], stdout=subprocess.PIPE, stderr=log, env=self._env
            )

    @property
    def address(self) -> str:
        if self._address is None:
            line = self.process.stdout.readline().decode()
            assert line.startswith("listening on "), self.log()
            self._address = line.removeprefix("listening on ").strip()
        return self._address

    def log(self) -> str:
        return self._log_path.read_text()

    def log_records(self, **matching: object) -> list[dict[str, Any]]:
        """The complete JSON log lines that have the given fields."""
        lines = (line for line in self.log().split("\n")[:-1] if line.startswith("{"))
        return [record for record in map(json.loads, lines) if matching.items() <= record.items()]

    def terminate(self) -> int:
        """SIGTERM. Returns the exit status."""
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(120)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def restart(self) -> None:
        """Kill it if it still runs, and start it again on the same address."""
        address = self.address
        self.kill()
        self._start("--listen", address)
        assert self.address == address


class Servers:
    """Processes that share a data folder, and so a model store and a job database."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.data_dir = self.folder / "data"
        self._started = []

    def start(
        self,
        service: str,
        *flags: object,
        env: Mapping[str, str] | None = None,
        module: str = "lasrepair.cli.serve",
    ) -> ServerProcess:
        """On a free port unless `flags` has --listen. `module` may wrap the real command."""
        log = self.folder / f"{service}-{len(self._started)}.log"
        flags = "--listen", "127.0.0.1:0", "--data-dir", self.data_dir, *flags
        command = sys.executable, "-m", module
        self._started.append(ServerProcess(service, flags, log, env or {}, command))
        return self._started[-1]

    def start_three(
        self, *coordinator_flags: object, corrector_flags: Sequence[object] = (), replicas: int = 1
    ) -> tuple[ServerProcess, ServerProcess, list[ServerProcess]]:
        """Returns the coordinator, the instructor and the list of correctors."""
        instructor = self.start("instructor")
        correctors = [self.start("corrector", *corrector_flags) for _ in range(replicas)]
        coordinator = self.start(
            "coordinator",
            *("--instructor-address", instructor.address),
            *("--corrector-address", ",".join(each.address for each in correctors)),
            *coordinator_flags,
        )
        return coordinator, instructor, correctors

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for server in self._started:
            server.kill()
