"""The loop, through real servers."""

import numpy as np
import pytest

from benchmarks.harness.api import written
from benchmarks.harness.tables import influence, shops, snapshot
from lasrepair.v1 import coordinator_pb2 as pb

CHAIN = ["code", "town", "county"]
CHAINED = influence(CHAIN, {("code", "town"), ("town", "county")})


def chain():
    """The last row's county can be found only from its town, which must be repaired first."""
    places = [["10", "Ashford", "Kent"], ["20", "Brayton", "York"], ["30", "Colwell", "Avon"]]
    return snapshot(CHAIN, [*places * 20, ["20", "!", "!"]])


@pytest.mark.parametrize("corrector", ["peers", "real_peers"])
def test_a_repair_in_one_iteration_enables_another_in_the_next(corrector, request, start):
    api = start(request.getfixturevalue(corrector))
    base = api.run(chain(), settings={"instructor": CHAINED, "variant": pb.VARIANT_BASE})
    assert written(base.changes) == {(60, 1): "Brayton"}
    assert len(base.summary.iterations) == 1

    for variant in pb.VARIANT_PLUS, pb.VARIANT_PLUSPLUS:
        looped = api.run(chain(), settings={"instructor": CHAINED, "variant": variant})
        assert written(looped.changes) == {(60, 1): "Brayton", (60, 2): "York"}
        assert looped.summary.converged


@pytest.mark.parametrize("corrector", ["peers", "real_peers"])
def test_row_weights_change_what_is_learned(corrector, request, start):
    # Code 0 has Ashford in 10 sound rows, and Brayton in 13 whose 8 other cells are beyond repair.
    names = ["code", "town", *(f"note{j}" for j in range(8))]
    towns = ["Ashford", "Colwell", "Dunmore", "Elsbury", "Brayton"]
    notes = np.random.default_rng(0).choice(list("abcdefgh"), (51, 8)).tolist()
    rows = [[str(n % 5), towns[n % 5], *notes[n]] for n in range(50)]
    rows += [["0", "Brayton", *["!"] * 8]] * 13 + [["0", "!", *notes[50]]]
    api, table = start(request.getfixturevalue(corrector)), snapshot(names, rows)

    def town(variant):
        settings = {"instructor": influence(names, {("code", "town")}), "variant": variant}
        return api.run(table, settings=settings).changes[-1].value

    assert (town(pb.VARIANT_PLUS), town(pb.VARIANT_PLUSPLUS)) == ("Brayton", "Ashford")


def test_each_train_gets_the_last_repairs_and_the_papers_weights(api, voting):
    result = api.run(chain(), settings={"instructor": CHAINED})
    first, second, third = voting.trainings

    assert set(first.weights) == {1} and not len(first.snapshot.repairs.cells)
    # The county had no prediction, so it is no repair, and its row weighs (1 + 1 + 0) / 3.
    assert second.snapshot.repairs.values.tolist() == ["Brayton"]
    assert second.weights[60] / second.weights[0] == pytest.approx(2 / 3)
    assert third.snapshot.repairs.values.tolist() == ["Brayton", "York"]
    assert third.snapshot.table.to_rows()[60] == ("20", "", "")
    steps = [
        (s.changed_cells, s.mean_confidence, s.weight_change) for s in result.summary.iterations
    ]
    assert np.array(steps) == pytest.approx(np.array([(1, 0.5, 1 / 3), (1, 1, 1 / 3), (0, 1, 0)]))


def test_plus_trains_with_equal_weights(api, voting):
    api.run(chain(), settings={"instructor": CHAINED, "variant": pb.VARIANT_PLUS})
    assert [set(training.weights) for training in voting.trainings] == [{1}] * 3


@pytest.mark.parametrize(
    ("limit", "converged"), [({"max_iterations": 2}, False), ({"tolerance": 0.5}, True)]
)
def test_the_loop_stops_at_its_limit_or_tolerance(api, limit, converged):
    summary = api.run(chain(), settings={"instructor": CHAINED, **limit}).summary
    assert (len(summary.iterations), summary.converged) == (2, converged)


def test_the_value_can_continue_from_the_accepted_token(api):
    # q(x) is 0.9 and 0.6, so T(x) = 0.75 and T(y) = 0.25: the second cell accepts y, not x.
    rows = [["a", "x"]] * 9 + [["a", "y"]] + [["b", "x"]] * 6 + [["b", "y"]] * 4
    table = snapshot(["k", "v"], [*rows, ["a", "!"], ["b", "!"]])
    settings = {"instructor": influence(["k", "v"], {("k", "v")}), "variant": pb.VARIANT_BASE}
    for forced, values in (False, ["x", "x"]), (True, ["x", "y"]):
        result = api.run(table, settings=settings | {"from_accepted_token": forced})
        assert [change.value for change in result.changes] == values


def test_the_table_corrector_repairs_typos_and_a_seed_repeats_its_result(start, real_peers):
    api, (table, truth) = start(real_peers), shops()
    first, second = (api.run(table, settings={"seed": 2**64 - 1}) for _ in range(2))
    assert written(first.changes) == truth
    assert first == second


@pytest.mark.parametrize(
    "rows",
    [
        [],
        [["a", "b"]],
        [["a", "!b"]],
        [["!a"]],
        [["ab"], ["ab"], ["!ax"]],
        [["a", "!b"], ["a", "!c"], ["d", "!"]],
        [["!a", "!b"], ["!c", "!d"]],
    ],
    ids=str,
)
def test_tables_at_the_edge_work(start, real_peers, rows):
    api, table = start(real_peers), snapshot(["x", "y"][: len(rows[0]) if rows else 2], rows)
    listed = [(change.row, change.column) for change in api.run(table).changes]
    assert listed == list(zip(table.flagged.rows, table.flagged.columns, strict=True))
    for task in {}, {"suggest": {"rows": 5}}, {"context": {}}, {"detect": {}}:
        assert api.run(table, detect_errors=True, **task).summary.columns == list(table.table.names)
