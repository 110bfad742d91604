"""A whole exported model and a whole data folder, as release 0.1.0 stored them. Never regenerate.

Both come from the bundled example. The folder holds the job database and the model store after four
jobs: a fit of the model `shipments`, a repair with the error list, and two repairs that were
cancelled in their second iteration, the first with the list and the second without.
"""

import zipfile
from pathlib import Path

import pytest

from benchmarks.harness.api import written
from lasrepair.cli.example import DATA
from lasrepair.files import open_table, read_errors
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.snapshot import Snapshot

FIXTURES = Path(__file__).parent / "fixtures"
FINISHED_JOB = "f0d22e65dcb840829d7b766b19183087"
CANCELLED_JOBS = {
    "listed": "d2c7bc09232b41c6ae77aa3abe3dc0a9",
    "detected": "e603dac58db9403e873d0ec0844b8c75",
}
DIRTY = open_table(DATA / "shipments.csv")
CLEAN = open_table(DATA / "clean.csv").table.to_rows()
ERRORS = read_errors(DATA / "errors.csv", DIRTY).cells
# Of the 20 wrong cells; a few fewer than are mended, to leave room for tuning.
LEAST_MENDED = {"listed": 17, "detected": 15}

with_and_without_a_list = pytest.mark.parametrize("errors", LEAST_MENDED)


@pytest.fixture
def upgraded(start, real_peers, tmp_path):
    """A coordinator on the released data folder."""
    with zipfile.ZipFile(FIXTURES / "data_dir_0.1.0.zip") as archive:
        archive.extractall(tmp_path)
    return start(real_peers, retention_days=1e6)


def repair_with_the_model(api, errors):
    if errors == "listed":
        return api.repair_rows(Snapshot(DIRTY.table, ERRORS), "shipments").changes
    return api.repair_rows(Snapshot(DIRTY.table), "shipments", detect_errors=True).changes


def assert_mends(changes, errors):
    values = written(changes)
    assert values == {(row, column): CLEAN[row][column] for row, column in values}
    assert len(values) >= LEAST_MENDED[errors]


@with_and_without_a_list
def test_an_exported_model_repairs(start, real_peers, errors):
    api = start(real_peers)
    api.import_((FIXTURES / "shipments_0.1.0.model").read_bytes())
    assert_mends(repair_with_the_model(api, errors), errors)


@with_and_without_a_list
def test_a_model_in_the_store_repairs(upgraded, errors):
    assert_mends(repair_with_the_model(upgraded, errors), errors)


@with_and_without_a_list
def test_a_cancelled_job_resumes_and_repairs(upgraded, errors):
    job = upgraded.get(CANCELLED_JOBS[errors])
    assert (job.state, job.iteration) == (pb.JOB_STATE_CANCELLED, 2)
    upgraded.call("ResumeJob", job_id=job.id)
    assert_mends(upgraded.result(job.id).changes, errors)


def test_a_finished_job_still_gives_its_table_and_changes(upgraded):
    result = upgraded.result(FINISHED_JOB, include_table=True)
    repaired = [list(row) for row in DIRTY.table.to_rows()]
    for (row, column), value in written(result.changes).items():
        repaired[row][column] = value
    assert list(map(list, result.rows)) == repaired
    assert len(result.changes) == len(ERRORS)
    assert_mends(result.changes, "listed")
