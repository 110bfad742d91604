from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lasrepair.corrector.values.meaning import changes_meaning
from lasrepair.corrector.values.numerals import NumberStyle, read_number
from tests.corrector.values.columns import amounts, column, quick, rewritten

PLAIN = column(amounts())
GERMAN = column(amounts("{:,.2f} €", marks={44: ".", 46: ","}))
WHOLE = column(amounts("{:.0f}", 100, 3_000_000))


@pytest.mark.parametrize(
    "text",
    [
        *("(1441.96)", "1441.96-", "\u22121441.96", "\u20131441.96", "- 1441.96", "▲1441.96"),
        *("(1,441.96)", "-1 441,96", "-1.441,96", "-1'441.96", "'-1441.96", "-1441.960"),
        *("($1,441.96)", "-$1441.96", "$-1441.96", "-l441.96", "-١٤٤١٫٩٦", " -1441.96\xa0"),
    ],
)
def test_every_way_to_write_a_negative_amount_keeps_its_sign(text):
    assert rewritten(text, PLAIN) == "-1441.96"
    assert rewritten(text.replace("$", ""), GERMAN) == "-1.441,96 €"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("12O", "120"), ("1,23,456", "123456"), ("1.2k", "1200"), ("2 million", "2000000")),
        *(("450.0", "450"), ("+450", "450"), ("4.5e2", None), ("1.234e3", "1234")),
        *(
            ("<500", None),
            ("500+", None),
            ("approx. 40-50", None),
            ("#DIV/0!", None),
            ("22b", None),
        ),
    ],
)
def test_a_whole_number_is_rewritten_only_if_it_says_no_more_than_its_digits(text, value):
    assert rewritten(text, WHOLE) == value


def test_a_column_that_brackets_its_negatives_keeps_them():
    learned = column([*amounts(least=0), "(320.55)", "(12.00)"])
    assert learned.rewritings("(320.55)") == []
    assert rewritten("-5.10", learned) == "(5.10)"


def test_the_column_settles_whether_a_comma_groups_or_is_the_point():
    assert rewritten("1,234", WHOLE) == "1234"
    assert rewritten("1,234", column(amounts("{:.3f}", 0, 9))) == "1.234"


def test_the_column_settles_whether_a_percent_sign_scales():
    assert rewritten("45%", column(amounts(least=0.1, most=0.9))) == "0.45"
    assert rewritten("45%", column(amounts("{:.0f}", 10, 90))) == "45"


def test_a_unit_is_dropped_only_if_the_column_has_no_other():
    assert (
        rewritten("250 g", column(amounts("{:.0f}", 100, 900), flagged=["250 g", "3 grams"]))
        == "250"
    )
    mixed = column(amounts("{:.0f}", 100, 900), flagged=["250 g", "9 kg"])
    assert mixed.rewritings("250 g") == [] and changes_meaning("9 kg", "9", mixed)
    grams = column(amounts("{:.0f} g", 100, 900))
    assert grams.rewritings("9 kg") == [] and rewritten("250 grams", grams) == "250 g"


@pytest.mark.parametrize("text", ["4.65266E+11", "4,65266E+11", "4.7e11"])
def test_digits_that_an_exponent_lost_are_not_made_up(text):
    for learned in column(amounts("{:.0f}", 4e11, 5e11)), column(amounts("{:012.0f}", 1e10, 5e11)):
        assert learned.rewritings(text) == [] and "lost" in learned.loss(text)


def test_decimals_are_padded_only_where_the_column_pads_them():
    assert rewritten("12.5", PLAIN) == "12.50"
    assert column(amounts("{:.6g}", 10, 99)).rewritings("12") == []


def test_floating_point_noise_is_no_digit():
    assert rewritten("0.30000000000000004%", column(amounts(least=0.1, most=0.9))) == "0.30"


STYLES = st.builds(
    lambda marks, minus, currency: NumberStyle(*currency, *marks, 0, 2, 2, minus),
    st.sampled_from([(".", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'"), (",", "")]),
    st.sampled_from(["-{}", "({all})", "{}-", "\u2212{}", "-{all}"]),
    st.sampled_from([("", ""), ("€", ""), ("", " €")]),
)


@quick
@given(STYLES, STYLES, st.integers(-(10**7), 10**7))
def test_a_change_of_style_keeps_the_amount(theirs, ours, cents):
    learned = column([ours.write(Decimal(n * 7919) / 100) for n in range(-300, 900, 7)])
    text, right = theirs.write(Decimal(cents) / 100), ours.write(Decimal(cents) / 100)
    assert (rewritten(text, learned) or text) == right
    assert not changes_meaning(text, right, learned)


@quick
@given(st.text("0123456789.,()-' $€%eE+", max_size=14))
def test_no_rewriting_invents_a_digit_or_leaves_the_columns_way(text):
    def significant(value):
        return "".join(filter(str.isdigit, value)).strip("0")

    for learned in PLAIN, GERMAN, WHOLE:
        for each in learned.rewritings(text):
            if learned.format.conforms(each.value):
                assert significant(each.value) == significant(text.lower().partition("e")[0])


@quick
@given(st.integers(1, 10**6), st.integers(1, 10**6))
def test_another_amount_is_another_meaning(a, b):
    assert changes_meaning(f"({a:,})", str(b), WHOLE)
    assert changes_meaning(f"{a:,}", str(b), WHOLE) == (a != b)


def test_a_spreadsheet_error_holds_no_number():
    assert read_number("#DIV/0!") is None
