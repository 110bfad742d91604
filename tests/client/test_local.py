import stat
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from pandas.testing import assert_frame_equal

from benchmarks.harness.processes import wait_until
from lasrepair.client import Client, ServerError, jobs, repair
from lasrepair.client.blocking import Runner
from lasrepair.client.link import Link
from lasrepair.client.local import LocalServer
from tests.client.shipments import SMALL, SMALL_CLEAN, SMALL_ERRORS


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("LASREPAIR_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


def test_one_call_repairs_as_a_server_does_and_leaves_nothing(client, home):
    children = set(psutil.Process().children())
    result = repair(SMALL, errors=SMALL_ERRORS)
    assert_frame_equal(result.changes, client.repair(SMALL, errors=SMALL_ERRORS).changes)
    assert set(psutil.Process().children()) <= children
    assert not home.exists()


def test_a_saved_model_outlives_its_client(home):
    with Client() as client:
        client.fit(SMALL_CLEAN, errors=[], name="places")
    assert stat.S_IMODE(home.stat().st_mode) == 0o700
    row = repair(SMALL[16:17], errors=[(0, "city")], model="places").table
    assert_frame_equal(row, SMALL_CLEAN[16:17])


def test_the_server_is_private_and_dies_with_its_parent():
    script = (
        "from lasrepair.client.local import LocalServer;"
        "server = LocalServer(); print(server.address(), flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        folder = Path(parent.stdout.readline().removeprefix("unix:")).parent
        (child,) = psutil.Process(parent.pid).children()
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        assert not child.net_connections("inet")
        parent.kill()
    wait_until(lambda: not folder.exists())
    wait_until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)


def test_a_server_that_cannot_start_gives_its_reason(monkeypatch):
    monkeypatch.setenv("LASREPAIR_MAX_ROWS", "many")
    with pytest.raises(ServerError, match=r"local server stopped: .*max-rows"):
        repair(SMALL)


def test_a_server_that_is_killed_is_not_waited_for_and_leaves_nothing():
    server = LocalServer()
    folder = Path(server.address().removeprefix("unix:")).parent
    server.start().kill()
    with closing(Runner()) as runner, pytest.raises(ServerError, match="run out of memory"):
        runner.run(jobs.newest(Link(server, is_known=True), 1))
    server.close()
    assert not folder.exists()
