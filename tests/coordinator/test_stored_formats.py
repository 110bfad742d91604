"""What version 1 wrote must open for ever. Never regenerate these fixtures."""

import sqlite3
from contextlib import closing
from pathlib import Path

from lasrepair.coordinator.jobs import records
from lasrepair.coordinator.saved import model_file
from lasrepair.coordinator.store import saved_models
from lasrepair.coordinator.store.database import Database
from lasrepair.v1 import coordinator_pb2 as pb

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
