"""Deadlines and retries, against a real server that follows a script."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pandas as pd
import pytest
from grpc import StatusCode

from lasrepair.client import (
    Client,
    InputError,
    PreconditionError,
    ServerError,
    UnavailableError,
    aio,
    link,
)
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1 import coordinator_pb2_grpc

FRAME = pd.DataFrame({"a": ["x"]})
ENDED = pb.Job(id="j", task="repair", state=pb.JOB_STATE_SUCCEEDED, row_count=1, end_time={})


class Scripted(coordinator_pb2_grpc.CoordinatorServiceServicer):
    """Each method fails with the codes in `script[method]`, in turn, and then succeeds."""

    def __init__(self):
        self.script, self.request_ids, self.deadlines = {}, [], []

    def follow(self, method, context):
        self.deadlines.append(context.time_remaining())
        if not self.script.get(method):
            return
        if (code := self.script[method].pop(0)) == "hang":
            ended = threading.Event()
            if context.add_callback(ended.set):
                ended.wait(60)
            code = StatusCode.DEADLINE_EXCEEDED
        context.abort(code, "as scripted")

    def SubmitJob(self, requests, context):
        self.request_ids.append(list(requests)[0].header.request_id)  # noqa: RUF015 (reads all)
        self.follow("SubmitJob", context)
        return pb.SubmitJobResponse(job={"id": "j"})

    def WatchJob(self, request, context):
        self.follow("silent WatchJob", context)
        yield pb.WatchJobResponse(job={"id": "j", "state": pb.JOB_STATE_RUNNING})
        self.follow("WatchJob", context)
        yield pb.WatchJobResponse(job=ENDED)

    def FetchJob(self, request, context):
        change = pb.Change(old="x", value="y", status=pb.CHANGE_STATUS_REPAIRED)
        yield pb.FetchJobResponse(summary={"columns": ["a"]})
        yield pb.FetchJobResponse(changes={"changes": [change]})
        self.follow("FetchJob", context)

    def ExportSavedModel(self, request, context):
        yield pb.ExportSavedModelResponse(data=b"model")
        self.follow("ExportSavedModel", context)

    def ImportSavedModel(self, requests, context):
        list(
            requests
        )  # A status that overtakes the upload can reach an asyncio client as INTERNAL.
        self.follow("ImportSavedModel", context)
        return pb.ImportSavedModelResponse()

    def ListJobs(self, request, context):
        context.abort(StatusCode.UNIMPLEMENTED, "Method not found!")

    GetJob = CancelJob = ResumeJob = DeleteJob = RepairRows = ListJobs
    GetSavedModel = ListSavedModels = DeleteSavedModel = ListJobs


@pytest.fixture
def scripted():
    servicer, server = Scripted(), grpc.server(ThreadPoolExecutor(4))
    coordinator_pb2_grpc.add_CoordinatorServiceServicer_to_server(servicer, server)
    servicer.address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    yield servicer
    server.stop(0).wait()


@pytest.fixture(params=["blocking", "asyncio"])
def call(request, scripted):
    """`call(method, ...)` on a new client of either kind."""

    def blocking(method, *arguments, address=scripted.address, **options):
        with Client(address, **options) as client:
            return getattr(client, method)(*arguments)

    async def awaited(method, *arguments, address=scripted.address, **options):
        async with aio.Client(address, **options) as client:
            return await getattr(client, method)(*arguments)

    if request.param == "blocking":
        return blocking
    return lambda *arguments, **options: asyncio.run(awaited(*arguments, **options))


def test_retries_make_one_job_and_one_result_and_each_has_a_deadline(scripted, call):
    scripted.script = {
        "SubmitJob": [StatusCode.RESOURCE_EXHAUSTED, StatusCode.UNAVAILABLE],
        "WatchJob": [StatusCode.UNAVAILABLE],
        "FetchJob": [StatusCode.UNAVAILABLE],
    }
    assert call("repair", FRAME).changes["value"].tolist() == ["y"]
    assert len(scripted.request_ids) == 3
    assert len(set(scripted.request_ids) - {""}) == 1
    assert max(scripted.deadlines) < 24 * 3600


def test_a_watch_outlasts_its_deadline_but_not_a_silent_server(scripted, call, monkeypatch):
    scripted.script = {"WatchJob": [StatusCode.DEADLINE_EXCEEDED] * 2}
    assert call("watch", "j", patience_seconds=0).state == "succeeded"
    monkeypatch.setitem(link._DEADLINE_SECONDS, "WatchJob", 0.2)
    scripted.script = {"silent WatchJob": ["hang"]}
    with pytest.raises(UnavailableError, match="did not answer in time"):
        call("watch", "j")


def test_giving_up_names_the_job_that_is_left_running(scripted, call):
    scripted.script = {"WatchJob": [StatusCode.UNAVAILABLE]}
    with pytest.raises(UnavailableError, match="the job's id is j"):
        call("repair", FRAME, patience_seconds=0)


@pytest.mark.parametrize(
    ("code", "error"), [(StatusCode.OUT_OF_RANGE, InputError), (StatusCode.INTERNAL, ServerError)]
)
def test_other_failures_are_not_retried(scripted, call, code, error):
    scripted.script = {"SubmitJob": [code]}
    with pytest.raises(error, match="as scripted"):
        call("submit", FRAME)


def test_an_export_starts_afresh_and_an_import_is_never_repeated(scripted, call, tmp_path):
    away = StatusCode.UNAVAILABLE
    scripted.script = {"ExportSavedModel": [away], "ImportSavedModel": [away]}
    call("export_model", "m", tmp_path / "m.model")
    assert (tmp_path / "m.model").read_bytes() == b"model"
    with pytest.raises(UnavailableError):
        call("import_model", tmp_path / "m.model")


def test_a_wrong_address_says_what_is_wrong(call, tmp_path):
    with pytest.raises(PreconditionError, match="not a LasRepair coordinator"):
        call("list_jobs")
    with pytest.raises(UnavailableError, match="nothing listens there"):
        call("list_jobs", address=f"unix:{tmp_path.parent}/none", patience_seconds=0)
    with pytest.raises(InputError, match="HOST:PORT"):
        call("list_jobs", address="no port")
