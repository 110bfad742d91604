import doctest
import importlib
import pkgutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lasrepair.corrector import values
from lasrepair.corrector.values.column import ColumnFormat
from lasrepair.corrector.values.encodings import decoded, is_garbled
from lasrepair.corrector.values.missing import Missing, missing_class
from lasrepair.corrector.values.text import cleanups
from tests.corrector.values.columns import amounts, column, days, quick, rewritten

WORDS = (
    "Málaga",
    "İstanbul",
    "Łódź",
    "Москва",
    "Αθήνα",
    "東京都",
    "서울",
    "القاهرة",
    "Đà Nẵng",
    "it\u2019s",
)


@pytest.mark.parametrize("code_page", ["latin-1", "mac-roman", "cp437"])
@pytest.mark.parametrize("text", WORDS)
def test_utf8_read_in_another_code_page_is_restored(text, code_page):
    assert decoded(text.encode().decode(code_page)) == text
    assert decoded(text.encode().decode("latin-1").encode().decode(code_page)) == text


@pytest.mark.parametrize(
    "text", [*WORDS, "théâtre", "CZĘŚCI", "déšť", "SÃO PAULO", "Её", "5 µm²", "Ærø"]
)
def test_sound_text_is_not_decoded_again(text):
    assert decoded(text) == text


def test_one_garbling_is_never_swapped_for_another():
    assert decoded("DÌ©sirÌ©e") == "Désirée" and decoded("JoÌ£o") == "João"
    for lossy in "Hans-JÌ_rgen", "RodrÌ_guez SÌÁnchez", "M\ufffdlaga", "M\ufffd\ufffdlaga":
        assert decoded(lossy) == lossy and is_garbled(lossy)


def test_a_legacy_code_page_is_restored_only_in_a_column_of_its_script():
    garbled = "Москва".encode("cp1251").decode("latin-1")
    russian = column(["Москва", "Московская область", "Самара", "Омск", "Казань", "Мурманск"])
    assert rewritten(garbled, russian) == "Москва"
    assert column(["Paris", "Orléans", "Nîmes", "Créteil"]).rewritings(garbled) == []


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("a\xa0b", "a b"), ("\ufeffab\u200b", "ab"), ("a\xadb", "ab"), ("a  b\t", "a b")),
        *(("A &amp;amp; B", "A & B"), ("Caf&#233;", "Café"), ("D''Arcy", "D'Arcy")),
        *(("می\u200cخواهم", None), ("R&D; x", None), ("5' 10''", None), ("a:\n  - b", None)),
        ("https://example.org/a%20b?x=1&copy=2", None),
    ],
)
def test_damage_is_undone_and_what_only_looks_like_it_is_not(text, value):
    assert [each.value for each in cleanups(text)][-1:] == [value] * bool(value)


@pytest.mark.parametrize(
    ("pair", "texts", "value"),
    [
        (
            ("true", "false"),
            ["yes", "Y", "1", "TRUE", "oui", "Ja", "sí", "да", "是", "WAHR"],
            "true",
        ),
        (("Y", "N"), ["no", "0", "false", "nein", "não", "нет", "n"], "N"),
        (("1", "0"), ["yes", "True"], "1"),
        (("oui", "non"), ["O", "yes"], "oui"),
        (("yes", "no"), ["o", "maybe", "2", "S"], None),
    ],
)
def test_yes_and_no_keep_their_side_whichever_is_commoner(pair, texts, value):
    for counts in (5, 95), (95, 5):
        learned = column([pair[0]] * counts[0] + [pair[1]] * counts[1])
        assert [rewritten(text, learned) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    "cells", [["F"] * 95 + ["M"] * 5, ["N", "S", "E", "W"], ["0"] * 90 + ["1"] * 9 + ["2"]]
)
def test_letters_and_counts_are_not_taken_for_answers(cells):
    assert column(cells).format.KIND != "yes/no"


def test_lost_zeros_come_back_where_the_column_is_one_of_codes():
    five = amounts("{:.0f}", 10_000, 99_999)
    for name in "zip", "PostalCode", "billing_postcode", "PLZ":
        assert rewritten("8681", column(five, name)) == "08681"
    assert rewritten("8681.0", column([*five, "01234"])) == "08681"
    assert column(five, "population").rewritings("8681") == []


def test_a_code_is_poured_into_the_columns_layout_with_no_digit_more_or_less():
    phones = column([f"({n}) 555-{n * 7}" for n in range(200, 300)])
    assert rewritten("212.555.0100", phones) == "(212) 555-0100"
    assert phones.rewritings("555-0100") == phones.rewritings("1 212 555 0100") == []


def test_a_list_takes_the_columns_separator():
    items = "en", "es", "de", "fr"
    lists = column([*items, *(f"{a},{b}" for a in items for b in items if a != b)])
    assert lists.format.KIND == "list" and rewritten("en; es; fr", lists) == "en,es,fr"
    assert column([f"Name{n}, Other{n}" for n in range(20)]).format.KIND == "text"


def test_a_code_that_a_spreadsheet_made_a_date_is_lost():
    assert "date" in column(["BRCA1", "TP53", "MYC", "1-Mar"]).loss("1-Mar")
    assert column(["1-Mar", "2-Mar", "9-Sep"]).loss("1-Mar") is None


@pytest.mark.parametrize(
    "text", ["#N/A", "#VALUE!", "#NAME?", "#WERT!", "#NV", "#¡DIV/0!", "#ЗНАЧ!", "#####"]
)
def test_spreadsheet_errors_are_missing_values_in_any_language(text):
    assert missing_class(text) >= Missing.PLACEHOLDER


@pytest.mark.parametrize("text", ["0", "#1", "#red", "No", "C#", "-1", "Nancy"])
def test_values_are_not_taken_for_missing_ones(text):
    assert missing_class(text) == Missing.NO


KINDS = [
    column(cells)
    for cells in (amounts(), days(), ["yes", "no"], ["007", "120"], ["1:05"], ["a b"], [])
]


@quick
@given(st.text(max_size=12) | st.text("0123456789-/.,:eE ²٣Ã©", max_size=12))
def test_any_text_is_read_without_fault_and_its_readings_share_one_probability(text):
    for learned in [*KINDS, column([text] * 3)]:
        found = learned.rewritings(text)
        assert sum(each.share for each in found) == pytest.approx(1 if found else 0)
        assert text not in [each.value for each in found]
        assert isinstance(learned.loss(text), str | None) and isinstance(
            learned.format.describe(), str
        )


def test_the_examples_in_the_docstrings_hold():
    names = [module.name for module in pkgutil.iter_modules(values.__path__)]
    results = [doctest.testmod(importlib.import_module(f"{values.__name__}.{n}")) for n in names]
    assert sum(each.attempted for each in results) and not any(each.failed for each in results)


def test_a_name_alone_pads_every_short_postal_code_but_not_a_counter_s_first_numbers():
    def padded(numbers):
        column = ColumnFormat.learn("postcode", dict.fromkeys(map(str, numbers), 1))
        return [each.value for each in column.rewritings(str(numbers[0]))]

    assert padded(range(4000, 99_999, 2)) == ["04000"]
    assert padded(range(50_000, 999_999, 3)) == []
