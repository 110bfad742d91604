"""Faults in real processes, with the table corrector. Each job must give local mode's bytes."""

import signal
from dataclasses import dataclass, replace

import grpc
import pytest

from benchmarks.harness.api import Api, local_mode, model_files, upload, written
from benchmarks.harness.processes import Servers, wait_until
from benchmarks.harness.tables import shops
from lasrepair.serving.peer_channel import PINGS_NEED_NO_GIL
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.channels import open_channel
from tests.coordinator.conftest import on_both_databases
from tests.coordinator.gates import Gates, retrained_shops
from tests.harness.in_process import fails_with

TABLE, TRUTH = retrained_shops()
LONGER_THAN_A_PING_MAY_TAKE_SECONDS = 14


@dataclass
class Cluster:
    servers: Servers
    gates: Gates
    instructor: object
    correctors: list
    coordinator: object = None
    api: Api = None
    local: list = None

    def start_coordinator(self, *flags):
        return self.servers.start(
            "coordinator",
            *("--instructor-address", self.instructor.address),
            *("--corrector-address", ",".join(each.address for each in self.correctors)),
            *("--lease-seconds", 2),
            *flags,
        )

    def submit_and_hold(self, step, api=None):
        """Returns the job's id, and the corrector that is held in the middle of `step`."""
        self.gates.close(step)
        job_id = (api or self.api).submit(TABLE)
        pid = self.gates.wait_for(f"held {step}")
        return job_id, next(each for each in self.correctors if each.process.pid == pid)

    def check_fails_then_resumes(self, job_id, code, cause, mend):
        job = self.api.wait(job_id)
        assert job.state == pb.JOB_STATE_FAILED
        assert job.error.code == grpc.StatusCode[code].value[0] and cause in job.error.message
        mend()
        self.api.call("ResumeJob", job_id=job_id)
        assert self.api.result(job_id).as_bytes() == self.local


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    with Servers(folder) as servers:
        gates = Gates(folder / "gates")
        gated = {"module": "tests.coordinator.gates", "env": {"GATES": str(gates.folder)}}
        correctors = [servers.start("corrector", **gated) for _ in range(2)]
        cluster = Cluster(servers, gates, servers.start("instructor"), correctors)
        cluster.coordinator = cluster.start_coordinator()
        with local_mode() as local:
            result = local.run(TABLE)
        assert written(result.changes) == TRUTH
        cluster.local = result.as_bytes()
        with open_channel(cluster.coordinator.address) as channel:
            cluster.api = Api(channel)
            yield cluster


@pytest.fixture
def cluster(shared_cluster):
    """Whole again, whatever the last test did to it."""
    cluster = shared_cluster
    cluster.gates.reset()
    for server in cluster.instructor, *cluster.correctors, cluster.coordinator:
        if server.process.poll() is not None:
            server.restart()
    return cluster


def test_two_replicas_give_local_mode_s_bytes_when_they_also_detect(cluster):
    table, _ = shops(300, seed=1, error_rate=0.15)
    half_listed = replace(table, flagged=table.flagged[::2])
    with local_mode() as local:
        expected = local.run(half_listed, detect_errors=True)
    assert len(expected.summary.iterations) > 1
    assert cluster.api.run(half_listed, detect_errors=True).as_bytes() == expected.as_bytes()


@pytest.mark.skipif(not PINGS_NEED_NO_GIL, reason="needs grpcio 1.80")
def test_a_frozen_corrector_is_left_and_gets_no_more_calls(cluster, cleanup):
    def retries(job_id):
        return cluster.coordinator.log_records(message="retrying", job_id=job_id)

    job_id, frozen = cluster.submit_and_hold("retrain")
    frozen.process.send_signal(signal.SIGSTOP)
    cleanup.callback(frozen.kill)
    cluster.gates.open("retrain")
    assert cluster.api.result(job_id).as_bytes() == cluster.local
    assert "stopped answering pings" in retries(job_id)[0]["error"]
    later = cluster.api.submit(TABLE)
    assert cluster.api.result(later).as_bytes() == cluster.local
    assert not retries(later)


def test_a_train_that_holds_the_gil_is_not_taken_for_frozen(cluster):
    cluster.gates.hold_the_gil(LONGER_THAN_A_PING_MAY_TAKE_SECONDS)
    job_id = cluster.api.submit(TABLE)
    assert cluster.api.result(job_id).as_bytes() == cluster.local
    assert len(cluster.gates.events("train")) == 1


@pytest.mark.parametrize("step", ["retrain", "generate"])
def test_a_corrector_is_killed_and_the_other_carries_on(cluster, step):
    job_id, corrector = cluster.submit_and_hold(step)
    corrector.kill()
    cluster.gates.open(step)
    assert cluster.api.result(job_id).as_bytes() == cluster.local


@on_both_databases
def test_the_coordinator_is_killed_and_its_jobs_go_on_from_their_checkpoints(
    cluster, database_url, connect, cleanup
):
    coordinator = cluster.start_coordinator("--database", database_url, "--max-running-jobs", 1)
    cleanup.callback(coordinator.kill)
    api = Api(connect(coordinator.address))
    running, _ = cluster.submit_and_hold("retrain", api)
    queued = api.submit(TABLE)
    coordinator.kill()
    cluster.gates.wait_for("cancelled retrain")
    cluster.gates.open("retrain")
    coordinator.restart()
    api = Api(connect(coordinator.address))
    assert api.result(running).as_bytes() == api.result(queued).as_bytes() == cluster.local
    assert len(cluster.gates.events("train")) == 2


