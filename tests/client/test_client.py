import inspect
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import lasrepair.client
from lasrepair.client import (
    AccessError,
    CancelledError,
    Client,
    Credentials,
    InputError,
    NotFoundError,
    PreconditionError,
    UnavailableError,
    aio,
    models,
)
from lasrepair.serving.security import Security, parse_tokens
from tests.client.gated import TOKEN
from tests.client.shipments import CLEAN, DIRTY, SMALL, SMALL_CLEAN, SMALL_ERRORS


def test_the_public_names_all_load():
    assert all(getattr(lasrepair.client, name) for name in lasrepair.client.__all__)


def test_both_clients_have_the_same_methods():
    def methods(kind):
        public = inspect.getmembers(kind, inspect.isfunction)
        return {name: inspect.signature(f) for name, f in public if name[0] != "_"}

    assert methods(Client) == methods(aio.Client)


def test_a_repair_keeps_the_index_and_dtypes(client):
    def typed(frame):
        frame = frame[["sku", "unit_price", "depot", "city", "country"]].set_axis(CLEAN["shipment"])
        price = pd.to_numeric(frame["unit_price"], errors="coerce")
        return frame.assign(unit_price=price, city=frame["city"].astype(object))

    dirty, clean, seen = typed(DIRTY), typed(CLEAN), []
    result = client.repair(dirty, errors=dirty != clean, progress=seen.append)
    assert_frame_equal(result.table, clean)
    assert_frame_equal(dirty, typed(DIRTY))
    assert ",".join(result.changes) == "row,column,old,value,confidence,status,reason"
    assert len(result.changes) == (dirty != clean).to_numpy().sum()
    assert (seen[-1].state, seen[-1].done) == ("succeeded", True)


def test_a_label_is_final_unless_its_column_cannot_hold_it(client):
    frame = pd.DataFrame({"count": [1, 2], "name": ["a", "b"]})
    result = client.repair(frame, errors=[], labels=[(0, "count", "many"), (1, "name", "c")])
    assert_frame_equal(result.table, frame.assign(name=["a", "c"]))
    assert result.changes["status"].tolist() == ["unresolved", "labelled"]


@pytest.mark.parametrize("frame", [SMALL[:0], SMALL[:1], SMALL[["city"]]])
def test_tiny_tables_and_wholly_flagged_columns_work(client, frame):
    result = client.repair(frame, errors=[(row, "city") for row in range(len(frame))])
    assert (result.table.shape, len(result.changes)) == (frame.shape, len(frame))


def test_min_confidence_leaves_cells_unresolved(client):
    frame = pd.DataFrame({"a": [*"xyxyxyxy", "?"]})
    results = [client.repair(frame, errors=[(8, "a")], min_confidence=p) for p in (0, 1)]
    assert [r.changes["status"][0] for r in results] == ["repaired", "unresolved"]
    assert_frame_equal(results[1].table, frame)


def test_a_result_shows_its_changes_in_a_notebook_and_a_report(client, tmp_path):
    result = client.repair(SMALL, errors=SMALL_ERRORS)
    result.write_report(tmp_path / "report.html")
    assert "Sweden" in result._repr_html_()
    assert "Sweden" in (tmp_path / "report.html").read_text()
    assert repr(result) == "<Result: 200 rows, 7 repaired>"


def test_what_detect_and_suggest_give_can_be_handed_back(client):
    errors = client.detect(SMALL, protected_columns=["depot"])
    assert {"Marsielle", "N/A"} <= set(errors["old"])
    assert "depot" not in set(errors["column"])
    asked = client.suggest(SMALL, errors=errors, rows=2)
    assert 1 <= asked["row"].nunique() <= 2
    result = client.repair(SMALL, errors=errors, labels=asked.assign(value="checked"))
    assert (result.table == "checked").to_numpy().sum() == len(asked)


def test_an_edited_influence_matrix_is_used_as_it_is(client):
    matrix = client.influence(SMALL, errors=SMALL_ERRORS)
    assert matrix.loc["city", "country"] > matrix.loc["country", "city"]
    matrix.loc["city", "country"] = 0.25
    assert_frame_equal(client.influence(SMALL, influence=matrix[::-1]), matrix)


def test_the_servers_refusals_are_typed(client):
    with pytest.raises(InputError, match="temperature"):
        client.repair(SMALL, temperature=0)
    with pytest.raises(InputError, match="not valid Unicode"):
        client.repair(pd.DataFrame({"a": ["\ud800"]}, dtype=object))
    with pytest.raises(NotFoundError):
        client.get_job("0" * 32)


