import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.coordinator.detection.detector import Detector
from lasrepair.coordinator.detection.findings import Findings
from lasrepair.v1.snapshot import Repairs
from lasrepair.v1.table import Cells, Table, texts
from tests.coordinator.detection.tables import NAMES, fit, found, orders, reasons, spoil

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("count", [0, 1, 5, 40, 600, 5000])
def test_a_clean_table_has_no_findings(count):
    assert found(orders(count)) == {}


@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        ("status", lambda v: "", "blank, where 99% of the column is filled"),
        ("price", lambda v: " N/A", "a placeholder"),
        ("price", lambda v: "-999", "decimals"),
        ("status", lambda v: v[:3] + v[4:], "close to"),
        ("status", lambda v: v[:4], "it is rare, and close to"),
        ("status", str.title, "it is rare, and close to"),
        ("item", lambda v: v[:-3] + "x" + v[-2:], "a rare word"),
        ("order", str.lower, "upper case"),
        ("item", lambda v: v + " ", "stray spaces"),
        ("item", lambda v: "O''" + v, "leftover escape"),
        ("item", lambda v: "Ã©" + v, "broken character"),
        ("day", lambda v: v.replace("-", "/"), "pattern, as in"),
        ("order", lambda v: v[:-1], "6 characters long"),
        ("price", lambda v: f"${v}", "not a plain number"),
        ("price", lambda v: v.replace(".", ""), "2 decimals"),
        ("region", lambda v: "North" if v != "North" else "South", "rows with this"),
    ],
)
def test_each_kind_of_error_is_found_alone_with_its_reason(name, change, reason):
    rows = orders()
    wrong = spoil(rows, name, change, [3, 200, 411])
    findings = found(rows)
    assert findings.keys() == wrong
    assert all(reason in text for text in findings.values())


def test_whole_numbers_have_no_needless_decimals_or_negative_placeholders():
    rows = [[str(i % 40)] for i in range(200)] + [["7.0"], ["-1"], ["7.5"]]
    assert found(rows, names=["n"]).keys() == {(200, "n"), (201, "n")}


def test_a_violations_reason_gives_true_counts():
    rows = [[f"k{i % 20}", f"{i % 5 * 7}"] for i in range(200)]
    rows[1][1] = "14"
    assert found(rows, names=["zip", "n"]) == {(1, "n"): '9 of 10 rows with this zip have "7"'}


def test_two_cells_that_only_contradict_each_other_are_both_flagged_as_a_toss_up():
    rows = [[f"k{i % 20}", f"{i % 20 * 7}"] for i in range(200)]
    rows[1][1] = "14"
    _, findings = fit(rows, names=["code", "n"])
    assert findings.cells.rows.tolist() == [1, 1]
    assert findings.probabilities.max() < 0.6


def test_a_wrong_key_is_blamed_and_not_what_depends_on_it():
    rows = orders()
    rows[7][2] = next(row[2] for row in rows if row[3] != rows[7][3])
    assert found(rows).keys() == {(7, "town")}


