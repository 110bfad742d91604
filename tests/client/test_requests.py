"""What the SDK sends of flag probabilities and blanks, and what it makes of the answers."""

from decimal import Decimal

import pandas as pd
import pytest

from lasrepair.client import Client, InputError, models
from lasrepair.v1 import coordinator_pb2 as pb
from tests.client.canned import flags_in

FRAME = pd.DataFrame({"a": [*"wxyz"], "b": [*"1234"]})
ERRORS = pd.DataFrame({"row": [3, 0, 3], "column": [*"bab"], "probability": [0.25, None, 0.75]})


@pytest.fixture
def client(canned):
    with Client(canned.address) as client:
        yield client


@pytest.mark.parametrize("method", ["repair", "submit", "suggest", "influence", "fit"])
def test_every_job_sends_the_probabilities(client, canned, method):
    getattr(client, method)(FRAME, errors=ERRORS, **({"name": "m"} if method == "fit" else {}))
    assert canned.flags == [(0, 0, 1), (3, 1, 0.75)]


@pytest.mark.parametrize("errors", [[(0, "a")], ERRORS[1:2], FRAME == "w"])
def test_sure_flags_are_sent_without_any(client, canned, errors):
    client.repair(FRAME, errors=errors)
    assert canned.flags == [(0, 0, None)]


@pytest.mark.parametrize(
    ("given", "sent"),
    [("0,5", 0.5), (Decimal("0.5"), 0.5), (0, 0), ("", None), ("NaN", None), (pd.NA, None)],
)
def test_a_probability_may_be_of_any_type(client, canned, given, sent):
    client.repair(FRAME, errors=ERRORS[:1].assign(probability=[given]))
    assert canned.flags == [(3, 1, sent)]


@pytest.mark.parametrize("given", [1.5, -0.1, float("inf"), "high", True])
def test_anything_else_is_refused(client, given):
    with pytest.raises(InputError, match=f"errors: .* row 0 of column 'a' .* '{given}'"):
        client.repair(FRAME, errors=ERRORS.assign(probability=[0.5, given, 0.5]))


def test_each_call_to_a_saved_model_gets_the_probabilities_of_its_rows(client, canned, monkeypatch):
    monkeypatch.setattr(models, "_MOST_ROWS_IN_A_CALL", 3)
    client.repair(FRAME, errors=ERRORS, model="canned")
    assert [flags_in(each.flagged) for each in canned.row_requests] == [[(0, 0, 1)], [(1, 1, 0.75)]]


def test_what_detect_gives_goes_back_with_its_probabilities(client, canned):
    canned.findings = [{"row": 2, "column": 1, "reason": "odd", "probability": 0.625}]
    found = client.detect(FRAME)
    assert ",".join(found) == "row,column,old,reason,probability"
    client.repair(FRAME, errors=found)
    assert canned.flags == [(2, 1, 0.625)]


def test_fill_blanks_is_sent_and_leaves_min_confidence_unset(client, canned):
    client.repair(FRAME, fill_blanks=True)
    assert canned.header.settings == pb.Settings(detection={"fill_blanks": True})
    for settings in ({}, {"fill_blanks": True}, {"min_confidence": 0}):
        client.repair(FRAME, model="canned", **settings)
    sent = [(each.fill_blanks, each.HasField("min_confidence")) for each in canned.row_requests]
    assert sent == [(False, False), (True, False), (False, True)]
    with pytest.raises(InputError, match="fill_blanks cannot be 'no'"):
        client.repair(FRAME, model="canned", fill_blanks="no")


def test_a_result_needs_no_instruction_and_no_iterations(client, canned, tmp_path):
    canned.summary = {"screenings": [{"changed_cells": 1}]}
    canned.changes = [{"old": "w", "value": "v", "status": pb.CHANGE_STATUS_REPAIRED}]
    result = client.repair(FRAME)
    result.write_report(tmp_path / "report.html")
    assert (result.table["a"][0], result.notes) == ("v", ())
    assert "1 repaired" in result._repr_html_()
    assert '"screenings":[[1,' in (tmp_path / "report.html").read_text()
