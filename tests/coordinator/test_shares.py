"""Owners' shares of the job slots, and their limits."""

import pytest

from benchmarks.harness.api import Api, upload
from benchmarks.harness.processes import wait_until
from benchmarks.harness.tables import shops
from lasrepair.serving.security import Security, parse_tokens
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.channels import Credentials
from tests.coordinator.conftest import on_both_databases
from tests.harness.in_process import fails_with

TABLE, _ = shops()
TOKENS = {name: name * 8 for name in ("ann", "Ann", "bob")}
SECURITY = Security(tokens=parse_tokens("\n".join(map(":".join, TOKENS.items()))))

pytestmark = on_both_databases


@pytest.fixture
def coordinator(start, connect):
    """Starts one more on the test's database, and gives each name's `Api` for it."""

    def start_one(peers, **options):
        address = start(peers, settings={"security": SECURITY}, **options).server.address
        return {name: Api(connect(address, Credentials(token=t))) for name, t in TOKENS.items()}

    return start_one


def submit_for(api, behalf):
    return api.stub.SubmitJob(upload(TABLE), metadata=[("lasrepair-owner", behalf)]).job.id


def test_owners_take_turns_at_one_slot(coordinator, peers):
    idle = coordinator(peers, max_running_jobs=0)
    jobs = [(name, idle[name].submit(TABLE)) for name in ("ann", "ann", "ann", "bob", "bob")]
    apis = coordinator(peers, max_running_jobs=1)
    ends = [apis[name].wait(job_id).end_time.ToNanoseconds() for name, job_id in jobs]
    assert sorted(range(5), key=ends.__getitem__) == [0, 3, 1, 4, 2]


def test_a_second_coordinator_serves_the_name_with_no_job_running(coordinator, peers, gates):
    first = coordinator(peers, max_running_jobs=1)
    gates.close("train")
    first["ann"].submit(TABLE)
    gates.wait_for("held train")
    first["ann"].submit(TABLE)
    submit_for(first["ann"], "someone")
    last = first["bob"].submit(TABLE)
    coordinator(peers, max_running_jobs=1)
    wait_until(lambda: len(gates.events("held train")) == 2)
    assert first["bob"].get(last).state == pb.JOB_STATE_RUNNING
    gates.open("train")


def test_a_name_s_queue_is_limited_over_all_coordinators(coordinator, peers):
    one, two = (coordinator(peers, max_running_jobs=0, max_queued_jobs_per_owner=2) for _ in "12")
    cancelled = one["ann"].submit(TABLE)
    one["ann"].call("CancelJob", job_id=cancelled)
    first = one["ann"].submit(TABLE, request_id="first")
    submit_for(one["ann"], "someone")
    with fails_with("RESOURCE_EXHAUSTED", "--max-queued-jobs-per-owner"):
        two["ann"].submit(TABLE)
    with fails_with("RESOURCE_EXHAUSTED", "--max-queued-jobs-per-owner"):
        two["ann"].call("ResumeJob", job_id=cancelled)
    assert two["ann"].submit(TABLE, request_id="first") == first
    assert two["Ann"].submit(TABLE) != two["Ann"].submit(TABLE)


def test_a_name_s_jobs_and_models_are_limited_in_bytes_until_it_deletes(coordinator, real_peers):
    ann = coordinator(real_peers)["ann"]
    ann.result(job_id := ann.submit(TABLE, fit={"name": "shops"}))
    ann.call("DeleteJob", job_id=job_id)
    model = ann.export("shops")
    limited = coordinator(real_peers, max_stored_bytes_per_owner=1500)
    with fails_with("OUT_OF_RANGE", "--max-stored-bytes-per-owner is 1,500"):
        limited["ann"].submit(TABLE)
    assert limited["bob"].submit(TABLE)
    with fails_with("OUT_OF_RANGE", "--max-stored-bytes-per-owner"):
        limited["bob"].import_(model)
    assert not ann.call("ListJobs").jobs and not limited["bob"].call("ListSavedModels").models
    ann.call("DeleteSavedModel", model={"name": "shops"})
    assert limited["ann"].submit(TABLE)
