from dataclasses import replace

import numpy as np
import pytest

from lasrepair.corrector.suggestion import suggest_rows
from lasrepair.v1.snapshot import Labels, Repairs, Snapshot
from lasrepair.v1.table import Cells, Table


def suggest(rows, flagged, count, confidences=0.3, labelled=(), detected=False):
    """The flagged and labelled cells are in the last column."""
    width = len(rows[0])
    table = Table.from_rows([f"c{j}" for j in range(width)], rows)
    flagged, labelled = (Cells.of(r, [width - 1] * len(r)) for r in (flagged, labelled))
    snapshot = Snapshot(table, flagged, Labels(labelled, table.at(labelled)))
    pending = snapshot.pending
    guesses = Repairs(pending, table.at(pending), np.broadcast_to(confidences, len(pending)))
    return suggest_rows(replace(snapshot, repairs=guesses), count, detected=detected)


def test_each_key_without_a_right_value_gets_one_label():
    rows = [[f"k{i // 10}", f"{i // 10}"] for i in range(300)]
    flagged = [i for i in range(300) if i < 50 or i % 10 < 5]
    for i in flagged:
        rows[i][1] = "?"
    assert sorted(row // 10 for row in suggest(rows, flagged, 5, 0.9)) == [0, 1, 2, 3, 4]


def test_a_large_shape_comes_first_but_leaves_room_for_others():
    rows = [[f"{i} kg"] for i in range(200)] + [[f"${i}"] for i in range(60)]
    rows += [[f"{i}%"] for i in range(40)]
    picked = suggest(rows, range(300), 8)
    assert picked[0] < 200
    assert {(row >= 200) + (row >= 260) for row in picked} == {0, 1, 2}


def test_dates_whose_parts_all_differ_are_the_better_examples():
    rows = [[f"1/1/{year}"] for year in range(10, 60)] + [["3/7/14"], ["11/25/09"]]
    assert sorted(suggest(rows, range(52), 2)) == [50, 51]


def test_the_least_certain_cell_comes_first():
    assert suggest([["a"], ["1"], ["?"]], range(3), 3, np.array([0.9, 0.1, 0.5])) == [1, 2, 0]


@pytest.mark.filterwarnings("error")
def test_a_table_without_rows_gives_none():
    empty = Snapshot(Table.from_rows(["a", "b"], []))
    assert suggest_rows(empty, 5, detected=True) == []


def test_only_rows_with_something_to_label_are_picked():
    rows = [[str(i)] for i in range(10)]
    assert sorted(suggest(rows, [2, 5, 7], 20, labelled=[5])) == [2, 7]
    assert suggest(rows, [], 20) == []


def test_without_an_error_list_each_common_shape_is_shown_though_unflagged():
    rows = [[f"{i}"] for i in range(100)] + [[f"{i} oz"] for i in range(80)]
    assert sorted(row >= 100 for row in suggest(rows, [], 2, detected=True)) == [False, True]


@pytest.mark.parametrize("count", [1, 300, 301, 450, 600])
def test_rows_are_distinct_and_as_many_as_asked(count):
    picked = suggest([[str(i)] for i in range(500)], range(500), count)
    assert len(picked) == len(set(picked)) == min(count, 500)
