from itertools import pairwise, permutations
from math import prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from lasrepair.instructor.context_tree import Branch, context_tree

scores = st.sampled_from([0, 0.5, 0.75, 1]) | st.floats(0.01, 1)
matrices = st.integers(1, 6).flatmap(lambda size: arrays(float, (size, size), elements=scores))


def brute_force(influence, source, target, hops):
    others = set(range(len(influence))) - {source, target}
    middles = (middle for length in range(hops) for middle in permutations(others, length))
    return max(prod(influence[edge] for edge in pairwise((source, *m, target))) for m in middles)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(matrices, st.sampled_from([0, 0.25, 0.6, 1]), st.integers(1, 5))
def test_scores_and_members_equal_a_search_of_every_path(influence, threshold, hops):
    for target in range(len(influence)):
        sources = set(range(len(influence))) - {target}
        phi = {v: brute_force(influence, v, target, hops) for v in sources}
        tree = context_tree(influence, target, threshold, hops)
        expected = {v: score for v, score in phi.items() if score >= threshold - 1e-12}
        assert {branch.column: branch.score for branch in tree} == pytest.approx(expected)
        assert all(a.score >= b.score for a, b in pairwise(tree))


@settings(derandomize=True, deadline=None)
@given(matrices, st.integers(1, 5))
def test_parents_lead_to_the_target_within_the_context(influence, hops):
    parents = {branch.column: branch.parent for branch in context_tree(influence, 0, 0.2, hops)}
    for column in parents:
        for _ in parents:
            column = column and parents[column]
        assert column == 0


def test_influence_passes_through_a_middle_column_only_within_the_hop_budget():
    influence = np.array([[0, 0, 0], [0.75, 0, 0], [0.3, 0.8, 0]])
    assert context_tree(influence, 0, 0.6, 1) == [Branch(1, 0.75, 0)]
    assert context_tree(influence, 0, 0.6, 2)[1] == Branch(2, pytest.approx(0.6), 1)
    assert len(context_tree(influence, 0, 0.6, 2**32 - 1)) == 2
