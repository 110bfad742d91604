"""Made-up tables that each show one everyday trouble.

In expected.csv, a `must` cell has to be repaired to its value, and a `may` cell is repaired to it
or left alone. No other cell may change.
"""

import csv
from pathlib import Path

import pytest

CASES = Path(__file__).with_name("cases")


def lines(path):
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def written(lasrepair, table, *more):
    lasrepair("repair -o out.csv --changes changes.csv", table, *more)
    changes = lines("changes.csv")
    return {(c["row"], c["column"]): c["value"] for c in changes if c["status"] == "repaired"}


@pytest.mark.parametrize("listed", [False, True], ids=["no list", "listed"])
@pytest.mark.parametrize("case", sorted(path.name for path in CASES.iterdir()))
def test_a_case_gets_its_right_values_and_no_other_change(lasrepair, case, listed):
    expected = lines(CASES / case / "expected.csv")
    errors = ["--errors", CASES / case / "expected.csv"] * listed
    options = [word for file in CASES.glob(f"{case}/options") for word in file.read_text().split()]
    made = written(lasrepair, next(CASES.glob(f"{case}/table.*")), *errors, *options)
    for right_bytes in CASES.glob(f"{case}/right.csv"):
        assert Path("out.csv").read_bytes() == right_bytes.read_bytes()
    right = {(each["row"], each["column"]): each["value"] for each in expected}
    assert made.items() <= right.items()
    assert made.keys() >= {(e["row"], e["column"]) for e in expected if e["need"] == "must"}


def test_right_values_that_are_flagged_are_not_replaced_by_common_ones(lasrepair):
    table = CASES / "rare-but-right" / "table.csv"
    rare = {"Austria", "Niger", "Gambia", "Slovenia", "O-", "AB-", "Engineer III", "C#", "XXL"}
    cells = [(i, name) for i, row in enumerate(lines(table)) for name in row if row[name] in rare]
    Path("errors.csv").write_text("row,column\n" + "".join(f"{i},{name}\n" for i, name in cells))
    assert len(cells) == 10 and written(lasrepair, table, "--errors", "errors.csv") == {}


@pytest.mark.parametrize("case", ["rare-but-right", "mixed-dates", "error-cells"])
def test_what_detect_lists_is_repaired_as_carefully_as_with_no_list(lasrepair, case):
    table = CASES / case / "table.csv"
    lasrepair("detect -o found.csv", table)
    assert all(0.5 <= float(line["probability"]) < 1 for line in lines("found.csv"))
    assert written(lasrepair, table, "--errors", "found.csv") == written(lasrepair, table)


def test_an_explicit_min_confidence_holds_for_detected_cells_too(lasrepair):
    table = CASES / "mixed-dates" / "table.csv"
    assert written(lasrepair, table) and not written(lasrepair, table, "--min-confidence", "1")


def test_a_blank_gets_a_likely_guess_only_on_request(lasrepair):
    rows = [f"{i},{'' if i == 7 else 'damaged' if i % 9 == 0 else 'intact'}\n" for i in range(200)]
    Path("parcels.csv").write_text("parcel,state\n" + "".join(rows))
    assert written(lasrepair, "parcels.csv") == {}
    assert written(lasrepair, "parcels.csv", "--min-confidence", "0") == {}
    assert written(lasrepair, "parcels.csv", "--fill-blanks") == {("7", "state"): "intact"}


def test_context_shows_what_each_column_was_taken_to_be(lasrepair):
    table = CASES / "mixed-negatives" / "table.csv"
    for errors in [], ["--errors", table.with_name("expected.csv")]:
        shown = lasrepair("context", table, *errors).out
        assert "date (date: written like 2001-12-31)" in shown
        assert "amount (number: written like -1234.57)" in shown
        assert "entry (code: written like A9999)" in shown and "account (text)" in shown
