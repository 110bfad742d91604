"""The way that Windows takes, with what only POSIX has taken away."""

import json
import subprocess
import sys
from pathlib import Path

import grpc
import pytest

from benchmarks.harness.processes import clean_environment
from lasrepair.client import Client
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.channels import Credentials
from lasrepair.v1.coordinator_pb2_grpc import CoordinatorServiceStub
from tests.client.shipments import SMALL, SMALL_CLEAN, SMALL_ERRORS

WITHOUT_POSIX = {"PYTHONPATH": str(Path(__file__).with_name("without_posix"))}


def test_local_mode_repairs_fits_and_leaves_nothing(folder):
    (folder / "temp").mkdir()
    homes = {"TMPDIR": str(folder / "temp"), "LASREPAIR_HOME": str(folder / "home")}
    for line in (
        "fit clean.csv --name places",
        "repair table.csv --errors errors.csv --model places -o by-model.csv",
        "repair table.csv --errors errors.csv -o out.csv",
    ):
        command = [sys.executable, "-m", "lasrepair.cli", *line.split()]
        subprocess.run(command, env=clean_environment(**WITHOUT_POSIX, **homes), check=True)
    assert Path("out.csv").read_text() == Path("clean.csv").read_text()
    assert Path("by-model.csv").read_text() != Path("table.csv").read_text()
    assert not list((folder / "temp").iterdir())


def test_the_private_server_is_on_loopback_and_lets_in_only_its_token(connect):
    command = [sys.executable, "-m", "lasrepair.cli.serve", "all", "--private"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=clean_environment(**WITHOUT_POSIX), **pipes) as server:
        said = json.loads(server.stdout.readline())
        assert said["address"].startswith("127.0.0.1:")

        def list_jobs(token):
            channel = connect(said["address"], Credentials(token=token))
            return CoordinatorServiceStub(channel).ListJobs(pb.ListJobsRequest())

        assert not list_jobs(said["token"]).jobs
        for token in None, "guess" * 8:
            with pytest.raises(grpc.RpcError) as refusal:
                list_jobs(token)
            assert refusal.value.code() == grpc.StatusCode.UNAUTHENTICATED
    assert not Path(said["folder"]).exists()


def test_serve_all_repairs_and_drains(servers):
    server = servers.start("all", env=WITHOUT_POSIX)
    with Client(server.address) as client:
        assert client.repair(SMALL, errors=SMALL_ERRORS).table.equals(SMALL_CLEAN)
    assert server.terminate() == 0
