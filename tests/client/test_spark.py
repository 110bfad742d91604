"""On real Spark, with two executor processes on loopback."""

import os
import shutil
import sys
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

from lasrepair.client import InputError
from tests.client.canned import flags_in
from tests.client.shipments import SMALL, SMALL_CLEAN, SMALL_ERRORS
from tests.client.test_examples import run_example

pyspark = pytest.importorskip("pyspark", reason="needs the extra 'spark'")
if not shutil.which("java"):
    pytest.skip("needs Java", allow_module_level=True)

from lasrepair.client import spark  # noqa: E402

pytestmark = pytest.mark.timeout(900)

SCHEMA = (
    "id int not null, depot string, `depot.city` string, country string, floor bigint, "
    "fee decimal(6, 2), opened date, checked timestamp, tags array<string>"
)


def rows_of(frame):
    """Every typed column follows from the depot."""
    for i, (depot, city, country) in enumerate(frame.itertuples(index=False)):
        n = int(SMALL_CLEAN["depot"][i])
        when = datetime(2024, 1, 1, n % 24, tzinfo=UTC)
        typed = 2**53 + n, Decimal(n) / 4, date(2000 + n, 1, 1), when, None if i % 2 else [city]
        yield [i, depot, city, country or None, *typed]


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spark")
    small_jvm = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = {
        "spark.master": "local-cluster[2,1,512]",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.extraJavaOptions": small_jvm,
        "spark.executor.extraJavaOptions": small_jvm,
        "spark.executor.memory": "512m",
        "spark.local.dir": str(folder),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.execution.arrow.maxRecordsPerBatch": "30",
        "spark.sql.session.timeZone": "Asia/Tokyo",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "127.0.0.1")
        patch.setenv("SPARK_HOME", str(Path(pyspark.__file__).parent))
        patch.setenv("SPARK_SCALA_VERSION", "2.13")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        with pyspark.sql.SparkSession.builder.config(map=settings).getOrCreate() as session:
            yield session


@pytest.fixture(scope="module")
def table(session):
    dirty = list(rows_of(SMALL))
    dirty[5][4], dirty[6][5], dirty[7][6], dirty[8][7] = None, Decimal(0), None, None
    return session.createDataFrame(session.sparkContext.parallelize(dirty, 2), SCHEMA).cache()


def assert_agrees(result, table, client, **known):
    """With the SDK's result for the same model. Gives the repaired rows and the changes."""
    frame = table.toArrow().to_pandas(types_mapper=pd.ArrowDtype)
    expected = client.repair(frame, model=result.model, **known)
    rows, changes = result.table.toArrow().sort_by("id").to_pylist(), result.changes.collect()
    result.unpersist()
    assert result.table.schema == table.schema
    assert rows == pa.Table.from_pandas(expected.table).to_pylist()
    assert sorted((change.row.id, *change[1:]) for change in changes) == sorted(
        expected.changes.itertuples(index=False, name=None)
    )
    return rows, changes


def test_spark_repairs_as_the_sdk_does_and_retries_change_nothing(
    session, table, client, shared_server, tmp_path
):
    errors = [(5, "floor"), (6, "fee"), (7, "opened"), (8, "checked")]
    names = ["depot", "depot.city", "country"]
    errors += [(int(i), names[j]) for i, j in zip(*SMALL_ERRORS.to_numpy().nonzero(), strict=True)]
    labels = [(9, "country", "Atlantis")]
    known = {
        "server": shared_server,
        "keys": ["id"],
        "errors": session.createDataFrame(errors, "id int, column string"),
        "labels": session.createDataFrame(labels, "id int, column string, value string"),
    }
    result = spark.repair(table, name="on-spark", fit_rows=150, **known)
    assert 100 < result.model.row_count < 200
    rows, _ = assert_agrees(result, table, client, errors=errors, labels=labels)
    assert [list(row.values())[4:] for row in rows[5:9]] == [
        row[4:] for row in list(rows_of(SMALL))[5:9]
    ]

    def fail_once(batches):
        task = pyspark.TaskContext.get()
        for number, batch in enumerate(batches):
            if number == 3 and task.attemptNumber() == 0:
                (tmp_path / f"failed-{task.partitionId()}").write_text(str(os.getpid()))
                raise RuntimeError("lost")
            yield batch

    # Without a list of errors there is no join, so the task that fails is the one that repairs.
    plain = table.toDF(*(name.replace(".", "_") for name in table.columns))
    failing = plain.mapInArrow(fail_once, plain.schema).toDF(*table.columns)
    retried = spark.repair(failing, server=shared_server, model=result.model)
    _, changes = assert_agrees(retried, table, client)
    assert (155, "Rotetrdam") in {(change.row.id, change.old) for change in changes}
    failures = [int(path.read_text()) for path in tmp_path.iterdir()]
    assert len(failures) == 2
    assert os.getpid() not in failures

    with pytest.raises(InputError, match="fee"):
        spark.repair(table.drop("fee"), server=shared_server, model=result.model)
    with pytest.raises(InputError, match="needs keys"):
        spark.repair(table, **known | {"keys": []})


def test_probabilities_and_fill_blanks_reach_the_fit_and_every_task(session, canned):
    table = session.createDataFrame([(i, "x") for i in range(4)], "id int, a string")

    def repair(lines, schema="id int, column string, probability string"):
        errors = session.createDataFrame(lines, schema)
        return spark.repair(
            table, server=canned.address, keys=["id"], errors=errors, fill_blanks=True
        )

    result = repair([(0, "a", "0,25"), (0, "a", "0.5"), (1, "a", None), (2, "a", "nan")])
    assert result.table.count() == 4
    result.unpersist()
    in_tasks = [flag for each in canned.row_requests for flag in flags_in(each.flagged)]
    for flags in (canned.flags, in_tasks):
        assert sorted(probability or 1 for *_, probability in flags) == [0.5, 1, 1]
    assert canned.header.settings.detection.fill_blanks
    assert all(r.fill_blanks and not r.HasField("min_confidence") for r in canned.row_requests)

    with pytest.raises(InputError, match="id '3' and column 'a' has the probability 'high'"):
        repair([(0, "a", ""), (3, "a", "high")])
    with pytest.raises(InputError, match=r"probability '1\.5'"):
        repair([(3, "a", 1.5)], "id int, column string, probability double")


def test_the_docstrings_example_gives_what_it_shows(session, shared_server):
    names = {"repair": spark.repair, "session": session, "address": shared_server}
    run_example(spark.repair, names)
