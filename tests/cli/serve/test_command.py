"""The flags, start and end of a server process."""

import json
import os
import queue
import stat
import subprocess
import sys
from pathlib import Path

import click
import grpc
import psutil
import pytest

from benchmarks.harness.processes import clean_environment, wait_until
from lasrepair.cli.serve import serve as group
from lasrepair.v1.corrector_pb2_grpc import CorrectorServiceStub
from tests.corrector.server.doubles import generate, train, train_requests
from tests.harness.in_process import fails_with
from tests.serving.test_server import health

SERVE = sys.executable, "-m", "lasrepair.cli.serve"


def flags_of(name):
    return [
        each for each in group.get_command(click.Context(group), name).params if not each.hidden
    ]


@pytest.mark.parametrize("name", ["instructor", "corrector", "coordinator", "all"])
def test_every_flag_has_its_own_variable_and_is_in_the_manual(name):
    manual = "".join(page.read_text() for page in Path(__file__).parents[3].glob("docs/*.md"))
    flags = flags_of(name)
    assert len({flag.envvar for flag in flags}) == len(flags)
    assert all(flag.envvar == f"LASREPAIR_{flag.name.upper()}" for flag in flags)
    assert [flag.opts[0] for flag in flags if flag.opts[0] not in manual] == []


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--listen", "BUSY"], "already in use"),
        (["--metrics-listen", "BUSY"], "cannot serve metrics"),
        (["--listen", "nonsense"], "write HOST:PORT"),
        (["--tokens-file", "absent"], "cannot read absent"),
        (["--store", "nonsense://user:secret@place"], "cannot open the model store"),
    ],
)
def test_a_server_that_cannot_start_says_why_in_one_line(serve, tmp_path, flags, cause):
    flags = [serve().address if flag == "BUSY" else flag for flag in flags]
    command = [*SERVE, "corrector", "--listen", "127.0.0.1:0", "--data-dir", ".", *flags]
    done = subprocess.run(
        command, cwd=tmp_path, env=clean_environment(), capture_output=True, text=True, timeout=120
    )
    [line] = done.stderr.splitlines()
    assert done.returncode == 1 and cause in line and "secret" not in line


def test_sigterm_lets_a_call_finish_and_takes_no_more(servers, connect):
    server = servers.start("corrector", env={"LASREPAIR_HEALTH_LISTEN": "127.0.0.1:0"})
    stub = CorrectorServiceStub(connect(server.address))
    probes = connect(server.log_records(message="listening")[0]["health"])
    *table, end = train_requests()
    requests = queue.SimpleQueue()
    for request in table:
        requests.put(request)
    call = stub.Train(iter(requests.get, None))
    model = train(stub)  # On the same connection, so the first call has arrived too.
    server.process.terminate()
    wait_until(lambda: health(probes) == "NOT_SERVING")

    def refuses():
        try:
            generate(stub, model)
        except grpc.RpcError as error:
            return error.code()

    assert wait_until(refuses) in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)
    requests.put(end)
    requests.put(None)
    assert list(call)[-1].model_id
    assert server.process.wait(120) == 0


def test_private_servers_ignore_a_deployments_settings_and_leave_nothing(connect, tmp_path):
    deployment = {
        "LASREPAIR_LISTEN": "127.0.0.1:0",
        "LASREPAIR_METRICS_LISTEN": "127.0.0.1:0",
        "LASREPAIR_TOKENS_FILE": "absent",
        "LASREPAIR_STORE": str(tmp_path / "store"),
        "LASREPAIR_DATABASE": str(tmp_path / "jobs"),
        "LASREPAIR_DATA_DIR": str(tmp_path / "data"),
    }
    environment = clean_environment(**deployment, LASREPAIR_MAX_ROWS="3")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*SERVE, "all", "--private"], env=environment, **pipes) as child:
        address = json.loads(child.stdout.readline())["address"]
        folder = Path(address.removeprefix("unix:")).parent
        assert (stat.S_IMODE(folder.stat().st_mode), folder.stat().st_uid) == (0o700, os.getuid())
        assert psutil.Process(child.pid).net_connections("inet") == []
        with fails_with("OUT_OF_RANGE", "more than 3 rows"):
            train(CorrectorServiceStub(connect(address)))
    assert (child.returncode, folder.exists(), list(tmp_path.iterdir())) == (0, False, [])
