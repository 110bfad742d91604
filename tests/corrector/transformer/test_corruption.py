from collections import Counter
from random import Random

import pytest

from lasrepair.corrector.transformer.corruption import Corrupter, Error, replay
from lasrepair.v1.snapshot import Labels
from lasrepair.v1.table import Cells, texts
from tests.corrector.transformer.tables import snapshot


@pytest.mark.parametrize(
    ("clean", "dirty", "value", "expected"),
    [
        ("banana", "b#n#n#", "salad", "s#l#d"),
        ("12", "12 litres", "750", "750 litres"),
        ("42", "$42", "7", "$7"),
        ("0123", "123", "0987", "987"),
        ("north-east", "north east", "up-hill", "up hill"),
        ("Lisbon", "N/A", "Oslo", "N/A"),
        ("Lisbon", "", "Oslo", ""),
    ],
)
def test_an_error_carries_over_to_another_value(clean, dirty, value, expected):
    assert replay(Error(clean, dirty), value, Random(0)) == expected


def corruptions(table, value):
    corrupter = Corrupter(table, Random(0))
    return Counter(corrupter.corrupt(value, 1) for _ in range(200))


def test_errors_are_learned_from_flagged_cells_and_some_values_stay_right():
    found = corruptions(snapshot([["a", "Lisbon"], ["b", "!Lisbon??"], ["c", "!none"]]), "Oslo")
    assert found.keys() == {"Oslo??", "none", "Oslo"}
    assert found["Oslo"] < 40


def test_errors_are_learned_from_labels():
    labels = Labels(Cells.of([0], [1]), texts(["5"]))
    assert corruptions(snapshot([["a", "!5 kg"]], labels=labels), "80").keys() == {"80 kg", "80"}


def test_a_valid_value_in_the_wrong_row_teaches_swaps():
    table = snapshot([["a", "red"], ["b", "blue"], ["c", "!red"]])
    assert corruptions(table, "green").keys() == {"red", "blue", "green"}


def test_a_table_without_errors_gets_common_typos():
    assert len(corruptions(snapshot([["a", "Lisbon"]]), "Lisbon")) > 5
