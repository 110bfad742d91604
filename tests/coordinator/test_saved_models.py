import io
import json
import zipfile

import numpy as np
import pytest

from benchmarks.harness.api import written
from benchmarks.harness.tables import influence, shops, snapshot
from lasrepair.serving.limits import Limits
from lasrepair.v1 import coordinator_pb2 as pb
from tests.coordinator.conftest import on_both_databases
from tests.harness.in_process import corrector, fails_with

FITTED, _ = shops(300, error_rate=0)
NEW, TRUTH = shops(seed=1)
FIT = {"fit": {"name": "shops"}}


def versions(api, **page):
    return [(model.name, model.version) for model in api.call("ListSavedModels", **page).models]


def rezipped(data, compression=zipfile.ZIP_STORED, **manifest):
    with zipfile.ZipFile(io.BytesIO(data)) as old:
        members = {name: old.read(name) for name in old.namelist()}
    members["model.json"] = json.dumps(json.loads(members["model.json"]) | manifest)
    with zipfile.ZipFile(file := io.BytesIO(), "w", compression) as new:
        for name, member in members.items():
            new.writestr(name, member)
    return file.getvalue()


def test_a_model_repairs_new_rows_alike_however_they_are_cut(start, real_peers):
    api = start(real_peers)
    model = api.run(FITTED, **FIT).summary.model
    assert (model.version, model.corrector, model.row_count) == (1, "table", 300)

    unflagged = snapshot(NEW.table.names, NEW.table.to_rows())
    for table, detect in (NEW, False), (unflagged, True):
        whole = list(api.repair_rows(table, "shops", detect_errors=detect).changes)
        assert {(change.row, change.column): change.value for change in whole} == TRUTH
        # Without a list, the less sure of them are only suggested.
        assert len(written(whole)) >= len(TRUTH) / (1 + detect)
        assert (
            api.run(table, repair={"model": {"name": "shops"}}, detect_errors=detect).changes
            == whole
        )
        for change in whole[:8]:
            row = table.take(np.array([change.row]))
            [alone] = api.repair_rows(row, "shops", detect_errors=detect).changes
            assert (alone.value, alone.reason) == (change.value, change.reason)
            assert alone.confidence == pytest.approx(change.confidence)


def test_using_a_model_trains_nothing_and_one_repair_enables_another(api, voting):
    edges = {("code", "town"), ("town", "county")}
    api.run(FITTED, settings={"instructor": influence(FITTED.table.names, edges)}, **FIT)
    [training] = voting.trainings
    assert training.settings.all_columns
    rows = [["41137", "!", "notyarb county"], ["41000", "!", "!"]]
    changes = api.repair_rows(snapshot(FITTED.table.names, rows), "shops").changes
    assert written(changes) == {(0, 1): "Brayton", (1, 1): "Ashford", (1, 2): "drofhsa county"}
    assert len(voting.trainings) == 1


def test_columns_are_matched_by_name(api):
    api.run(FITTED, **FIT)
    rows = [["!", "41000", "!"], ["notyarb county", "!", "x"]]
    table = snapshot(["county", "code", "town"], rows, {(1, 2): "Brayton"})
    assert list(written(api.repair_rows(table, "shops").changes).items()) == [
        ((0, 0), "drofhsa county"),
        ((0, 2), "Ashford"),
        ((1, 1), "41137"),
        ((1, 2), "Brayton"),
    ]
    renamed, cause = snapshot(["code", "city", "county"], []), "lacks 'town' and adds 'city'"
    with fails_with("INVALID_ARGUMENT", cause):
        api.repair_rows(renamed, "shops")
    with fails_with("INVALID_ARGUMENT", cause):
        api.submit(renamed, repair={"model": {"name": "shops"}})


