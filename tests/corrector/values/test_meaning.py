import subprocess
import sys

import pytest

from lasrepair.corrector.interface import Prediction
from lasrepair.corrector.safeguard import safeguarded
from lasrepair.corrector.values.meaning import changes_meaning
from tests.corrector.values.columns import amounts, column, days

TEXT = column(["Australia", "Nigeria", "Engineer II"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("Austria", "Australia"), ("Niger", "Nigeria"), ("Iran", "Iraq"), ("Maria", "Mario")),
        *(("O-", "O+"), ("C", "C++"), ("C#", "C++"), ("Grade B", "Grade A"), ("XS", "XL")),
        *(("Engineer III", "Engineer II"), ("Engineer", "Engineer II"), ("KK-06", "KK-08")),
        *(("not approved", "approved"), ("unverified", "verified"), ("non-smoker", "smoker")),
        *(("subtropical storm", "tropical storm"), ("en,es,de", "en"), ("Goblet?", "Goblet")),
        *(("C3H4", "CH4"), ("Canada", ""), ("Canada", "N/A")),
    ],
)
def test_a_real_word_sign_numeral_grade_or_negation_is_no_slip(old, new):
    assert changes_meaning(old, new, TEXT)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("Canadda", "Canada"), ("Pyhton", "Python"), ("goverment", "government"), ("N/A", "x")),
        *(("CANADA ", "Canada"), ("Malaga", "Málaga"), ("NewYork", "New York"), ("K0ln", "Köln")),
    ],
)
def test_a_slip_keeps_the_meaning(old, new):
    assert not changes_meaning(old, new, TEXT)


def test_only_a_misspelling_of_a_word_for_no_value_may_become_that_word():
    assert not changes_meaning("unkonwn", "unknown", TEXT)
    for old, new in ("Zyxbar", "unknown"), ("known", "unknown"), ("Nonu", "None"), ("Zyxbar", ""):
        assert changes_meaning(old, new, TEXT)


def test_words_are_those_of_the_columns_language():
    german = column(
        "Lehrer Bäcker Fahrer Richter Koch Schüler Arzt Maler Bauer Händler Jäger".split()
    )
    assert changes_meaning("Leser", "Lehrer", german) and not changes_meaning(
        "Lehrre", "Lehrer", german
    )


def answer(old, value, learned, backed=False):
    found = safeguarded(Prediction(value, 0.99, "why"), old, learned, backed=backed)
    return found.value if found.confidence >= 0.5 else None


def test_a_readable_value_gives_way_only_to_what_a_key_backs():
    flags, money = column(["true"] + ["false"] * 9), column(amounts())
    assert answer("yes", "false", flags) == "true"
    assert answer("(1441.96)", "1441.96", money) == "-1441.96"
    assert answer("12.50", "99.00", money) is None and answer("Austria", "Australia", TEXT) is None
    assert answer("12.50", "99.00", money, backed=True) == "99.00"
    assert answer("Austria", "Australia", TEXT, backed=True) == "Australia"


def test_of_two_readings_only_a_key_chooses():
    assert answer("11/04/2024", "2024-11-04", column(days())) is None
    assert answer("11/04/2024", "2024-04-11", column(days())) is None
    assert answer("11/04/2024", "2024-11-04", column(days()), backed=True) == "2024-11-04"


def test_lost_digits_come_back_only_from_a_key_that_agrees_with_those_left():
    ids = column(amounts("{:.0f}", 4e11, 5e11))
    assert answer("4.65266E+11", "465266000000", ids) is None
    assert answer("4.65266E+11", "465265806213", ids, backed=True) == "465265806213"
    assert answer("4.65266E+11", "412345678901", ids, backed=True) is None


def test_no_dictionary_is_loaded_for_a_column_that_needs_none():
    code = (
        "import sys; from lasrepair.corrector.values.column import ColumnFormat as C;"
        "C.learn('a', {'1.5': 1, '2.5': 1}).rewritings('3,5');"
        "C.learn('b', {'2024-01-31': 1}).rewritings('31.01.2024');"
        "print(sorted({'wordfreq', 'spellchecker', 'babel', 'ftfy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
