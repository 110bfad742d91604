from dataclasses import replace

import numpy as np
import pytest

from benchmarks.harness.tables import snapshot
from lasrepair.corrector.combination import combined
from lasrepair.corrector.interface import Prediction
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import texts


def answer(old, guess, wrong):
    """For a cell that the screen doubts, and has no value for."""
    zero, share, olds = np.zeros(1, int), np.array([wrong]), texts([old])
    suspects = Suspects(zero, zero, share, olds, np.zeros(1), share, texts([""]), texts([""]))
    query = replace(snapshot(["a"], [[f"!{old}"]]), suspects=suspects)
    [found] = combined([Prediction(guess, 0.8, "")], query)
    return found.value, pytest.approx(found.confidence)


def test_a_corrector_shares_out_what_the_screen_left_open():
    assert answer("1e1x", "10", 0.5) == ("10", 0.4)


@pytest.mark.parametrize("placeholder", ["", "N/A"])
def test_a_corrector_erases_only_a_value_that_the_user_calls_wrong(placeholder):
    assert answer("1e1x", placeholder, 0.99) == ("1e1x", 0)
    assert answer("1e1x", placeholder, 1.0) == (placeholder, 0.8)
