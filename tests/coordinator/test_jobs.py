"""A job's life, through the RPCs."""

import math
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from benchmarks.harness.api import Api, upload, written
from benchmarks.harness.processes import wait_until
from benchmarks.harness.tables import shops
from lasrepair.coordinator.jobs import watchers
from lasrepair.serving.limits import Limits
from lasrepair.serving.security import Security, parse_tokens
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.channels import Credentials
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells
from tests.coordinator.conftest import on_both_databases
from tests.coordinator.gates import retrained_shops
from tests.harness.in_process import fails_with

TABLE, TRUTH = retrained_shops()


def listed(api, **page):
    return [job.id for job in api.call("ListJobs", **page).jobs]


@on_both_databases
def test_a_job_is_watched_fetched_and_deleted(api, gates, stored_models, monkeypatch):
    monkeypatch.setattr(watchers, "_POLL_SECONDS", 3600)
    gates.close("train")
    job_id = api.submit(TABLE)
    updates = (response.job for response in api.call("WatchJob", job_id=job_id))
    training = next(job for job in updates if job.stage == "training")
    assert (training.state, training.iteration) == (pb.JOB_STATE_RUNNING, 1)
    with fails_with("FAILED_PRECONDITION", "has not ended"):
        list(api.call("FetchJob", job_id=job_id))

    gates.open("train")
    *_, last = updates
    assert (last.state, last.task, last.row_count) == (pb.JOB_STATE_SUCCEEDED, "repair", 120)
    assert last.end_time.ToNanoseconds() > last.create_time.ToNanoseconds()
    assert written(api.result(job_id).changes) == TRUTH
    assert api.call("CancelJob", job_id=job_id).job == last
    with fails_with("FAILED_PRECONDITION", "has succeeded"):
        api.call("ResumeJob", job_id=job_id)
    wait_until(lambda: not stored_models())

    api.call("DeleteJob", job_id=job_id)
    with fails_with("NOT_FOUND", job_id):
        api.get(job_id)


@on_both_databases
def test_cancelling_reaches_the_corrector_and_resuming_starts_from_the_checkpoint(api, gates):
    gates.close("retrain")
    job_id = api.submit(TABLE)
    gates.wait_for("held retrain")
    assert api.call("CancelJob", job_id=job_id).job.state == pb.JOB_STATE_CANCELLED
    gates.wait_for("cancelled retrain")
    with fails_with("FAILED_PRECONDITION", "was cancelled"):
        list(api.call("FetchJob", job_id=job_id))

    gates.open("retrain")
    api.call("ResumeJob", job_id=job_id)
    resumed = api.result(job_id)
    assert len(gates.events("train")) == 1
    assert resumed == api.run(TABLE)


def test_deleting_a_running_job_stops_it_and_removes_its_models(start, peers, gates, stored_models):
    api = start(peers, lease_seconds=1)
    gates.close("generate")
    job_id = api.submit(TABLE)
    gates.wait_for("held generate")
    assert stored_models()
    api.call("DeleteJob", job_id=job_id)
    gates.wait_for("cancelled generate")
    wait_until(lambda: not stored_models())


@on_both_databases
def test_a_repeated_request_id_is_one_job(api):
    with ThreadPoolExecutor(6) as pool:
        ids = set(pool.map(lambda _: api.submit(TABLE, request_id="é\0"), range(6)))
    assert listed(api) == [*ids]
    with fails_with("INVALID_ARGUMENT", "another table"):
        api.submit(shops(seed=1)[0], request_id="é\0")


@on_both_databases
def test_a_full_queue_refuses_new_jobs_but_not_a_retry(start, peers, gates):
    api = start(peers, max_running_jobs=1, max_queued_jobs=1)
    gates.close("train")
    api.submit(TABLE)
    gates.wait_for("held train")
    waiting = api.submit(TABLE, request_id="second")
    with fails_with("RESOURCE_EXHAUSTED", "queue is full"):
        api.submit(TABLE)
    assert api.submit(TABLE, request_id="second") == waiting
    assert api.get(waiting).state == pb.JOB_STATE_QUEUED
    gates.open("train")
    assert written(api.result(waiting).changes) == TRUTH


@on_both_databases
def test_jobs_are_listed_newest_first_in_pages(api):
    ids = [api.submit(Snapshot(TABLE.table)) for _ in range(4)][::-1]
    first = api.call("ListJobs", page_size=2)
    last = api.call("ListJobs", page_size=2, page_token=first.next_page_token)
    assert [job.id for job in (*first.jobs, *last.jobs)] == ids and not last.next_page_token
    with fails_with("INVALID_ARGUMENT", "page_token"):
        listed(api, page_token="\0")
    with fails_with("NOT_FOUND"):
        api.get("../\0")


