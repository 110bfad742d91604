"""Spreading one job's work over several correctors."""

import socket

import numpy as np
import pytest

from benchmarks.harness.api import local_mode, written
from benchmarks.harness.processes import wait_until
from benchmarks.harness.tables import influence, shops, snapshot
from lasrepair.coordinator.peers import corrector, queries
from lasrepair.v1.encoding import BATCH_BYTES, decode_query
from tests.coordinator.gates import GatedCorrector, Gates, retrained_shops
from tests.coordinator.voting import VotingCorrector
from tests.harness import in_process

TABLE, TRUTH = retrained_shops(400)


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(corrector, "_TABLE_BATCH_ROWS", 5)


def test_batches_hold_only_rows_with_pending_cells_and_are_bounded_in_bytes(monkeypatch):
    monkeypatch.setattr(queries, "_QUERY_BYTES", BATCH_BYTES)
    rows = [[f"{n:06}" * 10_000, "!x" if n % 2 else "y", "!z"] for n in range(100)]
    table = snapshot(["a", "b", "c"], rows, {(n, 2): "label" for n in range(100)})
    sent = [batch.query() for batch in queries.batches(table, most_rows=2000)]
    assert len(sent) == 3 and max(query.ByteSize() for query in sent) <= BATCH_BYTES
    parts = [decode_query(table.table.names, query) for query in sent]
    assert [row for p in parts for row in p.table.to_rows()] == table.table.to_rows()[1::2]
    assert set(np.concatenate([part.table.at(part.pending) for part in parts])) == {"x"}


def test_a_table_larger_than_any_message_goes_through(api):
    rows = [[str(n), cell] for n in range(60) for cell in (f"{n:05}" * 20_000, f"!{n:06}" * 9000)]
    settings = {"instructor": influence(["k", "v"], {("k", "v")})}
    result = api.result(api.submit(snapshot(["k", "v"], rows), settings=settings), True)
    assert [v for _, v in result.rows] == [f"{n // 2:05}" * 20_000 for n in range(120)]


def test_a_replica_that_joins_mid_job_gets_work_and_the_result_is_the_same(
    start, serve, peers, voting, gates, tmp_path, small_batches
):
    alone = start(peers, database=str(tmp_path / "alone")).run(TABLE)
    assert written(alone.changes) == TRUTH
    cuts = sorted(query.table.to_rows() for query in voting.queries)
    voting.queries.clear()

    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        late_address = f"127.0.0.1:{reserved.getsockname()[1]}"
        api = start(peers, corrector=f"{peers},{late_address}")
        gates.close("retrain")
        job_id = api.submit(TABLE)
        gates.wait_for("held retrain")
    late, late_gates = VotingCorrector(), Gates(tmp_path / "late")
    correctors = {"table": GatedCorrector(late, late_gates)}
    serve(in_process.corrector(tmp_path / "models", correctors), listen=late_address)
    # Other jobs show when the channel has connected to the newcomer.
    wait_until(lambda: api.run(shops(60, tag="-")[0], settings={"variant": 1}) and late.queries)
    gates.open("retrain")

    assert api.result(job_id) == alone
    mine = [[q.table.to_rows() for q in each.queries] for each in (voting, late)]
    mine = [[rows for rows in each if rows[0][0][0] != "-"] for each in mine]
    assert all(mine) and sorted(mine[0] + mine[1]) == cuts


def test_small_batches_over_two_replicas_give_local_mode_s_bytes(
    start, serve, real_peers, tmp_path, small_batches
):
    second = serve(in_process.corrector(tmp_path / "models")).address
    api = start(real_peers, corrector=f"{real_peers},{second}")
    with local_mode() as local:
        assert api.run(TABLE).as_bytes() == local.run(TABLE).as_bytes()


def test_several_batches_are_in_flight_up_to_the_limit(start, peers, gates, small_batches):
    api = start(peers, batches_in_flight=3)
    gates.close("generate")
    job_id = api.submit(TABLE)
    wait_until(lambda: len(gates.events("held generate")) == 3)
    api.call("CancelJob", job_id=job_id)
    wait_until(lambda: len(gates.events("cancelled generate")) == 3)
    assert len(gates.events("held generate")) == 3


def test_a_saturated_corrector_is_tried_again(
    start, serve, peers, voting, gates, tmp_path, small_batches, caplog
):
    correctors = {"table": GatedCorrector(voting, gates)}
    tight = in_process.corrector(tmp_path, correctors, max_generations=1, max_queued_calls=0)
    api = start(peers, corrector=serve(tight).address, batches_in_flight=2)
    gates.close("generate")
    job_id = api.submit(TABLE, settings={"variant": 1})
    wait_until(lambda: "RESOURCE_EXHAUSTED" in [getattr(r, "code", "") for r in caplog.records])
    gates.open("generate")
    assert written(api.result(job_id).changes) == TRUTH
