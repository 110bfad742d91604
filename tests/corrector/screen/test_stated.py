import pytest

from lasrepair.serving.errors import InvalidInputError
from lasrepair.serving.rules import Rules
from lasrepair.v1.detection_pb2 import DetectionSettings
from lasrepair.v1.table import Cells, texts
from tests.corrector.screen.tables import NAMES, found, orders, spoil


def test_a_protected_column_is_never_flagged():
    rows = orders()
    protected = spoil(rows, "town", lambda v: v + " ", [1])
    wrong = spoil(rows, "status", lambda v: v + " ", [1])
    assert found(rows).keys() == wrong | protected
    assert found(rows, protected_columns=["town"]).keys() == wrong


def test_a_null_marker_is_flagged_however_common():
    rows = orders()
    wrong = spoil(rows, "status", lambda v: "Pending ", range(400))
    assert found(rows) == {}
    assert found(rows, null_markers=["PENDING"]).keys() == wrong


def test_allowed_values_both_flag_and_clear():
    rows = orders()
    spoil(rows, "status", lambda v: "returnee", [1])
    allowed = [{"column": "status", "values": ["delivered", "returned", "returnee"]}]
    outside = {(i, "status") for i, row in enumerate(rows) if row[4] == "in transit"}
    assert found(rows, allowed_values=allowed).keys() == outside


def test_a_stated_dependency_needs_no_support_from_the_table():
    rows = [list(row) for row in ("ap1", "ap1", "ap2", "aq3", "bp4", "bp5")]
    stated = [{"determinants": ["x", "y"], "dependent": "z"}]
    assert found(rows, names=list("xyz")) == {}
    assert found(rows, names=list("xyz"), dependencies=stated) == {
        (2, "z"): '2 of 3 rows with this x and y have "1"',
        (4, "z"): "the rows with this x and y disagree",
        (5, "z"): "the rows with this x and y disagree",
    }


def test_a_tie_under_a_stated_dependency_flags_both_sides():
    rows = [list(row) for row in ("a1", "a2", "b1", "b1", "c2", "c2")]
    stated = [{"determinants": ["x"], "dependent": "z"}]
    assert found(rows, names=list("xz"), dependencies=stated).keys() == {(0, "z"), (1, "z")}


def test_repairs_are_forbidden_outside_the_allowed_values_and_in_protected_columns():
    allowed = [{"column": "town", "values": ["Aldmoor"]}]
    rules = Rules.of(DetectionSettings(protected_columns=["order"], allowed_values=allowed), NAMES)
    values = texts(["A1", "D1", "Aldmoor", "aldmoor"])
    assert rules.forbids(Cells.of([0] * 4, [0, 1, 2, 2]), values).tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"protected_columns": ["age"]}, "'age', but the table has no such column"),
        ({"dependencies": [{"determinants": ["age"], "dependent": "town"}]}, "'age'"),
        ({"dependencies": [{"determinants": ["town"], "dependent": "town"}]}, "other columns"),
        ({"dependencies": [{"dependent": "town"}]}, "other columns"),
        ({"allowed_values": [{"column": "age", "values": ["1"]}]}, "'age'"),
        ({"allowed_values": [{"column": "town"}]}, "no value is allowed"),
    ],
)
def test_a_rule_that_cannot_hold_is_refused(settings, message):
    with pytest.raises(InvalidInputError, match=message):
        Rules.of(DetectionSettings(**settings), NAMES)
