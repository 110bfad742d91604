"""The wall time and peak memory of a command, over all the processes that it starts."""

import contextlib
import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float
    cpu_seconds: float


def run_measured(command: Sequence[str | Path], *, timeout_seconds: float = 3600) -> Cost:
    """Run `command` to its end. Memory is the largest sum of resident sizes seen."""
    with tempfile.TemporaryFile("w+") as errors:
        start, before = time.perf_counter(), _children_cpu_seconds()
        words = list(map(str, command))
        process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=errors)
        root, peak = psutil.Process(process.pid), 0
        while process.poll() is None:
            family = _family(root)
            if time.perf_counter() - start > timeout_seconds:
                for member in family:
                    with contextlib.suppress(psutil.Error):
                        member.kill()
                raise TimeoutError(f"{command[0]} did not finish in {timeout_seconds:.0f} s")
            peak = max(peak, sum(map(_resident_bytes, family)))
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
        seconds = time.perf_counter() - start
        if process.returncode:
            errors.seek(0)
            raise RuntimeError(f"{command[0]} exited {process.returncode}: {errors.read()[-500:]}")
    return Cost(seconds, peak / 1e6, _children_cpu_seconds() - before)


def _children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _family(process: psutil.Process) -> list[psutil.Process]:
    try:
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


def _resident_bytes(process: psutil.Process) -> int:
    try:
        return int(process.memory_info().rss)
    except psutil.Error:
        return 0
