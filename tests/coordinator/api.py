"""The coordinator's RPCs with nothing but the stubs, and small tables to send through them."""

import os
import random
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from lasrepair.client.local import LocalServer
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1 import encoding
from lasrepair.v1.channels import Credentials, open_channel
from lasrepair.v1.coordinator_pb2_grpc import CoordinatorServiceStub
from lasrepair.v1.snapshot import Labels, Snapshot
from lasrepair.v1.table import Cells, Table, texts

DEADLINE = 120


def snapshot(names, rows, labels=None):
    """A cell that starts with "!" is flagged, and holds the rest. `labels` is by (row, column)."""
    flagged = [(i, j) for i, row in enumerate(rows) for j, v in enumerate(row) if v[:1] == "!"]
    labels = dict(sorted((labels or {}).items()))
    return Snapshot(
        Table.from_rows(names, [[value.removeprefix("!") for value in row] for row in rows]),
        Cells.of(*zip(*flagged, strict=True)),
        Labels(Cells.of(*zip(*labels, strict=True)), texts(labels.values())),
    )


def shops(count=120, seed=0, tag="", error_rate=0.08, columns=(0, 1, 2)):
    """A table in which each column gives the others, and its flagged cells' right values."""
    generator = random.Random(seed)
    towns = ["Ashford", "Brayton", "Colwell", "Dunmore", "Elsbury", "Fenwick"]
    rows, truth = [], {}
    for i in range(count):
        town = towns[n := i % len(towns)]
        rows.append([f"{tag}{41000 + 137 * n}", tag + town, f"{tag}{town[::-1].lower()} county"])
        if i >= 3 * len(towns) and generator.random() < 3 * error_rate:
            right = truth[i, j] = rows[i][j := generator.choice(columns)]
            cut = generator.randrange(len(tag), len(right))
            rows[i][j] = f"!{right[:cut]}#{right[cut + 1 :]}"
    return snapshot(["code", "town", "county"], rows), truth


def influence(names, edges):
    """Instructor settings under which exactly the given (source, target) pairs inform."""
    scores = [float((a, b) in edges) for a in names for b in names]
    return {"influence": {"columns": names, "scores": scores}, "hops": 1}


def model_files(store):
    """`Path.glob` would raise if a folder were swept away in the middle."""
    return [Path(folder, name) for folder, _, names in os.walk(store) for name in names]


def upload(table, **header):
    yield pb.SubmitJobRequest(header=pb.JobHeader(columns=table.table.names, **header))
    yield from (pb.SubmitJobRequest(rows=b) for b in encoding.row_batches(table.table))
    yield from (pb.SubmitJobRequest(flagged=b) for b in encoding.cell_batches(table.flagged))
    yield from (pb.SubmitJobRequest(labels=b) for b in encoding.label_batches(table.labels))
    yield pb.SubmitJobRequest(end={})


@dataclass
class Result:
    summary: pb.JobSummary
    changes: list
    findings: list
    rows: list

    def as_bytes(self):
        messages = self.summary, *self.changes, *self.findings
        return [message.SerializeToString(deterministic=True) for message in messages]


def written(changes):
    """The values that go into the table, by (row, column)."""
    return {(c.row, c.column): c.value for c in changes if c.status != pb.CHANGE_STATUS_UNRESOLVED}


class Api:
    def __init__(self, channel):
        self.stub = CoordinatorServiceStub(channel)

    def call(self, method, **fields):
        request = getattr(pb, f"{method}Request")(**fields)
        return getattr(self.stub, method)(request, timeout=DEADLINE, wait_for_ready=True)

    def submit(self, table, **header):
        requests = upload(table, **header)
        return self.stub.SubmitJob(requests, timeout=DEADLINE, wait_for_ready=True).job.id

    def get(self, job_id):
        return self.call("GetJob", job_id=job_id).job

    def wait(self, job_id):
        return list(self.call("WatchJob", job_id=job_id))[-1].job

    def result(self, job_id, include_table=False):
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

    def run(self, table, **header):
        return self.result(self.submit(table, **header))

    def repair_rows(self, table, name, version=0, **fields):
        query = encoding.encode_query(table)
        parts = {"rows": query.rows, "flagged": query.flagged, "labels": query.labels}
        model = {"name": name, "version": version}
        return self.call("RepairRows", model=model, columns=table.table.names, **parts, **fields)

    def export(self, name):
        return b"".join(part.data for part in self.call("ExportSavedModel", model={"name": name}))

    def import_(self, data, name=""):
        parts = {"header": {"name": name}}, {"data": data}, {"end": {}}
        requests = (pb.ImportSavedModelRequest(**part) for part in parts)
        return self.stub.ImportSavedModel(requests, timeout=DEADLINE).model


@contextmanager
def local_mode():
    """An `Api` for the servers that `lasrepair repair` starts, with their default settings."""
    with closing(LocalServer()) as server:
        address = server.address()
        with open_channel(address, Credentials(token=server.token)) as channel:
            yield Api(channel)
