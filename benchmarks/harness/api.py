"""The coordinator's RPCs with nothing but the stubs."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from lasrepair.client.local import LocalServer
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1 import encoding
from lasrepair.v1.channels import Credentials, open_channel
from lasrepair.v1.coordinator_pb2_grpc import CoordinatorServiceStub
from lasrepair.v1.detection_pb2 import Finding
from lasrepair.v1.snapshot import Snapshot

DEADLINE = 120


def model_files(store: Path) -> list[Path]:
    """The files in a model store. `Path.glob` would raise if a folder were swept meanwhile."""
    return [Path(folder, name) for folder, _, names in os.walk(store) for name in names]


def upload(table: Snapshot, **header: Any) -> Iterator[pb.SubmitJobRequest]:
    yield pb.SubmitJobRequest(header=pb.JobHeader(columns=table.table.names, **header))
    yield from (pb.SubmitJobRequest(rows=b) for b in encoding.row_batches(table.table))
    yield from (pb.SubmitJobRequest(flagged=b) for b in encoding.cell_batches(table.flagged))
    yield from (pb.SubmitJobRequest(labels=b) for b in encoding.label_batches(table.labels))
    yield pb.SubmitJobRequest(end={})


@dataclass
class Result:
    summary: pb.JobSummary
    changes: list[pb.Change]
    findings: list[Finding]
    rows: list[tuple[str, ...]]

    def as_bytes(self) -> list[bytes]:
        messages = self.summary, *self.changes, *self.findings
        return [message.SerializeToString(deterministic=True) for message in messages]


def written(changes: Iterable[pb.Change]) -> dict[tuple[int, int], str]:
    """The values that go into the table, by (row, column)."""
    return {(c.row, c.column): c.value for c in changes if c.status != pb.CHANGE_STATUS_UNRESOLVED}


class Api:
    def __init__(self, channel: grpc.Channel) -> None:
        self.stub = CoordinatorServiceStub(channel)

    def call(self, method: str, **fields: Any) -> Any:
        request = getattr(pb, f"{method}Request")(**fields)
        return getattr(self.stub, method)(request, timeout=DEADLINE, wait_for_ready=True)

    def submit(self, table: Snapshot, **header: Any) -> str:
        requests = upload(table, **header)
        return self.stub.SubmitJob(requests, timeout=DEADLINE, wait_for_ready=True).job.id

    def get(self, job_id: str) -> pb.Job:
        return self.call("GetJob", job_id=job_id).job

    def wait(self, job_id: str) -> pb.Job:
        return list(self.call("WatchJob", job_id=job_id))[-1].job

    def result(self, job_id: str, include_table: bool = False) -> Result:
        job = self.wait(job_id)
        assert job.state == pb.JOB_STATE_SUCCEEDED, job
        first, *parts = self.call("FetchJob", job_id=job_id, include_table=include_table)
        builder = encoding.SnapshotBuilder(first.summary.columns)
        for part in parts:
            if part.HasField("rows"):
                builder.add(part.rows)
        return Result(
            first.summary,
            [change for part in parts for change in part.changes.changes],
            [finding for part in parts for finding in part.findings.findings],
            builder.build().table.to_rows(),
        )

    def run(self, table: Snapshot, **header: Any) -> Result:
        return self.result(self.submit(table, **header))

    def repair_rows(
        self, table: Snapshot, name: str, version: int = 0, **fields: Any
    ) -> pb.RepairRowsResponse:
        query = encoding.encode_query(table)
        parts = {"rows": query.rows, "flagged": query.flagged, "labels": query.labels}
        model = {"name": name, "version": version}
        return self.call("RepairRows", model=model, columns=table.table.names, **parts, **fields)

    def export(self, name: str) -> bytes:
        return b"".join(part.data for part in self.call("ExportSavedModel", model={"name": name}))

    def import_(self, data: bytes, name: str = "") -> pb.SavedModel:
        parts = {"header": {"name": name}}, {"data": data}, {"end": {}}
        requests = (pb.ImportSavedModelRequest(**part) for part in parts)
        return self.stub.ImportSavedModel(requests, timeout=DEADLINE).model


@contextmanager
def local_mode() -> Iterator[Api]:
    """An `Api` for the servers that `lasrepair repair` starts, with their default settings."""
    with closing(LocalServer()) as server:
        address = server.address()
        with open_channel(address, Credentials(token=server.token)) as channel:
            yield Api(channel)
