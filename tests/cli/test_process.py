"""The command as a process of its own: local mode, pipes, terminals and signals."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from lasrepair.cli.summary import printable
from lasrepair.client import Client
from lasrepair.serving.security import Security, parse_tokens
from tests.client.gated import TOKEN

COMMAND = [sys.executable, "-m", "lasrepair.cli"]
REPAIR = ["repair", "table.csv", "--errors", "errors.csv", "-o", "out.csv"]


def test_local_mode_repairs_a_pipe_without_pandas_and_leaves_nothing(folder, tmp_path_factory):
    temporary = tmp_path_factory.mktemp("t")
    done = subprocess.run(
        [*COMMAND, "repair", "-", "--errors", "errors.csv", "-o", "-"],
        input=(folder / "table.csv").read_bytes(),
        capture_output=True,
        env=os.environ | {"TMPDIR": str(temporary), "PYTHONPROFILEIMPORTTIME": "1"},
    )
    assert (done.returncode, done.stdout) == (0, (folder / "clean.csv").read_bytes())
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert imported & {"numpy", "pandas", "pyarrow", "rich"} == {"numpy"}
    assert not list(temporary.iterdir())


def test_the_example_shows_its_repairs_and_saves_its_files(lasrepair, folder):
    shown = [line.split()[:4] for line in lasrepair("example").out.splitlines()]
    assert ["16", "city", "Marsielle", "Marseille"] in shown
    assert "clean.csv exists" in lasrepair("example --save .", status=1).err
    lasrepair("example --save demo")
    assert sorted(path.name for path in (folder / "demo").iterdir()) == [
        "clean.csv",
        "errors.csv",
        "shipments.csv",
    ]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_a_signal_cancels_the_job(folder, gated, cleanup, number):
    address, before = gated.start().address, set(folder.iterdir())
    screen, terminal = pty.openpty()
    # A shell's background job ignores SIGINT, and would hand that on. A `preexec_fn` cannot undo
    # it here: that forks this process, which gRPC's threads do not survive reliably.
    cleanup.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, lambda *_: None))
    with subprocess.Popen(
        [*COMMAND, *REPAIR, "--server", address],
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1"},
    ) as process:
        os.close(terminal)
        shown = b""
        while b"training" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(number)
        with suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert process.returncode == 128 + number
    assert b"Traceback" not in shown
    assert set(folder.iterdir()) == before
    with Client(address) as client:
        assert client.watch(client.list_jobs()[0]).state == "cancelled"


def test_credentials_come_from_flags_or_the_environment(lasrepair, gated, authority, monkeypatch):
    security = Security(*authority.issue("server"), authority.ca, parse_tokens(f"etl:{TOKEN}"))
    cert, key = authority.issue("etl")
    flags = ["--server", gated.start(security=security).address, "--ca", authority.ca]
    flags += ["--client-cert", cert, "--client-key", key]
    assert "token" in lasrepair("jobs list", *flags, status=1).err
    monkeypatch.setenv("LASREPAIR_TOKEN", TOKEN)
    assert lasrepair("jobs list --json", *flags).out == "[]\n"


def test_a_cell_cannot_drive_the_terminal():
    assert printable("Malmö\x1b[2J\n") == r"Malmö\x1b[2J\n"
