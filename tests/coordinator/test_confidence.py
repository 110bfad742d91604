import math
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.coordinator import confidence
from lasrepair.coordinator.peers.queries import top_tokens
from lasrepair.v1 import corrector_pb2
from lasrepair.v1.table import Cells


def from_logits(cells, k):
    messages = [corrector_pb2.TopTokens(tokens=c.keys(), logits=c.values()) for c in cells]
    return top_tokens(messages, k, {})


def from_probabilities(*cells, k=2):
    return from_logits([{token: math.log(q) for token, q in c.items()} for c in cells], k)


def test_softmax_divides_logits_by_the_temperature():
    logits = np.array([[math.log(9), 0.0]])
    assert confidence.softmax(logits, 1)[0] == pytest.approx([0.9, 0.1])
    assert confidence.softmax(logits, 2)[0] == pytest.approx([0.75, 0.25])


def test_softmax_survives_extreme_logits_and_missing_tokens():
    logits = np.array([[1e308, -1e308], [-5000, -np.inf], [-np.inf, -np.inf]])
    with np.errstate(all="raise", under="ignore"):
        assert confidence.softmax(logits, 0.001).tolist() == [[1, 0], [1, 0], [0, 0]]


def test_the_papers_steps_on_a_worked_example():
    # In column 0: T(a) = (.9 + .6 + .3) / 3 = .6, T(b) = (.1 + .4) / 2 = .25, T(c) = .7.
    # In column 1: T(a) = (.8 + .55) / 2 = .675, T(b) = (.2 + .45) / 2 = .325.
    top = from_probabilities(
        {"a": 0.9, "b": 0.1},
        {"a": 0.8, "b": 0.2},
        {"a": 0.6, "b": 0.4},
        {"c": 0.7, "a": 0.3},
        {"a": 0.55, "b": 0.45},
    )
    pending = Cells.of([0, 0, 1, 3, 3], [0, 1, 0, 0, 1])

    thresholds = confidence.token_thresholds(top, np.exp(top.logits), pending.columns)
    assert thresholds.ravel() == pytest.approx(
        [0.6, 0.25, 0.675, 0.325, 0.6, 0.25, 0.7, 0.6, 0.675, 0.325]
    )
    accepted = confidence.accept(top, pending.columns, temperature=1)
    assert accepted.tokens.tolist() == ["a", "a", "a", "c", "b"]
    assert accepted.confidences == pytest.approx([0.9, 0.8, 0.6, 0.7, 0.45])

    weights = confidence.row_weights(accepted.confidences, pending, (4, 4))
    assert weights == pytest.approx([3.7 / 4, 3.6 / 4, 1, 3.15 / 4])
    assert confidence.normalised(weights) == pytest.approx(np.array([3.7, 3.6, 4, 3.15]) / 14.45)
    change = confidence.weight_change(np.ones(4), weights, pending)
    assert change == pytest.approx((0.3 + 0.4 + 0.85) / 4 / 3)


def test_a_cell_below_every_threshold_or_without_tokens_has_confidence_zero():
    top = from_probabilities({"a": 1}, {"b": 1}, {"a": 0.5, "b": 0.5}, {})
    accepted = confidence.accept(top, np.zeros(4, int), temperature=1)
    assert accepted.tokens.tolist() == ["a", "b", None, None]
    assert accepted.confidences.tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize("count", [3, 7, 10, 49, 100_000])
def test_equal_probabilities_pass_their_own_mean(count):
    top = from_probabilities(*[{"a": 0.7, "b": 0.2, "c": 0.1}] * count, k=5)
    assert set(confidence.accept(top, np.zeros(count, int), 1).tokens) == {"a"}


def test_clean_rows_do_not_dilute_the_weight_change():
    pending = Cells.of([0], [0])
    for rows in 1, 1_000_000:
        weights = confidence.row_weights(np.array([0.5]), pending, (rows, 5))
        assert confidence.weight_change(np.ones(rows), weights, pending) == pytest.approx(0.1)


def test_weights_that_are_all_zero_become_equal():
    assert confidence.normalised(np.zeros(4)).tolist() == [0.25] * 4


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 2),
            st.dictionaries(st.sampled_from(["a", "b", "", "d"]), st.integers(-3, 3), max_size=3),
        )
    ),
    st.sampled_from([0.5, 1, 3]),
)
def test_the_arrays_agree_with_the_formulas_written_as_loops(cells, tau):
    qs = [
        {v: math.exp(x / tau) / sum(math.exp(y / tau) for y in c.values()) for v, x in c.items()}
        for _, c in cells
    ]
    seen = defaultdict(list)
    for (j, _), q in zip(cells, qs, strict=True):
        for v in q:
            seen[j, v].append(q[v])
    expected = [
        max((q[v] for v in q if q[v] >= np.mean(seen[j, v]) - 1e-12), default=0)
        for (j, _), q in zip(cells, qs, strict=True)
    ]
    columns = np.array([j for j, _ in cells], dtype=int)
    accepted = confidence.accept(from_logits([c for _, c in cells], 3), columns, tau)
    assert accepted.confidences == pytest.approx(expected)