def test_a_dependency_on_two_columns_is_discovered():
    rng = random.Random(0)
    keys = [(rng.randrange(6), rng.randrange(6)) for _ in range(900)]
    rows = [[str(a), str(b), str((a + b) % 6)] for a, b in keys]
    rows = [[a, b, str(int(c) // 2)] for a, b, c in rows]
    rows[5][2] = str((int(rows[5][2]) + 1) % 3)
    assert found(rows, names=["a", "b", "c"]).keys() == {(5, "c")}


def test_a_partial_dependency_holds_even_where_errors_outvote_it():
    rng = random.Random(0)
    rows = [["0", rng.choice("NNNY")] for _ in range(3000)]
    rows += [[str(100 + i % 30), "Y"] for i in range(1500)]
    wrong = range(3000, 4400, 30)
    for i in wrong:
        rows[i][1] = "N"
    assert found(rows, names=["amount", "has"]).keys() == {(i, "has") for i in wrong}


def test_a_mere_tendency_is_no_dependency():
    rng = random.Random(0)
    leaning = [rng.betavariate(0.4, 0.4) for _ in range(150)]
    rows = [[f"k{i % 150}", "12" if rng.random() < leaning[i % 150] else "16"] for i in range(1500)]
    assert found(rows, names=["maker", "size"]) == {}


def test_a_value_stamped_on_unrelated_rows_is_found():
    rows = [[f"{10_000 + i % 400}", f"{i % 400 * 3}"] for i in range(1600)]
    for row in rows[:40]:
        row[0] = "99999"
    assert found(rows, names=["zip", "n"]).keys() == {(i, "zip") for i in range(40)}


def test_a_value_that_slid_into_its_neighbour_flags_both_cells():
    rows = orders()
    rows[9][2:4] = [f"{rows[9][2]} {rows[9][3]}", ""]
    assert found(rows).keys() == {(9, "town"), (9, "region")}


def test_blanks_that_another_column_explains_are_normal():
    rows = [["open", ""] if i % 10 == 0 else ["closed", str(i)] for i in range(300)]
    rows[1][1] = ""
    assert found(rows, names=["state", "days"]).keys() == {(1, "days")}


def test_rare_categories_and_names_are_not_errors():
    grades = ["A1", "A2", "B1", "B2"] * 100 + ["IF"] * 8
    rows = [[grade, "xy"[i > 3], ["Nan", "Ada", "None"][i % 3]] for i, grade in enumerate(grades)]
    assert found(rows, names=["grade", "fuel", "who"]) == {}


def test_spacers_totals_and_footnotes_are_left_alone():
    rows = [*orders(), [""] * 9, ["Total", *[""] * 5, "1338.00", "", ""], ["* a note", *[""] * 8]]
    assert found(rows) == {}


def test_new_rows_are_judged_alike_alone_or_together():
    detector, _ = fit(orders())
    new = orders(30, seed=1)
    wrong = spoil(new, "status", lambda v: v[1:], [2]) | spoil(new, "region", lambda v: "", [4])
    wrong |= spoil(new, "region", lambda v: "North" if v != "North" else "South", [6])
    together = reasons(detector.find(Table.from_rows(NAMES, new)))
    assert together.keys() == wrong
    for i, row in enumerate(new):
        alone = reasons(detector.find(Table.from_rows(NAMES, [row])))
        assert alone == {(0, name): text for (k, name), text in together.items() if k == i}


cells = st.sampled_from(["", " ", "N/A", "1", "-1", "1.50", "a", "Ab", "\x00", "é\n", "x" * 500])
tables = st.lists(st.lists(cells | st.text(max_size=4), min_size=3, max_size=3), max_size=12)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(tables, st.integers(1, 8), cells)
def test_any_table_gives_ordered_findings_with_reasons(rows, repeats, label):
    names, rows = ["a", "b", "c"], rows * repeats
    stated = [{"determinants": ["a"], "dependent": "b"}]
    detector, findings = fit(rows, {(0, "b"): label} if rows else {}, names, dependencies=stated)
    assert (np.diff(findings.cells.rows * 3 + findings.cells.columns) > 0).all()
    assert ((findings.probabilities >= 0.5) & (findings.probabilities <= 1)).all()
    assert all(reason and "\n" not in reason for reason in findings.reasons)
    table, loaded = Table.from_rows(names, rows), Detector.from_bytes(detector.to_bytes())
    assert reasons(loaded.find(table), names) == reasons(detector.find(table), names)


def test_doubt_about_a_flag_lowers_a_change_and_raises_keeping_the_value():
    table = Table.from_rows(["a"], [["x"]] * 4)
    findings = Findings(Cells.of([0, 1, 2], [0] * 3), np.full(3, 0.6), texts("rrr"))
    repairs = Repairs(Cells.of(range(4), [0] * 4), texts("yxxy"), np.array([0.9, 0.5, 0, 0.9]))
    assert findings.temper(table, repairs) == pytest.approx([0.54, 0.7, 0, 0.9])
