from dataclasses import replace

import numpy as np
import pytest

from benchmarks.harness.tables import snapshot
from lasrepair.corrector.combination import combined
from lasrepair.corrector.interface import Prediction
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import texts


def answer(old, guess, wrong, error_type="odd value"):
    """For a cell that the screen doubts, and has no value for."""
    zero, share, olds = np.zeros(1, int), np.array([wrong]), texts([old])
    types, reasons = texts([error_type]), texts([""])
    suspects = Suspects(zero, zero, share, olds, np.zeros(1), share, types, reasons)
    query = replace(snapshot(["a"], [[f"!{old}"]]), suspects=suspects)
    [found] = combined([Prediction(guess, 0.8, "")], query)
    return found.value, pytest.approx(found.confidence)


@pytest.mark.parametrize(("old", "guess"), [("1e1x", "10"), ("1x0", "10"), ("**10**", "10")])
def test_a_corrector_shares_out_what_the_screen_left_open(old, guess):
    assert answer(old, guess, 0.5) == (guess, 0.4)


@pytest.mark.parametrize(
    ("old", "rest"),
    [
        ("1e1x", ""),
        ("1e1x", "N/A"),
        ("22b", "22"),
        ("2, 5, 7bis", "2, 5, 7"),
        ("836258538326688e12", "12"),
        ("Lyon (old depot) east", "Lyon east"),
    ],
)
def test_a_corrector_erases_text_only_where_the_user_calls_it_wrong(old, rest):
    assert answer(old, rest, 0.99) == (old, 0)
    assert answer(old, rest, 1.0) == (rest, 0.8)


def test_a_corrector_cuts_a_value_that_looks_like_labelled_errors():
    assert answer("12 mm", "12", 0.5, "like a label") == ("12", 0.4)
