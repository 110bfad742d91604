import os
import re
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from google.protobuf.wrappers_pb2 import BytesValue

from benchmarks.harness.api import upload, written
from benchmarks.harness.processes import wait_until
from lasrepair.coordinator.store import blobs, leases, schema
from lasrepair.coordinator.store.database import Database, migrate
from lasrepair.coordinator.store.jobs import JobStore, NewJob
from lasrepair.serving import errors
from lasrepair.v1 import coordinator_pb2 as pb
from tests.coordinator.conftest import on_both_databases
from tests.coordinator.gates import retrained_shops

TABLE, TRUTH = retrained_shops()
JOB = NewJob("", "", "repair", 120, blobs.pack(upload(TABLE)))


@pytest.fixture
def database(database_url):
    with closing(Database(database_url)) as database:
        yield database


@on_both_databases
def test_the_migrations_give_the_schema_that_a_fresh_database_gets(database):
    with database.writing() as connection:
        schema.metadata.drop_all(connection)
        connection.exec_driver_sql("DROP TABLE alembic_version")
        migrate(connection)
        context = MigrationContext.configure(connection)
        assert context.get_current_revision() == schema.REVISION
        assert compare_metadata(context, schema.metadata) == []


def test_a_fresh_sqlite_database_is_private_and_needs_no_alembic(tmp_path):
    script = (
        "import sys; from lasrepair.coordinator import parts; parts.Database(sys.argv[1]); "
        "assert not {'alembic', 'pandas', 'pyarrow', 'psycopg'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "a ?%b" / "jobs"], check=True)
    assert (tmp_path / "a ?%b" / "jobs").stat().st_mode & 0o777 == 0o600


@on_both_databases
def test_a_newer_database_is_refused(database, database_url):
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '999'")
    with pytest.raises(errors.PreconditionError, match="newer LasRepair"):
        Database(database_url)


@pytest.mark.parametrize(
    "location",
    [
        "mysql://u:secret@/d",
        "://secret",
        "sqlite://",
        "postgresql://u:secret@/d?host={}",
        "{}/text",
    ],
)
def test_an_unusable_database_gets_one_line_without_its_password(location, tmp_path):
    (tmp_path / "text").write_text("no database" * 100)
    with pytest.raises(errors.ServiceError) as caught:
        Database(location.format(tmp_path))
    assert "secret" not in str(caught.value) and "\n" not in str(caught.value)


@on_both_databases
def test_a_large_blob_is_chunked_and_damage_is_found(database):
    messages = [BytesValue(value=os.urandom(size)) for size in (0, 400_000, 400_000, 0, 400_000)]
    with database.writing() as connection:
        blobs.write(connection, "holder", "blob", packed := blobs.pack(messages))
    assert len(packed) == 2
    assert list(blobs.read(database, "holder", "blob", BytesValue)) == messages

    with database.writing() as connection:
        flipped = packed[1][:99] + bytes([packed[1][99] ^ 1]) + packed[1][100:]
        connection.execute(schema.chunks.update().filter_by(position=1).values(data=flipped))
    with pytest.raises(errors.DataLossError):
        list(blobs.read(database, "holder", "blob", BytesValue))


@on_both_databases
def test_a_lease_that_ran_out_is_taken_over_and_can_write_no_more(database):
    store = JobStore(database, max_queued=10, lease_seconds=60)
    job = store.submit("", JOB)
    stalled = leases.claim(database, 3600, running=())
    assert leases.claim(database, 3600, running=()) is None

    replace(stalled, seconds=-1).update()
    assert leases.claim(database, 3600, running=[job.id]) is None
    successor = leases.claim(database, 3600, running=())
    assert (successor.job_id, successor.lapses) == (job.id, 1)
    with pytest.raises(errors.CancelledError):
        stalled.update(stage="stale")
    assert store.get("", job.id).stage == "starting"


def test_a_job_that_outlives_three_coordinators_fails_and_can_be_resumed(database, start, peers):
    job = JobStore(database, max_queued=10, lease_seconds=60).submit("", JOB)
    for _ in range(3):
        leases.claim(database, -1, running=())
    api = start(peers)
    assert "3 coordinators in a row" in api.wait(job.id).error.message
    assert api.call("ResumeJob", job_id=job.id).job.state == pb.JOB_STATE_QUEUED
    assert written(api.result(job.id).changes) == TRUTH


def test_local_mode_runs_only_its_own_jobs_and_removes_abandoned_ones(database, start, peers):
    store = JobStore(database, max_queued=10, lease_seconds=60)
    abandoned, recent = (store.submit("", JOB) for _ in range(2))
    with database.writing() as connection:
        connection.execute(schema.jobs.update().filter_by(id=abandoned.id).values(created_at=0))
    api = start(peers, private=True)
    assert written(api.run(TABLE).changes) == TRUTH
    wait_until(lambda: store.count(pb.JOB_STATE_QUEUED) == 1)
    assert api.get(recent.id).state == pb.JOB_STATE_QUEUED


@on_both_databases
def test_coordinators_that_start_together_create_the_schema_once(database_url):
    with ThreadPoolExecutor(6) as pool:
        for database in list(pool.map(Database, [database_url] * 6)):
            with closing(database):
                assert JobStore(database, 1, 1).count(pb.JOB_STATE_QUEUED) == 0


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_job_outlives_its_database_connections(api, gates, database):
    gates.close("retrain")
    job_id = api.submit(TABLE)
    gates.wait_for("held retrain")
    with database.reading() as connection:
        connection.exec_driver_sql(
            "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
    gates.open("retrain")
    assert written(api.result(job_id).changes) == TRUTH


# What SQLite's release notes add after 3.34, as far as a job store might use it.
NEWER_THAN_SQLITE_3_34 = re.compile(
    r"\b(RETURNING|MATERIALIZED|DROP COLUMN|STRICT|(RIGHT|FULL)( OUTER)? JOIN|DISTINCT FROM)\b|->"
    r"|\b(unixepoch|format|octet_length|unhex|timediff|concat|concat_ws|string_agg|jsonb\w*"
    r"|ceil|ceiling|floor|ln|log|exp|pow|power|sqrt|mod|sign|trunc|if)\(|PRAGMA table_list",
    re.IGNORECASE,
)


def test_no_statement_needs_a_sqlite_newer_than_3_34(start, real_peers, monkeypatch, cleanup):
    statements = []

    def record(connection, _):
        connection.set_trace_callback(statements.append)

    monkeypatch.setattr(sqlite3.dbapi2, "sqlite_version_info", (3, 34, 1))
    assert not sa.create_engine("sqlite://").dialect.insert_returning
    sa.event.listen(sa.pool.Pool, "connect", record)
    cleanup.callback(sa.event.remove, sa.pool.Pool, "connect", record)
    limits = {"max_queued_jobs_per_owner": 9, "max_stored_bytes_per_owner": 1 << 30}
    idle = start(real_peers, max_running_jobs=0, **limits)
    job_id = idle.submit(TABLE, fit={"name": "shops"}, request_id="once")
    idle.stub.SubmitJob(upload(TABLE), metadata=[("lasrepair-owner", "other")])
    for method in "CancelJob", "ResumeJob":
        idle.call(method, job_id=job_id)
    api = start(real_peers, **limits)
    api.result(job_id, include_table=True)
    api.import_(api.export("shops"))
    api.submit(TABLE, repair={"model": {"name": "shops"}})
    for method in "ListJobs", "ListSavedModels":
        api.call(method, page_token=api.call(method, page_size=1).next_page_token)
    api.call("DeleteSavedModel", model={"name": "shops"})
    api.call("DeleteJob", job_id=job_id)

    without_values = {re.sub("'[^']*'", "", statement) for statement in statements}
    verbs = {statement.split()[0] for statement in without_values}
    assert {"CREATE", "INSERT", "SELECT", "UPDATE", "DELETE", "PRAGMA"} <= verbs
    assert [*filter(NEWER_THAN_SQLITE_3_34.search, without_values)] == []


def test_deleting_a_job_leaves_none_of_its_data(api, database, database_url):
    job_id = api.submit(TABLE)
    api.result(job_id)
    with database.reading() as connection:
        stored = connection.scalars(sa.select(schema.chunks.c.data)).all()
    api.call("DeleteJob", job_id=job_id)
    # Another process reads, since closing a file here would drop SQLite's locks on it.
    left = subprocess.check_output(["cat", database_url, f"{database_url}-wal"])
    assert stored and not any(chunk[10:40] in left for chunk in stored)
