from random import Random

import numpy as np
import pytest

pytest.importorskip("transformers", reason="needs the transformer extra")

from lasrepair.corrector.interface import Training, TrainingSettings
from lasrepair.corrector.transformer.examples import Sample
from lasrepair.corrector.transformer.prompts import Serializer, UnwritableError
from lasrepair.v1.snapshot import Labels, Repairs
from lasrepair.v1.table import Cells, texts
from tests.corrector.transformer.tables import quietly, snapshot, training

NAMES = "t", "a", "b", "c"


@pytest.fixture
def codec(base):
    return base("llama").codec


@pytest.fixture
def prompt(codec):
    def text(row, dirty="old", max_tokens=99, **known):
        table = snapshot([row], NAMES, **known)
        serializer = Serializer(table, [(1, 2, 3)], codec, max_tokens=max_tokens, causal=True)
        return codec.decode(serializer.prompt(0, 0, dirty).tokens)

    return text


@pytest.fixture
def draw(codec):
    """The examples of one epoch, and the held-out ones."""

    def examples(given, seed=0):
        sample = Sample(given, Random(seed))
        serializer = Serializer(sample.snapshot, given.contexts, codec, max_tokens=99, causal=True)
        return sample.epoch(serializer, quietly), sample.held_out(serializer)

    return examples


def test_a_flagged_context_cell_is_suspect_until_it_is_repaired_or_labelled(prompt):
    row = ["!old", "!A", "!B", "!C"]
    assert prompt(row) == "; c? C; b? B; a? A; t? old; t:"
    repairs = Repairs(Cells.of([0, 0], [1, 2]), texts(["sure", "guess"]), np.array([0.9, 0.2]))
    labels = Labels(Cells.of([0], [3]), texts(["known"]))
    expected = "; c: known; b? guess; a: sure; t? old; t:"
    assert prompt(row, repairs=repairs, labels=labels) == expected


def test_the_dirty_value_can_be_left_out(prompt):
    assert prompt(["!old", "A", "B", "C"], dirty=None) == "; c: C; b: B; a: A; t:"


def test_a_long_row_loses_its_least_influential_context_first(prompt):
    row = ["!old", "AAA", "BBB", "C"]
    assert prompt(row, max_tokens=33) == "; b: BBB; a: AAA; t? old; t:"
    assert prompt(row, max_tokens=27) == "; a: AAA; t? old; t:"
    assert prompt(row, max_tokens=16) == "; t? old; t:"


def test_a_huge_context_cell_does_not_push_out_the_others(prompt):
    assert prompt(["!old", "A" * 100_000, "B" * 200, "C"]) == "; c: C; t? old; t:"


def test_the_dirty_value_is_never_cut(prompt):
    with pytest.raises(UnwritableError, match="does not fit the model's 99 tokens"):
        prompt(["!old", "A", "B", "C"], dirty="x" * 95)


def test_targets_are_unflagged_and_labelled_cells_never_repairs(draw, codec):
    table = snapshot(
        [["1", "plain"], ["2", "!tpyo"], ["3", "!bad"]],
        labels=Labels(Cells.of([1], [1]), texts(["typo"])),
        repairs=Repairs(Cells.of([2], [1]), texts(["repaired"]), np.ones(1)),
    )
    examples, _ = draw(Training(table, ((1,), (0,)), np.ones(3), TrainingSettings()))
    assert [example.value for example in examples] == ["plain", "typo"]
    assert "v? tpyo" in codec.decode(examples[1].prompt.tokens)


def test_equal_examples_merge_and_their_weights_add(draw):
    rows = [["1", "a"], ["1", "a"], ["2", "b"], ["3", "c"], ["4", "!"]]
    examples, _ = draw(training(rows, [0.5, 2, 1, 0, 1], hide_dirty_value=True))
    assert {example.value: example.weight for example in examples} == {"a": 2.5, "b": 1}


def test_the_same_rows_are_held_out_of_every_sample(draw):
    given = training([*([str(i), f"v{i}"] for i in range(200)), ["x", "!"]], sample_rows=50)
    (first, held_out), (second, again) = (
        [{example.value for example in part} for part in draw(given, seed)] for seed in (1, 2)
    )
    assert (len(first), len(second), len(held_out)) == (50, 50, 5)
    assert first != second
    assert held_out == again
    assert not held_out & (first | second)
