import random
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.corrector.table.errors.induction import induce
from tests.corrector.table.tables import repair, share_repaired, towns, words

DAYS = [date(2001, 1, 1) + timedelta(n) for n in random.Random(0).sample(range(8000), 300)]
NUMBERS = random.Random(0).sample(range(1000, 900_000), 300)
NAMES = [f"{a} {b}" for a, b in zip(words(300, 1), words(300, 2), strict=True)]
SOME = range(0, 300, 12)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ([str(d) for d in DAYS], [d.strftime("%d/%m/%Y") for d in DAYS]),
        ([str(d) for d in DAYS], [d.strftime("%b %d, %Y") for d in DAYS]),
        ([str(n) for n in NUMBERS], [f"{n:,}.0 kg" for n in NUMBERS]),
        ([f"{n // 1000:03}-{n % 1000:03}" for n in NUMBERS], [f"{n:06}" for n in NUMBERS]),
        (NAMES, [name.upper() for name in NAMES]),
        (NAMES, [f"{name} (old)" for name in NAMES]),
    ],
    ids=["date order", "month names", "units", "grouping", "case", "suffix"],
)
def test_a_format_is_undone_for_values_never_seen_with_no_labels(right, wrong):
    clean = [[value] for value in right]
    assert share_repaired(clean, repair(clean, {(i, 0): wrong[i] for i in SOME})) >= 0.95


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("D'Kora", "D''Kora"), ("Bo & Ka", "Bo &amp; Ka"), ("Brûlé Ka", "BrÃ»lÃ© Ka")],
)
def test_an_escape_is_undone_though_no_known_value_has_the_character(right, wrong):
    clean = [[right], *([name] for name in NAMES)]
    assert share_repaired(clean, repair(clean, {(0, 0): wrong})) == 1


def test_a_few_labels_teach_a_rewrite_for_a_wholly_flagged_column():
    clean = [[f"{d.day}.{d.month:02}.{d.year}"] for d in DAYS]
    wrong = {(i, 0): d.strftime("%y-%m-%d") for i, d in enumerate(DAYS)}
    assert max(p.confidence for p in repair(clean, wrong).values()) == 0
    found = repair(clean, wrong, labelled=[(i, 0) for i in range(8)])
    assert share_repaired(clean, found) == 1
    assert all(p.reason.startswith("rewritten as in a label") for p in found.values())


def test_labels_teach_what_a_placeholder_stands_for():
    clean = [["-9" if i % 10 == 0 else str(i % 7)] for i in range(200)]
    wrong = {(i, 0): "none" for i in range(0, 200, 10)}
    assert share_repaired(clean, repair(clean, wrong, labelled=[(0, 0), (10, 0), (20, 0)])) == 1


def test_a_value_that_slid_into_its_neighbour_is_moved_back():
    codes = ["".join(random.Random(i % 30).choices("ABCDEFGH", k=2)) for i in range(300)]
    clean = [[name, code] for name, code in zip(words(30) * 5 + words(150, 3), codes, strict=True)]
    rows = range(0, 300, 7)
    wrong = {(i, 0): " ".join(clean[i]) for i in rows} | {(i, 1): "" for i in rows}
    assert share_repaired(clean, repair(clean, wrong)) >= 0.95


def test_a_typo_in_a_unique_value_is_respelled_but_never_called_sure():
    clean = [[f"{n} {['Harbour Road', 'Meadow Lane'][n % 2]}"] for n in NUMBERS]
    wrong = {(i, 0): clean[i][0].replace("a", "q", 1) for i in SOME}
    found = repair(clean, wrong)
    assert share_repaired(clean, found) == 1
    assert max(p.confidence for p in found.values()) < 0.9


@pytest.mark.parametrize("damage", [lambda v: v[:4], lambda v: v[1] + v[0] + v[2:]])
def test_the_dirty_value_is_evidence_unless_it_is_hidden(damage):
    clean = [[row[1]] for row in towns(300)]
    wrong = {(i, 0): damage(clean[i][0]) for i in range(0, 300, 13)}
    assert share_repaired(clean, repair(clean, wrong)) >= 0.9
    assert share_repaired(clean, repair(clean, wrong, hide_dirty_value=True)) == 0


def test_a_recurring_abbreviation_is_spelled_out():
    clean = [[f"{name} Boulevard"] for name in NAMES]
    wrong = {(i, 0): f"{NAMES[i]} Blvd" for i in SOME}
    assert share_repaired(clean, repair(clean, wrong)) >= 0.9


def test_a_falsely_flagged_cell_keeps_its_value():
    clean = towns()
    wrong = {(i, 1): clean[i][1] + "x" * (i % 5 > 0) for i in range(0, 240, 7)}
    assert share_repaired(clean, repair(clean, wrong)) == 1


def test_an_error_that_the_list_missed_elsewhere_does_not_excuse_a_flagged_one():
    right, stale = words(20, 1), words(20, 2)
    clean = [[f"k{i % 20}", (stale if i >= 300 else right)[i % 20]] for i in range(400)]
    assert share_repaired(clean, repair(clean, {(i, 1): stale[i % 20] for i in range(60)})) == 1


def test_filling_blanks_from_context_makes_no_rule_for_other_blanks():
    rng = random.Random(0)
    clean = [[f"k{i % 20}", "0" if i % 20 < 10 else str(rng.randrange(30))] for i in range(1000)]
    found = repair(clean, {(i, 1): "<NA>" for i in range(0, 1000, 7)})
    assert max(p.confidence for (i, _), p in found.items() if i % 20 >= 10) < 0.5


def test_a_dates_parts_stay_in_order_if_they_can_and_an_ambiguous_one_is_not_sure():
    clean = [[str(date(2025, 3, 1) + timedelta(i // 3))] for i in range(270)]
    clean[0] = ["2025-05-03"]
    assert repair(clean, {(0, 0): "2025/05/03"})[0, 0].value == "2025-05-03"
    assert repair(clean, {(0, 0): "05/03/2025"})[0, 0].confidence < 0.9


TEXT = st.text("aB09 -/.,'é\n%", max_size=12)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(TEXT, TEXT, TEXT)
def test_an_induced_rewrite_fits_its_pair_and_accepts_any_text(dirty, value, other):
    for rewrite in induce(dirty, value, None):
        assert rewrite(dirty) == value
        assert isinstance(rewrite(other), str | None)
