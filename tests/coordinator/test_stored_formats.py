"""What each version wrote must open for ever. Never regenerate these fixtures."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from benchmarks.harness.api import written
from benchmarks.harness.tables import snapshot
from lasrepair.coordinator.jobs import records
from lasrepair.coordinator.saved import model_file
from lasrepair.coordinator.store import saved_models
from lasrepair.coordinator.store.database import Database
from lasrepair.v1 import coordinator_pb2 as pb
from tests.coordinator.storms import NAMES, storms

FIXTURES = Path(__file__).parent / "fixtures"


def test_a_database_of_version_1_opens(start, peers, database_url):
    with closing(sqlite3.connect(database_url)) as connection:
        connection.executescript((FIXTURES / "database_v1.sql").read_text())
    api = start(peers, retention_days=1e6)
    cancelled, succeeded = api.call("ListJobs").jobs
    assert api.result(succeeded.id, include_table=True).rows == [("a", "x")] * 3
    saved = api.call("GetSavedModel", model={"name": "pairs"})
    assert saved.model.version == 1 and saved.instruction.influence.scores == [0, 1, 0, 0]

    with closing(Database(database_url)) as database:
        state = records.read_checkpoint(database, cancelled.id)
        record = saved_models.find(database, "", pb.ModelName(name="pairs"))
        assert saved_models.detector(database, record.id) == b"the detector's bytes"
    assert (state.repairs.values.tolist(), state.weights.tolist()) == (["x"], [1, 1, 1])
    assert state.model and len(state.iterations) == 1


def test_a_model_file_of_version_1_opens():
    with (FIXTURES / "model_v1.zip").open("rb") as file:
        contents = model_file.read(file)
        assert b"".join(model_file.corrector_archive(file)) == b"the corrector's bytes"
    assert (contents.description.name, contents.description.columns) == ("pairs", ["k", "v"])
    assert contents.instruction.contexts[1].columns[0].column == 0
    assert contents.detector == b"the detector's bytes"


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_whole_saved_model_repairs_and_leaves_rare_categories_alone(start, real_peers, version):
    """Each was fitted on `storms(400, 0)`, with labels that drop the unit of the rain.

    Under the release that wrote version 1, it turned subtropical storms into tropical ones.
    """
    api, clean = start(real_peers), storms(150, 1)
    api.import_((FIXTURES / f"storms_v{version}.model").read_bytes())
    rows = [list(row) for row in clean]
    rows[3][4], rows[8][2] = "", rows[8][2].replace("i", "ii", 1)
    changes = api.repair_rows(snapshot(NAMES, rows), "storms", detect_errors=True).changes
    taught = {(i, 5): row[5].removesuffix(" mm") for i, row in enumerate(clean)}
    assert written(changes) == taught | {(3, 4): clean[3][4], (8, 2): clean[8][2]}


def test_a_saved_model_fills_blanks_on_request(start, real_peers):
    api, rows = start(real_peers), storms(2, 1)
    api.import_((FIXTURES / "storms_v2.model").read_bytes())
    rows[0][3:5] = "", "Pacific"
    guess = {"detect_errors": True, "min_confidence": 0.1}
    assert (0, 3) not in written(api.repair_rows(snapshot(NAMES, rows), "storms", **guess).changes)
    filled = api.repair_rows(snapshot(NAMES, rows), "storms", fill_blanks=True, **guess)
    assert written(filled.changes)[0, 3] in ("EP", "CP", "WP")
