import random
from dataclasses import replace

import numpy as np
import pytest

from lasrepair.corrector.table.context import ranker
from lasrepair.v1.snapshot import Repairs
from lasrepair.v1.table import texts
from tests.corrector.table.tables import (
    cells_of,
    predict,
    repair,
    share_repaired,
    snapshot_of,
    towns,
    train,
    words,
)


def blanks(column, rows=range(0, 200, 20)):
    return {(i, column): "" for i in rows}


def test_the_reason_counts_the_rows_that_agree():
    clean = [[row[0], row[1]] for row in towns()]
    clean[24][1] = "Elsewhere"
    found = repair(clean, {(0, 1): ""})[0, 1]
    assert found.value == clean[0][1]
    assert found.reason == "8 of 10 rows with this c0 have this c1"


def test_a_column_outside_the_context_is_not_read():
    clean = towns()
    assert repair(clean, {(5, 1): ""})[5, 1].confidence > 0.9
    assert repair(clean, {(5, 1): ""}, contexts=[(), (), ()])[5, 1].confidence < 0.15


def test_a_value_that_needs_two_columns_is_found():
    rng, names = random.Random(0), words(6)
    pairs = [(rng.randrange(6), rng.randrange(6)) for _ in range(500)]
    clean = [["abcdef"[a], "uvwxyz"[b], names[(a + b) % 6]] for a, b in pairs]
    assert share_repaired(clean, repair(clean, blanks(2))) == 1


@pytest.mark.parametrize(
    "row",
    [
        lambda a, b: [str(a), str(b), str(a - b)],
        lambda a, b: [f"{a / 100:.2f}", str(b), f"${a * b / 100:,.2f}"],
        lambda a, b: [str(a), str(b), str(a % 97), str(b % 89), str(a + b + a % 97 + b % 89)],
    ],
    ids=["difference", "product", "long sum"],
)
def test_a_number_that_no_row_holds_is_computed(row):
    rng = random.Random(0)
    clean = [row(rng.randrange(100, 90_000), rng.randrange(1, 900)) for _ in range(200)]
    assert share_repaired(clean, repair(clean, blanks(len(clean[0]) - 1))) == 1


@pytest.mark.parametrize("column", [0, 1, 2])
def test_text_is_built_from_other_cells_or_cut_out_of_them(column):
    pairs = zip(words(200, 1), words(200, 2), strict=True)
    clean = [[a, b, f"{a}.{b}@example.org".lower()] for a, b in pairs]
    assert share_repaired(clean, repair(clean, blanks(column))) == 1


def test_rows_close_by_a_number_inform_each_other_in_any_file_order():
    names = words(5)
    clean = [[str(i * 3), names[i // 60]] for i in range(300)]
    random.Random(0).shuffle(clean)
    assert share_repaired(clean, repair(clean, blanks(1))) >= 0.9


def test_a_value_in_only_two_rows_of_a_large_table_repairs_one_from_the_other():
    clean = [
        [f"k{i // 2 * 7919 % 100_003}", f"v{i // 2 * 104_729 % 99_991}"] for i in range(70_000)
    ]
    found = repair(clean, blanks(1, range(0, 70_000, 7000)), sample_rows=200)
    assert share_repaired(clean, found) == 1


def test_a_lesser_key_is_not_trusted_for_an_entity_with_no_known_value():
    names = words(60)
    clean = [[f"e{i % 60}", f"g{i % 60 * 7 % 50}", names[i % 60]] for i in range(900)]
    wrong = {(i, 2): "" for i in range(900) if i % 60 < 3 or i % 17 == 0}
    found = repair(clean, wrong)
    assert max(p.confidence for (i, _), p in found.items() if i % 60 < 3) < 0.5
    assert min(p.confidence for (i, _), p in found.items() if i % 60 >= 3) > 0.9


def test_row_weights_decide_between_rows_that_disagree():
    clean = [[f"k{i % 10}", f"{'old' if i < 100 else 'new'}{i % 10}"] for i in range(200)]
    for weights, winner in ([9] * 100 + [1] * 100, "old3"), ([1] * 100 + [9] * 100, "new3"):
        assert repair(clean, {(3, 1): ""}, weights=weights)[3, 1].value == winner


def test_a_repair_is_never_surer_than_the_guess_that_it_leans_on():
    clean = [row[:2] for row in towns()]
    snapshot = snapshot_of(clean, {(0, 0): "", (0, 1): ""})
    model = train(snapshot)
    assert predict(model, snapshot)[0, 1].confidence < 0.2
    guess = Repairs(cells_of([(0, 0)]), texts([clean[0][0]]), np.array([0.82]))
    found = predict(model, replace(snapshot, repairs=guess))[0, 1]
    assert found.value == clean[0][1]
    assert 0.75 < found.confidence < 0.821


def test_confidence_matches_how_often_a_noisy_dependency_holds():
    rng, names = random.Random(0), words(8)
    keys = [rng.randrange(8) for _ in range(4000)]
    clean = [[f"k{k}", names[k] if rng.random() < 0.65 else rng.choice(names)] for k in keys]
    found = repair(clean, blanks(1, range(0, 4000, 5)))
    right = np.mean([p.value == clean[i][1] for (i, _), p in found.items()])
    assert np.mean([p.confidence for p in found.values()]) == pytest.approx(right, abs=0.04)


def test_the_rankers_gradient_is_that_of_its_loss():
    rng = np.random.default_rng(0)
    weights = rng.uniform(0.5, 1.5, 9)
    arrays = rng.normal(size=(9, 4, 5)), rng.normal(size=(9, 4)), rng.integers(4, size=9)
    batch = ranker.Examples(*arrays, weights / weights.mean())
    features = batch.features.transpose(2, 0, 1)
    parameters = [rng.normal(0, 0.5, (5, 3)), rng.normal(0, 0.5, 3)]
    for p, gradient in zip(parameters, ranker._gradients(batch, *parameters), strict=True):
        step = rng.normal(size=p.shape) * 1e-6
        before = batch.loss(ranker.Ranker(*parameters, 1.0).correction(features))
        p += step
        after = batch.loss(ranker.Ranker(*parameters, 1.0).correction(features))
        assert after - before == pytest.approx((gradient * step).sum(), rel=0.02)
