import random

import numpy as np
import pytest

from lasrepair.coordinator.screening import error_rates
from lasrepair.corrector.screen.dependency import Dependency, KeyGroups
from lasrepair.corrector.screen.discovery import Key
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Table
from tests.corrector.screen.tables import (
    NAMES,
    by_cell,
    fit,
    found,
    orders,
    originals,
    repaired,
    spoil,
    sure,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SOME = 3, 200, 411


def other_region(value):
    return "North" if value != "North" else "South"


def with_everyday_slips(rows):
    """A table with one slip is likelier to have another."""
    wrong = spoil(rows, "status", lambda v: v[:3] + v[4:], range(10, 600, 90))
    return wrong | spoil(rows, "town", lambda v: v + " ", range(20, 600, 90))


@pytest.mark.parametrize("count", [0, 1, 5, 40, 600, 5000])
def test_a_clean_table_has_no_findings(count):
    assert found(orders(count)) == {}


@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        ("status", lambda v: v[:3] + v[4:], "looks like a typo of"),
        ("status", str.title, "in another case"),
        ("item", lambda v: v[:-3] + "x" + v[-2:], "a misspelling of"),
        ("item", lambda v: v + " ", "stray or invisible spaces"),
        ("day", lambda v: v.replace("-", "/"), "written in another way"),
        ("price", lambda v: f"${v}", "its unit"),
        ("price", lambda v: v.replace(".", ","), "written in another way"),
        ("region", lambda v: "", "rows with this"),
        ("region", lambda v: "#REF!", "rows with this"),
        ("region", other_region, "rows with this"),
    ],
)
def test_each_type_of_error_is_repaired_with_its_reason(name, change, reason):
    rows = orders()
    wrong = spoil(rows, name, change, SOME)
    wrong_too = with_everyday_slips(rows)
    _, suspects = fit(rows)
    assert sure(suspects) == originals(wrong | wrong_too, orders())
    assert all(reason in by_cell(suspects, "reasons")[cell] for cell in wrong)


def test_a_wrong_key_is_blamed_and_not_what_depends_on_it():
    rows = orders()
    rows[7][2] = next(row[2] for row in rows if row[3] != rows[7][3])
    assert found(rows).keys() == {(7, "town")}


def test_of_two_cells_that_only_contradict_each_other_neither_is_overwritten():
    rows = [[f"k{i % 20}", f"{i % 20 * 7}"] for i in range(200)]
    rows[1][1] = "14"
    assert repaired(rows, names=["code", "n"]) == {}


def test_a_reason_counts_every_row_as_it_was_uploaded():
    rows = orders()
    for i in [i for i, row in enumerate(rows) if row[1] == "D100"][:3]:
        rows[i][2] = ["", "Aldmor", "N/A"][i % 3]
    size = sum(row[1] == "D100" for row in rows)
    reasons = [reason for reason in found(rows).values() if "depot" in reason]
    assert len(reasons) == 3 and all(
        f'{size - 3} of {size} rows with this depot have "Aldmoor"' in r for r in reasons
    )


def test_a_key_of_two_columns_fills_a_blank():
    rng = random.Random(0)
    keys = [(rng.randrange(6), rng.randrange(6)) for _ in range(900)]
    rows = [[f"a{a}", f"b{b}", f"{(a + b) % 6 * 11}"] for a, b in keys]
    right, rows[5][2] = rows[5][2], ""
    assert repaired(rows, names=list("abc")) == {(5, "c"): right}


def test_a_formula_and_a_derivation_fill_a_blank():
    rng, names = random.Random(0), ["count", "price", "total", "code"]
    pairs = [(rng.randint(1, 40), rng.randint(100, 9000)) for _ in range(200)]
    clean = [
        [str(n), f"{c / 100:.2f}", f"{n * c / 100:.2f}", f"P{c / 100:.2f}/x"] for n, c in pairs
    ]
    rows = [list(row) for row in clean]
    rows[4][2], rows[9][3] = "#VALUE!", ""
    assert repaired(rows, names=names) == {(4, "total"): clean[4][2], (9, "code"): clean[9][3]}


