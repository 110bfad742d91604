import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.client import InputError, evaluate


def scores(dirty, clean, repaired):
    frames = (pd.DataFrame({"a": cells}) for cells in (dirty, clean, repaired))
    return evaluate(**dict(zip(("dirty", "clean", "repaired"), frames, strict=True)))


def test_an_example_worked_from_the_papers_formulas():
    # One error is repaired, one half repaired and two missed, and one right cell is damaged.
    got = scores(
        dirty=["bern", "pxrix", "", "os", "rome", "lyon"],
        clean=["berne", "paris", "riga", "oslo", "rome", "lyon"],
        repaired=["berne", "parix", "", "os", "roma", "lyon"],
    )
    assert (got.errors, got.changed, got.remaining, got.damaged) == (4, 3, 4, 1)
    assert (got.precision, got.recall) == pytest.approx((1 / 3, 1 / 4))
    assert got.f1 == pytest.approx(2 * (1 / 3) * (1 / 4) / (1 / 3 + 1 / 4))
    assert got.edr == (4 - 4) / 4
    before, after = (1 / 5 + 2 / 5 + 4 / 4 + 2 / 4) / 6, (1 / 5 + 4 / 4 + 2 / 4 + 1 / 4) / 6
    assert got.rdrr == pytest.approx((before - after) / before)


def test_harm_makes_both_rates_negative():
    got = scores(["ax", "cd", "ef"], ["ab", "cd", "ef"], ["ax", "xx", "xx"])
    assert (got.f1, got.edr, got.rdrr) == (0, -2, -4)


def test_a_table_without_errors_divides_by_nothing():
    got = scores(["", "a"], ["", "a"], ["", "a"])
    assert (got.f1, got.edr, got.rdrr) == (0, 0, 0)


def test_columns_in_another_order_are_matched_by_name():
    clean = pd.DataFrame({"a": ["1"], "b": ["2"]})
    assert evaluate(dirty=clean.assign(a="x"), clean=clean, repaired=clean[["b", "a"]]).f1 == 1


def test_tables_of_different_shapes_are_refused():
    with pytest.raises(InputError, match="repaired table has 1 rows"):
        scores(["a", "b"], ["a", "b"], ["a"])


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.tuples(*[st.text("ab", max_size=2)] * 3), min_size=1, max_size=8))
def test_the_counts_agree_with_their_definitions(cells):
    got = scores(*zip(*cells, strict=True))
    right = sum(old != truth == new for old, truth, new in cells)
    assert got.remaining == got.errors - right + got.damaged
    assert got.f1 * (got.precision + got.recall) == pytest.approx(2 * got.precision * got.recall)
    assert got.rdrr <= 1
