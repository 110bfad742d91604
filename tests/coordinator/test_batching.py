import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.harness.processes import wait_until
from benchmarks.harness.tables import shops, snapshot
from lasrepair.coordinator.changes import Changes
from lasrepair.coordinator.saved import batching
from lasrepair.serving.errors import InvalidInputError


def upper(table):
    """Repairs each flagged cell into capitals, but fails on "bad"."""
    cells = table.pending
    if "bad" in (old := table.table.at(cells)):
        raise InvalidInputError("bad")
    ones = np.ones(len(cells), int)
    return Changes(cells.rows, cells.columns, old, np.char.upper(list(old)), ones, ones, old)


def behind_a_held_request(monkeypatch, requests):
    """Each request's future, and the number of rows in each repair that was made for them."""
    monkeypatch.setattr(batching, "_QUEUE_SECONDS", 60)
    batcher, held, released, sizes = batching.Batcher(), threading.Event(), threading.Event(), []

    def hold(table):
        held.set()
        released.wait()
        return upper(table)

    def count(table):
        sizes.append(table.table.shape[0])
        return upper(table)

    with ThreadPoolExecutor(len(requests) + 1) as pool:
        pool.submit(batcher.repair, "key", snapshot(["a"], [["!first"]]), hold)
        held.wait()
        tables = [snapshot(["a"], [[cell] for cell in cells]) for cells in requests]
        futures = [pool.submit(batcher.repair, "key", table, count) for table in tables]
        wait_until(lambda: len(batcher._latest["key"].requests) == len(requests))
        released.set()
    assert not batcher._latest
    return futures, sizes


def repaired(future):
    return dict(zip(future.result().rows.tolist(), future.result().values, strict=True))


def test_requests_that_wait_share_one_repair_and_get_their_own_rows(monkeypatch):
    futures, sizes = behind_a_held_request(monkeypatch, [["x", "!b"], ["y"], ["!c", "z", "!d"]])
    assert sizes == [6]
    assert [repaired(each) for each in futures] == [{1: "B"}, {}, {0: "C", 2: "D"}]


def test_a_request_that_fails_its_batch_fails_alone(monkeypatch):
    (good, bad), sizes = behind_a_held_request(monkeypatch, [["!a"], ["!bad"]])
    assert sizes == [2, 1, 1] and repaired(good) == {0: "A"}
    with pytest.raises(InvalidInputError):
        bad.result()


@pytest.mark.parametrize("detect", [False, True])
def test_callers_at_once_get_what_each_would_get_alone(start, real_peers, detect):
    api, (new, _) = start(real_peers), shops(60, seed=1, error_rate=0.25)
    api.run(shops(300)[0], fit={"name": "shops"})
    rows = new.table.to_rows()
    table = snapshot(new.table.names, rows, {(20, 0): "a label"}) if detect else new

    def repair(row):
        return api.repair_rows(table.take(np.array([row])), "shops", detect_errors=detect)

    alone = list(map(repair, range(len(rows))))
    assert sum(len(each.changes) for each in alone) > len(rows) / 3
    with ThreadPoolExecutor(16) as pool:
        assert list(pool.map(repair, range(len(rows)))) == alone