def test_repair_rows_takes_no_rows_but_not_too_many(api):
    api.run(FITTED, **FIT)
    names = FITTED.table.names
    assert not api.repair_rows(snapshot(names, []), "shops", detect_errors=True).changes
    with fails_with("OUT_OF_RANGE", "10,000 rows"):
        api.repair_rows(snapshot(names, [["a", "b", "c"]] * 10_001), "shops")
    with fails_with("OUT_OF_RANGE", "64 MiB"):
        api.repair_rows(snapshot(names, [["a" * 100_000, "b", "c"]] * 1000), "shops")
    with fails_with("INVALID_ARGUMENT", "min_confidence"):
        api.repair_rows(NEW, "shops", min_confidence=2)
    with fails_with("INVALID_ARGUMENT", "no rows"):
        api.submit(snapshot(names, []), **FIT)


@on_both_databases
def test_versions_count_up_are_never_reused_and_outlive_their_jobs(api, stored_models):
    jobs = [api.submit(shops()[0], **FIT) for _ in range(2)]
    assert sorted(api.result(job).summary.model.version for job in jobs) == [1, 2]
    for job in jobs:
        api.call("DeleteJob", job_id=job)
    assert len(stored_models()) == 2
    assert api.repair_rows(NEW, "shops").model.version == 2

    api.call("DeleteSavedModel", model={"name": "shops", "version": 2})
    assert len(stored_models()) == 1
    answer = api.repair_rows(NEW, "shops")
    assert answer.model.version == 1 and written(answer.changes) == TRUTH
    with fails_with("NOT_FOUND", "version 2"):
        api.repair_rows(NEW, "shops", version=2)

    api.run(FITTED, **FIT)
    first = api.call("ListSavedModels", page_size=1)
    assert versions(api) == [("shops", 1), ("shops", 3)]
    assert versions(api, page_token=first.next_page_token) == [("shops", 3)]
    described = api.call("GetSavedModel", model={"name": "shops", "version": 1})
    assert described.model == first.models[0] and len(described.instruction.contexts) == 3

    api.call("DeleteSavedModel", model={"name": "shops"})
    assert not versions(api) and not stored_models()


def test_a_model_moves_to_another_server(start, real_peers, serve, tmp_path):
    here = start(real_peers)
    elsewhere = serve(corrector(tmp_path / "other-models")).address
    there = start(elsewhere, database=str(tmp_path / "other-jobs"))
    here.run(FITTED, **FIT)
    data = here.export("shops")
    assert data == here.export("shops")
    assert there.import_(data).name == "shops"
    assert there.import_(data, "copy").version == 1
    expected = here.repair_rows(NEW, "shops", detect_errors=True).changes
    assert expected and there.repair_rows(NEW, "copy", detect_errors=True).changes == expected


def test_a_bad_model_file_is_refused_and_leaves_nothing(start, peers, stored_models):
    api = start(peers, limits=Limits(max_model_bytes=1 << 20))
    api.run(FITTED, **FIT)
    data = api.export("shops")
    flipped = data[:-400] + bytes([data[-400] ^ 1]) + data[-399:]
    for bad in b"", b"text", data[:-30], flipped, rezipped(data, zipfile.ZIP_DEFLATED):
        with fails_with("INVALID_ARGUMENT", "damaged"):
            api.import_(bad)
    with fails_with("FAILED_PRECONDITION", "newer"):
        api.import_(rezipped(data, format_version=2))
    with fails_with("INVALID_ARGUMENT", "model's name"):
        api.import_(rezipped(data, model={"name": "../x"}))
    with fails_with("OUT_OF_RANGE", "--max-model-bytes"):
        api.import_(bytes(2 << 20))
    assert len(stored_models()) == 1
    with fails_with("INVALID_ARGUMENT", "columns"):
        api.import_(rezipped(data, model={"name": "x", "columns": ["a"]}))
    assert versions(api) == [("shops", 1)]


def test_hanging_up_on_repair_rows_reaches_the_corrector(api, gates):
    api.run(FITTED, **FIT)
    gates.close("generate")
    call = api.stub.RepairRows.future(
        pb.RepairRowsRequest(
            model={"name": "shops"},
            columns=FITTED.table.names,
            rows={"columns": [{"values": ["?"]}] * 3},
            flagged={"rows": [0], "columns": [0]},
        )
    )
    gates.wait_for("held generate")
    call.cancel()
    assert gates.wait_for("cancelled generate")