def test_a_closed_client_says_so(shared_server):
    with Client(shared_server) as client:
        pass
    with pytest.raises(PreconditionError, match="closed"):
        client.list_jobs()


def test_a_job_can_be_submitted_again_fetched_and_deleted(client):
    frame = SMALL.set_axis(CLEAN["shipment"])
    job, again = (client.submit(frame, errors=SMALL_ERRORS, request_id="daily") for _ in "12")
    assert again.id == job.id
    assert_frame_equal(client.fetch(job, frame).table, SMALL_CLEAN.set_axis(frame.index))
    assert_frame_equal(client.fetch(job.id).table, SMALL_CLEAN)
    with pytest.raises(InputError, match="not the table of job"):
        client.fetch(job, SMALL_CLEAN)
    assert [each.id for each in client.list_jobs(limit=1)] == [job.id]
    client.delete_job(job)
    assert job.id not in {each.id for each in client.list_jobs(limit=None)}


def test_a_cancelled_job_can_be_resumed(gated):
    with Client(gated.start().address) as client:
        job = client.submit(SMALL, errors=SMALL_ERRORS)
        client.cancel(job)
        assert client.watch(job).state == "cancelled"
        with pytest.raises(CancelledError, match="resume"):
            client.fetch(job)
        gated.gates.open("train")
        assert_frame_equal(client.fetch(client.resume(job), SMALL).table, SMALL_CLEAN)


def test_an_interrupt_cancels_the_job(gated):
    def interrupt(job):
        raise KeyboardInterrupt

    with Client(gated.start().address) as client:
        with pytest.raises(KeyboardInterrupt):
            client.repair(SMALL, errors=SMALL_ERRORS, progress=interrupt)
        assert client.watch(client.list_jobs()[0]).state == "cancelled"


def test_a_repair_outlasts_a_restart_of_the_coordinator(gated):
    server, watching = gated.start(), threading.Event()
    with Client(server.address) as client, ThreadPoolExecutor() as pool:
        result = pool.submit(
            client.repair, SMALL, errors=SMALL_ERRORS, progress=lambda job: watching.set()
        )
        assert watching.wait(120)
        server.stop()
        gated.gates.open("train")
        gated.start(listen=server.address)
        assert_frame_equal(result.result().table, SMALL_CLEAN)


def test_mutual_tls_and_tokens(gated, authority):
    security = Security(*authority.issue("server"), authority.ca, parse_tokens(f"etl:{TOKEN}"))
    address = gated.start(security=security).address
    cert, key = authority.issue("etl")
    right = {"token": TOKEN, "ca": authority.ca, "cert": cert, "key": key}

    def jobs(**changed):
        with Client(address, credentials=Credentials(**right | changed), patience_seconds=0) as c:
            return c.list_jobs()

    assert jobs() == []
    with pytest.raises(AccessError):
        jobs(token="wrong")
    with pytest.raises(UnavailableError, match="client certificate"):
        jobs(cert=None, key=None)
    with pytest.raises(UnavailableError, match="not trusted"):
        jobs(ca=None)
    with pytest.raises(UnavailableError, match="needs TLS"):
        jobs(ca=None, cert=None, key=None)
    with pytest.raises(InputError, match="give both"):
        jobs(key=None)


def test_a_saved_model_repairs_new_rows(client, tmp_path, monkeypatch):
    model = client.fit(SMALL[:80], errors=SMALL_ERRORS[:80], name="places")
    assert (str(model), model.columns, model.row_count) == ("places:1", tuple(SMALL), 80)
    new, clean = (frame[80:][["country", "depot", "city"]] for frame in (SMALL, SMALL_CLEAN))
    whole = client.repair(new, errors=new != clean, model="places")
    assert_frame_equal(whole.table[["country", "city"]], clean[["country", "city"]])

    monkeypatch.setattr(models, "_MOST_ROWS_IN_A_CALL", 25)
    assert_frame_equal(client.repair(new, errors=new != clean, model=model).changes, whole.changes)

    client.export_model(model, tmp_path / "places.model")
    copy = client.import_model(tmp_path / "places.model", name="places-copy")
    client.delete_model("places")
    assert copy in client.list_models()
    assert_frame_equal(client.repair(new, errors=new != clean, model=copy).changes, whole.changes)
    with pytest.raises(NotFoundError):
        client.get_model(model)
    with pytest.raises(InputError, match="city"):
        client.repair(new.drop(columns="city"), model=copy)
    with pytest.raises(InputError, match="seed is fixed"):
        client.repair(new, model=copy, seed=1)
