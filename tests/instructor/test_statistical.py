import numpy as np
import pytest

from lasrepair.instructor.statistical import statistical_influence
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells, Column, Table

ROWS = 2000


def snapshot(columns, flagged=None):
    names = tuple(f"c{j}" for j in range(len(columns)))
    table = Table(names, tuple(Column.of(map(str, column)) for column in columns))
    return Snapshot(table, Cells.of() if flagged is None else Cells.where(flagged))


def words(rng, count):
    return np.array(["".join(w) for w in rng.choice(list("bcdfghklmnprstaeiou"), (count, 8))])


def dependency(rng):
    key = rng.integers(50, size=ROWS)
    return words(rng, 50)[key], words(rng, 50)[key // 3]


def few_repeats(rng):
    key = rng.integers(15 * ROWS, size=ROWS)
    return words(rng, 15 * ROWS)[key], words(rng, 15 * ROWS)[key]


def partial(rng):
    amount = rng.integers(1, 10**6, ROWS) * (rng.random(ROWS) < 0.4)
    return amount, (amount > 0) | (rng.random(ROWS) < 0.5)


def pair(rng):
    a, b = rng.integers(4, size=(2, ROWS))
    return a, b, (a + b) % 4


def difference(rng):
    start, length = rng.integers(10**9, size=ROWS), rng.integers(10**5, size=ROWS)
    return start + length, start, length


def product(rng):
    a, b = 10 ** rng.uniform(0, 6, ROWS), rng.uniform(1, 1.05, ROWS)
    return a, b, a * b


def text_inside(rng):
    inner = words(rng, ROWS)
    return inner, [f"{a} {b.upper()} Ltd" for a, b in zip(words(rng, ROWS), inner, strict=True)]


def shared_prefix(rng):
    region = rng.integers(300, size=ROWS)
    return np.char.add(words(rng, 300)[region], words(rng, ROWS)), words(rng, 300)[region]


def nearby_numbers(rng):
    code = rng.permutation(100 * ROWS)[:ROWS]
    return code, words(rng, 2)[rng.integers(2, size=200)][code // 1000]


RELATIONS = [dependency, few_repeats, partial, pair, difference, product, text_inside]


@pytest.mark.parametrize("flagged_share", [0, 0.5])
@pytest.mark.parametrize("relation", [*RELATIONS, shared_prefix, nearby_numbers])
def test_related_columns_reach_the_threshold_and_unrelated_ones_do_not(relation, flagged_share):
    rng = np.random.default_rng(1)
    unrelated = [words(rng, ROWS), rng.permutation(ROWS), rng.integers(5, size=ROWS)]
    columns = [*unrelated, *relation(rng)]
    flagged = rng.random((ROWS, len(columns))) < flagged_share
    if relation is few_repeats:
        flagged[:, -2] = False  # otherwise hardly a repeat is left
    influence = statistical_influence(snapshot(columns, flagged))
    assert influence[3:-1, -1].min() >= 0.6
    assert max(influence[:3].max(), influence[:, :3].max()) < 0.1


def test_text_inside_another_informs_in_both_directions():
    influence = statistical_influence(snapshot(text_inside(np.random.default_rng(0))))
    assert min(influence[0, 1], influence[1, 0]) > 0.9


def test_a_stronger_relation_scores_higher():
    rng = np.random.default_rng(0)
    target = rng.integers(20, size=ROWS)
    copies = [
        np.where(rng.random(ROWS) < p, target, rng.permutation(target)) for p in (1, 0.7, 0.3)
    ]
    exact, good, weak, _ = statistical_influence(snapshot([*copies, target]))[:, -1]
    assert exact > good > weak >= 0.6


def test_flagged_cells_are_no_evidence():
    rng = np.random.default_rng(0)
    columns, flagged = rng.integers(9, size=(2, ROWS)), np.zeros((ROWS, 2), bool)
    flagged[: ROWS // 2] = True
    before = statistical_influence(snapshot(columns, flagged))
    columns[:, : ROWS // 2] = -1
    assert np.array_equal(statistical_influence(snapshot(columns, flagged)), before)
    assert before.max() < 0.1


def test_the_order_of_rows_changes_nothing():
    rng = np.random.default_rng(0)
    columns = [*dependency(rng), *partial(rng), *difference(rng)]
    ordered = [column[np.argsort(columns[0])] for column in columns]
    first, second = (statistical_influence(snapshot(c)) for c in (columns, ordered))
    assert np.array_equal(first, second)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rows", [0, 1, 2, 5, 20])
def test_a_tiny_table_keeps_every_column(rows):
    influence = statistical_influence(snapshot([range(rows), "abcde"[:1] * rows, [""] * rows]))
    assert (influence >= 0.6).sum() == 6


@pytest.mark.filterwarnings("error")
def test_a_wholly_flagged_column_keeps_every_column():
    flagged = np.zeros((ROWS, 3), bool)
    flagged[:, 0] = True
    columns = np.random.default_rng(0).integers(9, size=(3, ROWS))
    assert statistical_influence(snapshot(columns, flagged))[1:, 0].min() >= 0.6


def test_a_wide_table_keeps_twelve_sources_for_each_column():
    key = np.random.default_rng(0).integers(20, size=150)
    influence = statistical_influence(snapshot([[f"v{k}-{j}" for k in key] for j in range(200)]))
    assert ((influence >= 0.6).sum(axis=0) == 12).all()


def test_text_is_found_deep_inside_a_huge_cell():
    names = words(np.random.default_rng(0), 60)
    essays = [f"{hash_} {'lorem ' * 17_000}{name}" for hash_, name in enumerate(names)]
    assert statistical_influence(snapshot([names, essays]))[1, 0] > 0.9


@pytest.mark.filterwarnings("error")
def test_a_text_that_lies_only_in_the_row_before_causes_no_warning():
    # In either order of the rows, one column's text is found once more than it is tried.
    scores = statistical_influence(snapshot([["a", ""], ["", "a"]]))
    assert np.isfinite(scores).all()