def test_the_gaps_of_a_column_that_copies_another_are_not_filled():
    rows = [[f"{i * 7.3:.1f}"] * 2 for i in range(200)]
    for row in rows[::10]:
        row[1] = ""
    assert repaired(rows, names=["estimate", "measured"]) == {}


def test_a_blank_that_nothing_settles_is_not_filled_nor_left_to_a_corrector():
    rows = orders()
    spoil(rows, "status", lambda v: "N/A", SOME)
    with_everyday_slips(rows)
    _, suspects = fit(rows)
    blanks = suspects[np.isin(suspects.rows, SOME) & (suspects.columns == NAMES.index("status"))]
    assert len(blanks) == 3 and not blanks.confidences.any() and not blanks.open_shares.any()
    assert set(blanks.reasons) == {"it is a placeholder, where 597 of 600 rows have a value"}


@pytest.mark.parametrize(("repeats", "is_settled"), [(1, False), (20, True)])
def test_a_key_that_may_be_lucky_settles_no_blank(repeats, is_settled):
    """In 100 rows the commonest value misses 12 and the key 2, which could be chance."""
    values = np.tile(np.repeat(np.arange(10) == 0, 10).astype(int), repeats)
    values[10::100] = values[20::100] = 1
    ids = [np.arange(len(values)) // 10, values]
    ids[1][30::100] = -1
    dependency = Dependency(KeyGroups.of(Key((0,)), ids), 1, ids, np.ones(len(values)))
    assert dependency.holds and dependency.fills == is_settled


def test_a_value_is_never_replaced_by_a_placeholder():
    rows = [[f"k{i % 20}", ["N/A", "unknown", "Bergen", "Oslo"][i % 4]] for i in range(400)]
    rows[0][1] = rows[1][1] = "Oslo"
    _, suspects = fit(
        rows, names=["key", "town"], dependencies=[{"determinants": ["key"], "dependent": "town"}]
    )
    assert not {"N/A", "unknown"} & set(suspects.values[suspects.confidences > 0])


def test_a_mere_tendency_is_no_dependency():
    rng = random.Random(0)
    booked = rng.choices("ABCDEFG", [30, 3, 3, 10, 5, 3, 2], k=2000)
    rows = [[room, room if rng.random() < 0.9 else rng.choice("ABCDEFG")] for room in booked]
    assert repaired(rows, names=["booked", "given"]) == {}


def test_rare_categories_lists_and_names_are_right_even_in_a_table_with_slips():
    rows = orders()
    wrong = with_everyday_slips(rows)
    rare = ["not delivered", "undelivered", "delivered,returned", "returned?", "NA", "None"]
    for i, value in enumerate(rare):
        rows[i][4] = value
    assert repaired(rows) == originals(wrong, orders())


def test_a_word_that_the_row_repeats_is_no_typo():
    rows = [["al", f"al_{row[2].lower()}", row[4]] for row in orders()]
    rows[5][:2] = "ak", rows[5][1].replace("al_", "ak_")
    assert repaired(rows, names=["state", "code", "status"]) == {}


def written(name, usual, odd):
    """What is written over two odd cells of a column of usual ones."""
    rng = random.Random(0)
    rows = [[str(i), odd if i in (7, 300) else rng.choice(usual)] for i in range(600)]
    return set(repaired(rows, names=["id", name]).values())


NUMBERS = [str(n) for n in range(1, 40)]


@pytest.mark.parametrize(
    ("usual", "marked"),
    [
        (["0"] * 150 + [f"0.{n}" for n in range(11, 60)], "T"),
        (NUMBERS, "12a"),
        (NUMBERS, "B12"),
        (["1.0", "1.1", "1.2", "2.0", "2.1"], "2.0b"),
        ([f"AB-{n}" for n in range(100, 116)], "AB-105X"),
    ],
)
def test_a_lone_character_or_a_letter_beside_a_number_is_no_typo(usual, marked):
    assert written("value", usual, marked) == set()


@pytest.mark.parametrize(
    ("usual", "odd", "expected"),
    [
        (["mW", "kW", "W"], "MW", set()),
        (["MB", "GB", "TB"], "Mb", set()),
        ([f"{n} mW" for n in NUMBERS], "12 MW", set()),
        ([f"{n} MWh" for n in NUMBERS], "12mWh", set()),
        ([f"{n} Gbps" for n in NUMBERS], "12 GBps", set()),
        ([f"{n} kW" for n in NUMBERS], "12 KW", {"12 kW"}),
        ([f"{n} ml" for n in NUMBERS], "12 millilitres", {"12 ml"}),
        ([f"{n} kB" for n in NUMBERS], "12 KB", {"12 kB"}),
        ([f"{n} mg" for n in NUMBERS], "12 MG", {"12 mg"}),
        ([f"{n} MW" for n in NUMBERS], "12 megawatts", {"12 MW"}),
    ],
)
def test_a_units_case_is_mended_only_where_it_names_no_other_unit(usual, odd, expected):
    assert written("value", usual, odd) == expected


@pytest.mark.parametrize(
    ("name", "odd", "expected"),
    [
        ("age", "16 months", set()),
        ("age", "16 weeks ", set()),
        ("house", "16 A", set()),
        ("Age (months)", "16 months", {"16"}),
        ("weight_kg", "16 kilograms", {"16"}),
        ("weight_kg", "16 lb", set()),
    ],
)
def test_a_measure_among_bare_numbers_loses_its_unit_only_to_the_columns_name(name, odd, expected):
    assert written(name, NUMBERS, odd) == expected


@pytest.mark.parametrize(
    ("name", "odd", "expected"),
    [
        ("price_usd", "€16", set()),
        ("Price (£)", "16 EUR", set()),
        ("price_usd", "$16", {"16"}),
        ("price", "$16", {"16"}),
    ],
)
def test_a_currency_that_the_columns_name_contradicts_is_not_dropped(name, odd, expected):
    assert written(name, NUMBERS, odd) == expected


@pytest.mark.parametrize(
    ("usual", "rare", "slip"),
    [
        ("Hamburg", "Harburg", "Hambrug"),
        ("Miller", "Millar", "Mliler"),
        ("SCHMIDT", "SCHMITT", "SCHMDIT"),
        ("Anna Thomson", "Anna Thomsen", "Anna Thomosn"),
    ],
)
def test_a_rare_name_is_not_respelt_as_a_common_one_but_a_slip_is(usual, rare, slip):
    names = [usual, "Martinez", "Cologne", "Peterson"]
    assert written("name", names, rare) == set()
    assert written("name", names, slip) == {usual}


@pytest.mark.parametrize(
    ("usual", "odd", "right"),
    [
        (["Yes", "No"], "False", "No"),
        (["TRUE", "FALSE"], "FALE", "FALSE"),
        (["Anne Honoré", "Chloé Martin", "René Petit"], "Anne Honor√©", "Anne Honoré"),
        ([f"{day} January 2020" for day in range(1, 29)], "3 Januar 2020", "3 January 2020"),
    ],
)
def test_a_capitalised_answer_month_or_garbling_is_not_taken_for_a_rare_name(usual, odd, right):
    assert written("value", usual, odd) == {right}


@pytest.mark.parametrize("mark", ["*", "?", " †", "[1]", "²"])
def test_a_number_with_a_footnote_is_never_surely_wrong(mark):
    rows = orders()
    noted = spoil(rows, "price", lambda v: v + mark, SOME)
    doubts = by_cell(fit(rows)[1], "probabilities", NAMES)
    assert noted <= doubts.keys()
    assert max(doubts[cell] for cell in noted) <= 0.5


@pytest.mark.parametrize(
    ("usual", "foreign", "slip"),
    [
        ("Helicopters", "Helicopteros", "Helicoptrs"),
        ("Corporation", "Corporacion", "Corporatoin"),
        ("University", "Università", "Univresity"),
    ],
)
def test_a_word_of_another_language_is_no_misspelling_even_without_its_accents(
    usual, foreign, slip
):
    makers = [row[7].split()[0] for row in orders()]
    rows = [[f"{maker} {usual}"] for maker in makers]
    rows[3], rows[9] = [f"{makers[3]} {foreign}"], [f"{makers[9]} {slip}"]
    suspects = fit(rows, names=["name"])[1]
    proposed = by_cell(suspects[suspects.confidences > 0], "values", ["name"])
    assert proposed == {(9, "name"): f"{makers[9]} {usual}"}


def test_a_value_that_slid_into_its_neighbour_is_moved_back():
    rows = orders()
    for i in range(9, 600, 60):
        rows[i][2:4] = [f"{rows[i][2]} {rows[i][3]}", ""]
    wrong = {(i, name) for i in range(9, 600, 60) for name in ("town", "region")}
    assert repaired(rows) == originals(wrong, orders())


def test_half_of_a_shift_is_not_written_without_the_other():
    rows = orders()
    for i in range(9, 600, 60):
        rows[i][2:4] = [f"{rows[i][2]} {rows[i][3]}", ""]
    assert repaired(rows, protected_columns=["town"]) == {}


def test_a_lost_sign_is_suggested_but_not_written():
    rows = orders()
    with_everyday_slips(rows)
    spoil(rows, "price", lambda v: f"-{v}", [3])
    _, suspects = fit(rows)
    assert by_cell(suspects, "values")[3, "price"] == orders()[3][6] and (3, "price") not in sure(
        suspects
    )


def test_blanks_that_another_column_explains_are_not_filled_even_on_request():
    rows = [["open", ""] if i % 10 == 0 else ["closed", str(i)] for i in range(300)]
    rows[1][1] = ""
    assert found(rows, names=["state", "days"], fill_blanks=True).keys() == {(1, "days")}


@pytest.mark.parametrize("label", ["Total", "Grand total:", "North subtotal", "Summe", "合計"])
def test_spacers_totals_notes_and_repeated_headers_are_left_alone(label):
    total = ["A1", "D100", "", label, "", "2024-01-01", "1,338.00", "", ""]
    rows = [*orders(), [""] * 9, total, ["* a note", *[""] * 8], NAMES]
    assert found(rows, fill_blanks=True) == {}


def test_new_rows_are_judged_alike_alone_or_together():
    with_everyday_slips(fitted := orders())
    screen, new = fit(fitted)[0], orders(30, seed=1)
    wrong = spoil(new, "status", lambda v: v[:4] + v[5:], [2]) | spoil(
        new, "region", lambda v: "", [4]
    )
    together = screen.new_rows(Snapshot(Table.from_rows(NAMES, new)))
    assert sure(together) == originals(wrong, orders(30, seed=1))
    for i, row in enumerate(new):
        alone = screen.new_rows(Snapshot(Table.from_rows(NAMES, [row])))
        assert alone.confidences.tolist() == together.confidences[together.rows == i].tolist()


def test_the_loop_finds_how_dirty_a_column_is_and_that_makes_the_same_evidence_surer():
    alone, among_others = orders(), orders()
    spoil(alone, "order", str.lower, [3])
    spoil(among_others, "order", str.lower, [3, *range(13, 600, 20)])
    first, second = (fit(rows)[1] for rows in (alone, among_others))
    assert by_cell(first, "confidences")[3, "order"] < by_cell(second, "confidences")[3, "order"]
    rates = {(NAMES[r.column], r.error_type): r.rate for r in error_rates(second, 600)}
    assert rates["order", "case"] == pytest.approx(0.05, abs=0.01)
