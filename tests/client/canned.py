"""A coordinator on loopback that records what it is sent, and answers what a test sets."""

from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1 import coordinator_pb2_grpc

MODEL = {"name": "canned", "version": 1}


class Canned(coordinator_pb2_grpc.CoordinatorServiceServicer):
    def __init__(self):
        self.summary, self.changes, self.findings = {}, [], []
        self.header, self.flag_batches, self.row_requests, self.row_count = None, [], [], 0

    @property
    def flags(self):
        """Those of the last job, as (row, column, probability or None)."""
        return [flag for batch in self.flag_batches for flag in flags_in(batch)]

    def SubmitJob(self, requests, context):
        first, *rest = requests
        self.header = first.header
        self.flag_batches = [each.flagged for each in rest if each.HasField("flagged")]
        columns = [each.rows.columns[0] for each in rest if each.HasField("rows")]
        self.row_count = sum(len(column.indices or column.values) for column in columns)
        return pb.SubmitJobResponse(job=self._job())

    def GetJob(self, request, context):
        return pb.GetJobResponse(job=self._job())

    def WatchJob(self, request, context):
        yield pb.WatchJobResponse(job=self._job())

    def FetchJob(self, request, context):
        model = MODEL if self.header.HasField("fit") else None
        yield pb.FetchJobResponse(
            summary=pb.JobSummary(columns=self.header.columns, model=model, **self.summary)
        )
        yield pb.FetchJobResponse(changes={"changes": self.changes})
        yield pb.FetchJobResponse(findings={"findings": self.findings})

    def GetSavedModel(self, request, context):
        return pb.GetSavedModelResponse(model=MODEL)

    def RepairRows(self, request, context):
        self.row_requests.append(request)
        return pb.RepairRowsResponse(model=MODEL, changes=self.changes)

    def _job(self):
        state = pb.JOB_STATE_SUCCEEDED
        return pb.Job(id="j", task="repair", state=state, row_count=self.row_count, end_time={})


def flags_in(batch):
    probabilities = batch.probabilities or [None] * len(batch.rows)
    return list(zip(batch.rows, batch.columns, probabilities, strict=True))


@pytest.fixture
def canned():
    servicer, server = Canned(), grpc.server(ThreadPoolExecutor(4))
    coordinator_pb2_grpc.add_CoordinatorServiceServicer_to_server(servicer, server)
    servicer.address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    yield servicer
    server.stop(0).wait()
