import doctest

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.report.grouping import patterns
from lasrepair.report.grouping.patterns import pattern_of

ALIKE = {
    "blank filled": [("", "Bonn"), ("  ", "7")],
    "made blank": [("N/A", ""), ("-", "")],
    "stray spaces removed": [(" a", "a"), ("a  b\xa0", "a b"), ("a\u200b", "a"), (" ", "")],
    "spacing changed": [("NewYork", "New York"), ("a b", "ab")],
    "case changed": [("PARIS", "Paris"), ("STRASSE", "Straße"), ("киев ", "Киев")],
    "broken encoding mended": [("KÃ¶ln", "Köln"), ("R&amp;D", "R&D"), ("Ð¯", "Я")],
    "accents changed": [("Malmo", "Malmö"), ("Sao", "São")],
    "punctuation changed": [("O-", "O+"), ("AX110", "AX-110")],
    "spelling changed": [("Marsielle", "Marseille"), ("axi-4", "ami-4"), ("Berli", "Berlin")],
    "start or end removed": [("Austin TX", "Austin"), ("subtropical", "tropical")],
    "start or end added": [("Niger", "Nigeria")],
    "value replaced": [("D", "A"), ("Kitchen", "Garden"), ("Москва", "Казань")],
    "date in another layout": [("31/01/2020", "2020-01-31"), ("3/4/1999", "1999-04-03")],
    "parts of a date swapped": [("2020-03-04", "2020-04-03")],
    "date changed": [("2020-03-04", "2020-03-05"), ("31/01/2020", "2020-01-30")],
    "number turned into a date": [("43831", "2020-01-01"), ("20200131", "2020-01-31")],
    "leading zeros added": [("8681", "08681"), ("7", "007")],
    "leading zeros removed": [("012", "12")],
    "sign changed": [("(1441.96)", "1441.96"), ("5", "-5"), ("-$3", "$3"), ("-4 kg", "4 kg")],
    "number in another format": [("1,234.50", "1234.5"), ("(3.5)", "-3.50"), ("1.234,5", "1234.5")],
    "number rounded": [("0.05599999999999999", "0.056"), ("2.5", "3")],
    "decimal point moved": [("3180", "31.80"), ("100", "1000")],
    "number changed": [("12", "13"), ("$5.10", "$7")],
}


@pytest.mark.parametrize("description", ALIKE)
def test_changes_of_one_kind_have_one_pattern(description):
    (pattern,) = {pattern_of(old, new) for old, new in ALIKE[description]}
    assert pattern.description == description


def test_dates_from_different_layouts_are_told_apart():
    olds = ["31/01/2020", "31.01.2020", "31 janv. 2020", "January 31st, 2020", "31/01/20"]
    found = {pattern_of(old, "2020-01-31") for old in olds}
    assert len(found) == len(olds)
    assert {pattern.description for pattern in found} == {"date in another layout"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("17/04/1942", "2042-04-17"),
        ("3 May 2020", "3 June 2020"),
        ("2020-01-31 9:00", "2020-01-31 10:00"),
        ("31/01/2020 09:00", "2020-01-31 10:30"),
        ("2020-01-31 9:00 AM", "2020-01-31 9:00 PM"),
        ("1.50", "150"),
        ("1,250", "1"),
        ("2.44", "2.5"),
        ("9 kg", "9"),
        ("9 kg", "9 g"),
    ],
)
def test_a_change_of_meaning_is_not_called_one_of_format(old, new):
    assert pattern_of(old, new).is_mixed


def test_a_unit_is_named_whatever_the_number():
    assert {pattern_of(f"{n}%", f"{n}").edit for n in (0.5, 12)} == {'"%" removed'}
    assert pattern_of("0.0559999%", "0.056").edit == 'rounded, and "%" removed'
    assert pattern_of("12 oz", "12.0 ounce").edit == '"oz" changed to "ounce"'


TEXTS = st.text(max_size=12) | st.text("0123456789٣²-/.,' (%T:a\xa0", max_size=12)


@settings(derandomize=True, max_examples=500, deadline=None)
@given(TEXTS, TEXTS)
def test_any_two_texts_have_a_pattern(old, new):
    assert pattern_of(old, new).description


@pytest.mark.parametrize("old", ["9" * 100_000, "1," * 50_000, f"&#{'9' * 5000};", "\ud800"])
def test_so_do_huge_and_broken_ones(old):
    assert pattern_of(old, "5").description == "value replaced"


def test_the_docstrings_examples_run():
    assert tuple(doctest.testmod(patterns)) == (0, 2)