def test_a_frozen_coordinator_is_taken_over_and_does_no_harm_when_it_wakes(
    cluster, new_postgres_database, connect, cleanup
):
    flags = "--database", new_postgres_database()
    frozen = cluster.start_coordinator(*flags)
    cleanup.callback(frozen.kill)
    job_id, _ = cluster.submit_and_hold("retrain", Api(connect(frozen.address)))
    frozen.process.send_signal(signal.SIGSTOP)
    other = cluster.start_coordinator(*flags)
    cleanup.callback(other.kill)
    cluster.gates.open("retrain")
    api = Api(connect(other.address))
    assert api.result(job_id).as_bytes() == cluster.local

    frozen.process.send_signal(signal.SIGCONT)
    wait_until(lambda: frozen.log_records(message="job interrupted", job_id=job_id))
    assert api.result(job_id).as_bytes() == cluster.local


def test_the_instructor_is_stopped_and_comes_back(cluster):
    assert cluster.instructor.terminate() == 0
    job_id = cluster.api.submit(TABLE)
    wait_until(lambda: cluster.coordinator.log_records(message="retrying", job_id=job_id))
    wait_until(lambda: cluster.api.get(job_id).stage == "retrying a call to the instructor")
    cluster.instructor.restart()
    assert cluster.api.result(job_id).as_bytes() == cluster.local


def test_the_client_drops_while_uploading_or_watching(cluster):
    def cut_short():
        yield from list(upload(TABLE))[:-1]
        raise ConnectionError

    before = len(cluster.api.call("ListJobs").jobs)
    with pytest.raises(grpc.RpcError):
        cluster.api.stub.SubmitJob(cut_short())
    with open_channel(cluster.coordinator.address) as channel:
        job_id, _ = cluster.submit_and_hold("train", Api(channel))
        next(Api(channel).call("WatchJob", job_id=job_id))
    cluster.gates.open("train")
    assert cluster.api.result(job_id).as_bytes() == cluster.local
    assert len(cluster.api.call("ListJobs").jobs) == before + 1


def test_the_model_store_is_unwritable(cluster):
    # A file in the folder's place stops even root, whom permissions would not.
    store = cluster.servers.data_dir / "models"
    aside = store.rename(store.with_name("aside"))
    store.touch()

    def mend():
        store.unlink()
        aside.rename(store)

    job_id, cause = cluster.api.submit(TABLE), "the model store cannot be written"
    cluster.check_fails_then_resumes(job_id, "FAILED_PRECONDITION", cause, mend)


def test_the_checkpoint_s_model_file_is_damaged(cluster):
    job_id, _ = cluster.submit_and_hold("retrain")
    cluster.api.call("CancelJob", job_id=job_id)
    cluster.gates.wait_for("cancelled retrain")
    cluster.gates.open("retrain")
    model = max(model_files(cluster.servers.data_dir / "models"), key=_changed_at)
    data = bytearray(model.read_bytes())
    data[len(data) // 2] ^= 1
    model.write_bytes(data)
    for corrector in cluster.correctors:  # Else the sound copy in its cache would serve.
        corrector.restart()
    cluster.api.call("ResumeJob", job_id=job_id)
    cluster.check_fails_then_resumes(job_id, "DATA_LOSS", "damaged", mend=lambda: None)


def _changed_at(path):
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:  # An earlier job's, which has just been swept.
        return 0


def test_sigterm_lets_a_running_job_end(cluster):
    job_id, _ = cluster.submit_and_hold("retrain")
    updates = cluster.api.call("WatchJob", job_id=job_id)
    next(updates)
    cluster.coordinator.process.send_signal(signal.SIGTERM)
    wait_until(lambda: cluster.coordinator.log_records(message="draining"))
    late = cluster.api.submit(TABLE)
    cluster.gates.open("retrain")
    assert list(updates)[-1].job.state == pb.JOB_STATE_SUCCEEDED
    assert cluster.coordinator.process.wait(120) == 0

    cluster.coordinator.restart()
    assert (
        cluster.api.result(job_id).as_bytes()
        == cluster.api.result(late).as_bytes()
        == cluster.local
    )


def test_sigterm_hands_back_a_job_that_cannot_end_in_time(cluster, tmp_path, connect, cleanup):
    # The lease outlasts the test, so only a hand-back lets the next coordinator take the job.
    flags = "--database", tmp_path / "jobs", "--drain-seconds", 2, "--lease-seconds", 3600
    coordinator = cluster.start_coordinator(*flags)
    cleanup.callback(coordinator.kill)
    api = Api(connect(coordinator.address))
    job_id, _ = cluster.submit_and_hold("retrain", api)
    updates = api.call("WatchJob", job_id=job_id)
    next(updates)
    assert coordinator.terminate() == 0
    with fails_with("UNAVAILABLE"):
        list(updates)
    cluster.gates.open("retrain")
    coordinator.restart()
    assert Api(connect(coordinator.address)).result(job_id).as_bytes() == cluster.local
    assert len(cluster.gates.events("train")) == 1


def test_logs_carry_the_job_id_across_services_and_no_cell(cluster):
    job_id = cluster.api.submit(TABLE)
    cluster.api.result(job_id)
    groups = [cluster.coordinator], [cluster.instructor], cluster.correctors
    assert all(any(server.log_records(job_id=job_id) for server in group) for group in groups)
    assert not any("Ashford" in server.log() for group in groups for server in group)
