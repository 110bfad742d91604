import os
import signal
import sys
from types import SimpleNamespace

import pytest

from lasrepair.cli.main import main
from tests.client.canned import canned  # noqa: F401 (a fixture)
from tests.client.gated import gated  # noqa: F401 (a fixture)
from tests.client.shipments import SMALL, SMALL_CLEAN, SMALL_ERRORS


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with table.csv, its errors.csv and its clean.csv."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("LASREPAIR_")]:
        monkeypatch.delenv(name)
    for name, frame in {"table": SMALL, "errors": SMALL_ERRORS, "clean": SMALL_CLEAN}.items():
        frame.to_csv(f"{name}.csv", index=False)
    return tmp_path


@pytest.fixture
def lasrepair(command_line, shared_server, monkeypatch):
    """Runs a command line against the shared server."""
    monkeypatch.setenv("LASREPAIR_SERVER", shared_server)
    return command_line


@pytest.fixture
def with_canned(command_line, canned, monkeypatch):  # noqa: F811 (the fixture)
    """Runs a command line against the canned coordinator."""
    monkeypatch.setenv("LASREPAIR_SERVER", canned.address)
    return command_line


@pytest.fixture
def command_line(folder, monkeypatch, capsys):
    """Runs a command line in this process, and checks its status."""
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(line, *more, status=0):
        monkeypatch.setattr(sys, "argv", ["lasrepair", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == status, err
        return SimpleNamespace(out=out, err=err)

    return run
