import random

from tests.corrector.screen.tables import found, orders, originals, repaired, spoil, whole_rows


def test_labels_reveal_a_column_that_is_wrong_in_every_row():
    rows = orders()
    wrong = spoil(rows, "price", lambda v: f"{v} EUR", range(600))
    assert found(rows) == {}
    assert found(rows, whole_rows(orders(), [1, 2])).keys() == wrong


def test_labels_reveal_reordered_parts():
    rows = orders()
    wrong = spoil(rows, "day", lambda v: "-".join(v.split("-")[::-1]), range(600))
    assert found(rows, whole_rows(orders(), range(4))).keys() == wrong


def test_a_label_makes_its_type_of_error_surer():
    rows = orders()
    wrong = spoil(rows, "item", str.upper, range(10))
    assert repaired(rows, whole_rows(orders(), [0, 1])) == originals(wrong, orders())


def test_labels_show_that_blanks_are_right():
    rows = orders()
    blanks = spoil(rows, "region", lambda v: "", range(12))
    assert found(rows).keys() == blanks
    assert found(rows, whole_rows(rows, range(6))) == {}


def test_labels_show_that_a_common_placeholder_is_wrong():
    rows = orders()
    wrong = spoil(rows, "price", lambda v: "N/A", range(270))
    assert found(rows) == {}
    assert found(rows, {(i, "price"): "" for i in range(3)}).keys() == wrong


def test_a_label_clears_its_value_everywhere():
    rows = orders()
    wrong = spoil(rows, "status", lambda v: "retruned", [1, 2, 3])
    assert found(rows).keys() == wrong
    assert found(rows, {(1, "status"): "retruned"}) == {}


def test_one_corrected_cell_does_not_condemn_its_valid_value():
    rows = orders()
    other = "returned" if rows[0][4] != "returned" else "in transit"
    assert found(rows, {(0, "status"): other}) == {(0, "status"): "its label differs"}


def test_a_label_that_keeps_an_exception_does_not_condemn_its_group():
    rows = orders()
    spoil(rows, "region", lambda v: "North" if v != "North" else "South", [3])
    assert found(rows, whole_rows(rows, [3])) == {}


def test_labels_show_which_sources_to_believe_even_when_they_are_outvoted():
    rng, names = random.Random(0), ["source", "ship", "tons"]
    rows, clean = [], []
    for ship in range(60):
        truth, rumour = map(str, rng.sample(range(100, 999), 2))
        for source in range(10):
            clean.append([f"s{source}", f"ship {ship}", truth])
            rows.append([*clean[-1][:2], truth if source < 4 else rumour])
    assert found(rows, names=names) == {}
    findings = found(rows, whole_rows(clean, range(9, 120, 11), names), names)
    assert findings.keys() == {(i, "tons") for i in range(600) if i % 10 >= 4}


def test_one_value_that_is_labelled_twice_teaches_nothing_about_others():
    rows = orders()
    for i, row in enumerate(rows):
        row[7] = "Ana DeLuca Reis" if i < 3 else row[7].replace(" ", " Old ")
    labels = {(i, "item"): "Ana deLuca Reis" for i in range(2)}
    assert found(rows, labels).keys() <= {(i, "item") for i in range(3)}