def test_a_token_sees_only_its_own_jobs_and_models(start, peers, connect):
    security = Security(tokens=parse_tokens(f"one:{'1' * 32}\ntwo:{'2' * 32}"))
    address = start(peers, settings={"security": security}).server.address
    one, two = (Api(connect(address, Credentials(token=digit * 32))) for digit in "12")
    job_id = one.submit(TABLE, request_id="same", fit={"name": "shops"})
    one.result(job_id)

    for method in "GetJob", "WatchJob", "CancelJob", "ResumeJob", "FetchJob", "DeleteJob":
        with fails_with("NOT_FOUND"):
            list(two.call(method, job_id=job_id))
    for method in "RepairRows", "GetSavedModel", "ExportSavedModel", "DeleteSavedModel":
        with fails_with("NOT_FOUND"):
            list(two.call(method, model={"name": "shops"}))
    assert not listed(two) and not two.call("ListSavedModels").models
    assert two.run(TABLE, request_id="same", fit={"name": "shops"}).summary.model.version == 1
    assert listed(one) == [job_id]


def test_a_failed_job_keeps_the_corrector_s_code_and_message(api):
    job = api.wait(api.submit(TABLE, settings={"corrector": {"name": "other"}}))
    assert job.state == pb.JOB_STATE_FAILED
    assert job.error.code == grpc.StatusCode.INVALID_ARGUMENT.value[0]
    assert "no corrector called 'other'" in job.error.message


def test_a_service_that_stays_down_fails_the_job_which_can_be_resumed(start, peers, tmp_path):
    cut_off = start(f"unix:{tmp_path}/nobody", retry_seconds=0.1)
    job = cut_off.wait(cut_off.submit(TABLE))
    assert job.error.code == grpc.StatusCode.UNAVAILABLE.value[0]
    assert "the instructor is unavailable" in job.error.message
    cut_off.server.stop()

    api = start(peers)
    assert not api.call("ResumeJob", job_id=job.id).job.HasField("error")
    assert written(api.result(job.id).changes) == TRUTH


def test_a_call_past_its_deadline_fails_the_job_and_stops_the_corrector(start, peers, gates):
    api = start(peers, train_timeout_seconds=0.5)
    gates.close("train")
    assert "did not answer in time" in api.wait(api.submit(TABLE)).error.message
    wait_until(lambda: gates.events("cancelled train") == gates.events("held train"))


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ({"settings": {"max_iterations": 0}}, "max_iterations is 0"),
        ({"settings": {"top_k": 101}}, "top_k is 101"),
        ({"settings": {"temperature": 0}}, "temperature is 0"),
        ({"settings": {"tolerance": -1}}, "tolerance is -1"),
        ({"settings": {"min_confidence": math.nan}}, "min_confidence is nan"),
        ({"settings": {"variant": 9}}, "variant 9"),
        ({"settings": {"detection": {"protected_columns": ["nope"]}}}, "'nope'"),
        ({"settings": {"instructor": {"llm_dry_run": True}}}, "dry run"),
        ({"settings": {"instructor": {"threshold": 2}}}, "threshold is 2"),
        ({"settings": {"corrector": {"epochs": 0}}}, "epochs is 0"),
        ({"suggest": {"rows": 0}}, "at least 1"),
        ({"fit": {"name": "../x"}}, "model's name"),
        ({"request_id": "x" * 201}, "request_id"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_header_is_refused_and_stores_no_job(api, header, cause):
    with fails_with("INVALID_ARGUMENT", cause):
        api.submit(TABLE, **header)
    assert not listed(api)


def test_a_bad_upload_is_refused_and_stores_no_job(start, peers):
    api = start(peers, limits=Limits(max_rows=120))
    with fails_with("INVALID_ARGUMENT", "row 120"):
        api.submit(Snapshot(TABLE.table, Cells.of([120], [0])))
    with fails_with("INVALID_ARGUMENT", "cut short"):
        api.stub.SubmitJob(iter(list(upload(TABLE))[:-1]))
    with fails_with("OUT_OF_RANGE", "--max-rows"):
        api.submit(shops(121)[0])
    assert not listed(api)


@on_both_databases
def test_retention_removes_ended_jobs_with_their_models(start, peers, gates, stored_models):
    api = start(peers, retention_days=1e-9, lease_seconds=1)
    gates.close("retrain")
    old = api.submit(TABLE)
    gates.wait_for("held retrain")
    api.call("CancelJob", job_id=old)
    gates.close("train")
    running = api.submit(TABLE)
    wait_until(lambda: listed(api) == [running] and not stored_models())
    assert api.get(running).state == pb.JOB_STATE_RUNNING


@on_both_databases
def test_coordinators_share_one_queue_and_run_each_job_once(start, peers, gates):
    first, second = (start(peers, max_running_jobs=1) for _ in range(2))
    gates.close("train")
    ids = [first.submit(TABLE) for _ in range(5)]
    wait_until(lambda: len(gates.events("held train")) == 2)
    for job_id in ids[:2]:
        second.call("CancelJob", job_id=job_id)
    wait_until(lambda: len(gates.events("cancelled train")) == 2)
    gates.open("train")
    assert [written(second.result(job_id).changes) for job_id in ids[2:]] == [TRUTH] * 3
    assert len(gates.events("train")) == 3


def test_a_repair_with_neither_flags_nor_detection_says_so(start, real_peers):
    api, (unflagged, _) = start(real_peers), shops(error_rate=0)
    [note] = api.run(unflagged).summary.notes
    assert "no cell was flagged and detect_errors is off" in note
    for result in api.run(shops()[0]), api.run(unflagged, detect_errors=True):
        assert note not in result.summary.notes
