"""A job database or a model store that has no room left."""

import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import grpc
import psutil
import pytest

from benchmarks.harness.api import Api
from benchmarks.harness.processes import wait_until
from benchmarks.harness.tables import snapshot
from lasrepair.client import Client, PreconditionError, UnavailableError
from lasrepair.coordinator.store.database import Database
from lasrepair.serving import errors
from lasrepair.serving.health import PROCESS
from lasrepair.v1 import coordinator_pb2 as pb
from tests.coordinator.gates import retrained_shops
from tests.harness.in_process import fails_with
from tests.serving.doubles import NAME
from tests.serving.test_server import health, raising

FULL = "the disk of the job database is full"
MIB = 1 << 20
TABLE, _ = retrained_shops()
NOISE = snapshot(["noise"], [[random.Random(n).randbytes(MIB // 8).hex()] for n in range(8)])


@pytest.fixture
def disk(monkeypatch):
    """Set `free` to what every disk should report."""
    usage = SimpleNamespace(total=1 << 40, free=1 << 40)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    return usage


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux")
def test_deleting_frees_a_database_that_is_at_its_file_size_limit(servers, connect):
    server = servers.start("all")
    api = Api(channel := connect(server.address))
    psutil.Process(server.process.pid).rlimit(psutil.RLIMIT_FSIZE, (8 * MIB, 8 * MIB))
    jobs = []
    with fails_with("FAILED_PRECONDITION", FULL):
        for _ in range(8):
            api.wait(job_id := api.submit(NOISE))
            jobs.append(job_id)
    wait_until(lambda: health(channel) == health(channel, NAME) == "NOT_SERVING")
    assert health(channel, PROCESS) == "SERVING"
    assert server.log_records(message="not serving", error=FULL)

    for job_id in jobs:
        api.call("DeleteJob", job_id=job_id)
    assert (servers.data_dir / "jobs.sqlite").stat().st_size < MIB
    wait_until(lambda: health(channel) == "SERVING")
    assert api.run(TABLE).changes


def test_the_ballast_is_given_up_to_delete_and_returns_with_the_room(
    start, real_peers, connect, disk, database_url, stored_models
):
    api, ballast = start(real_peers), Path(f"{database_url}-ballast")
    api.result(job_id := api.submit(TABLE, fit={"name": "shops"}))
    channels, size = [connect(api.server.address), connect(real_peers)], ballast.stat().st_size
    disk.free = 0
    wait_until(lambda: {*map(health, channels)} == {"NOT_SERVING"})
    with fails_with("FAILED_PRECONDITION", FULL):
        api.submit(TABLE)
    assert 0 < ballast.stat().st_size < size
    api.call("DeleteSavedModel", model={"name": "shops"})
    api.call("DeleteJob", job_id=job_id)
    assert ballast.stat().st_size == 0 and not stored_models()
    disk.free = disk.total
    wait_until(lambda: {*map(health, channels)} == {"SERVING"} and ballast.stat().st_size == size)


def test_a_running_job_fails_with_the_cause_and_can_be_resumed(api, gates, disk):
    gates.close("retrain")
    job_id = api.submit(TABLE)
    gates.wait_for("held retrain")
    disk.free = 0
    gates.open("retrain")
    job = api.wait(job_id)
    assert job.state == pb.JOB_STATE_FAILED and FULL in job.error.message
    assert job.error.code == grpc.StatusCode.FAILED_PRECONDITION.value[0]
    disk.free = disk.total
    api.call("ResumeJob", job_id=job_id)
    assert api.result(job_id).changes


def test_a_write_that_sqlite_refuses_for_lack_of_room_is_a_full_disk(database_url):
    with closing(Database(database_url)) as database:
        with pytest.raises(errors.DiskFullError), database.writing() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count = 1").all()
            connection.exec_driver_sql("CREATE TABLE more (data)")
        assert database.is_full()


def test_a_database_from_an_earlier_release_shrinks_too(start, peers, database_url):
    with closing(sqlite3.connect(database_url)) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.executescript((Path(__file__).parent / "fixtures/database_v1.sql").read_text())
    api = start(peers, max_running_jobs=0)
    api.call("DeleteJob", job_id=api.submit(NOISE))
    assert Path(database_url).stat().st_size < MIB // 2


@pytest.mark.parametrize(
    ("error", "kind", "message"),
    [
        (errors.UnavailableError("its disk: connection refused"), UnavailableError, "its disk: "),
        (OSError(28, "No space left"), PreconditionError, "a disk of the server is full"),
    ],
)
def test_the_client_does_not_blame_the_connection_for_a_server_s_trouble(
    serve, error, kind, message
):
    address = serve(raising(error)).address
    with Client(address, patience_seconds=0) as client, pytest.raises(kind, match=f"^{message}"):
        client.get_job("0" * 32)
