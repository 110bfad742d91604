import math
from decimal import Decimal
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.corrector.near import NearIndex
from lasrepair.corrector.table.text.language import LanguageModel
from lasrepair.corrector.values.numerals import NumberStyle
from lasrepair.corrector.values.tokens import kind, shape, tokenize
from tests.corrector.table.tables import words

quick = settings(derandomize=True, max_examples=100, deadline=None, database=None)
STYLES = [
    NumberStyle(max_decimals=2),
    NumberStyle("$", "", ".", ",", min_decimals=2, max_decimals=2),
    NumberStyle("", " €", ",", ".", min_decimals=2, max_decimals=2),
]


@quick
@given(st.text(max_size=20))
def test_tokens_make_up_the_text_and_its_shape(text):
    assert "".join(tokenize(text)) == text
    assert shape(text) == "".join(map(kind, tokenize(text)))


@quick
@given(st.sampled_from(STYLES), st.integers(-(10**10), 10**10))
def test_a_style_reads_what_it_writes(style, cents):
    assert style.read(style.write(Decimal(cents) / 100)) == cents / 100


@quick
@given(st.sampled_from(STYLES), st.text("0123456789.,-e$ €inf", max_size=30))
def test_any_text_reads_as_a_finite_number_or_as_none(style, text):
    assert not math.isinf(style.read(text))


@pytest.mark.parametrize("style", [*STYLES, NumberStyle(width=5)])
def test_a_columns_style_is_inferred(style):
    values = [style.write(Decimal(n * n * 37) / 100) for n in range(1, 200)]
    assert NumberStyle.infer(values) == style


def test_a_column_of_words_has_no_number_style():
    assert NumberStyle.infer([*words(20), "7"]) is None


def test_the_language_model_is_a_distribution_that_favours_the_columns_patterns():
    model = LanguageModel(["ab", "aab", "abb", "b", "abab"])
    strings = ["".join(s) for n in range(11) for s in product("ab", repeat=n)]
    assert 0.5 < np.exp(model.log_probability(strings)).sum() <= 1
    usual, odd = model.log_probability(["aabb", "bbaa"])
    assert usual > odd


def test_one_edit_is_found_at_either_end_of_a_list_too_long_to_scan():
    values = sorted({a + b for a in words(200, 1) for b in words(200, 2)})
    index = NearIndex(values)
    for value in values[::4001]:
        assert value in index.near(["#" + value[1:]], [2], 5)[0]
        assert value in index.near([value[:-1] + "#"], [2], 5)[0]
