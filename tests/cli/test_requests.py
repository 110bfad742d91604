"""What commands send of flag probabilities and blanks, and show of column profiles."""

from functools import partial

import pytest

from lasrepair.cli import repair
from lasrepair.v1 import coordinator_pb2 as pb
from tests.client.canned import flags_in

LISTED = "row,column,probability\n150,city,0.25\n16,depot,\n"


@pytest.mark.parametrize("name", ["found.csv", "found.xlsx", "found.parquet", "found.jsonl"])
def test_what_detect_writes_goes_back_with_its_probabilities(with_canned, canned, name):
    canned.findings = [
        {"row": 16, "column": 1, "reason": "odd", "probability": 0.999999},
        {"row": 17, "column": 0, "reason": "odd", "probability": 0.57},
    ]
    with_canned(f"detect table.csv -o {name}")
    with_canned(f"repair table.csv --errors {name} -o out.csv")
    assert canned.flags == [(16, 1, 0.9999), (17, 0, 0.57)]


def test_the_probability_comes_after_the_released_columns(with_canned, canned):
    canned.findings = [{"row": 16, "column": 1, "reason": "odd", "probability": 0.5}]
    assert with_canned("detect table.csv").out.splitlines() == [
        "row,column,old,reason,probability",
        "16,city,Marsielle,odd,0.5",
    ]


@pytest.mark.parametrize("command", ["repair -o out.csv", "fit --name m", "suggest", "context"])
def test_every_job_sends_probabilities_and_fill_blanks(with_canned, canned, folder, command):
    (folder / "listed.csv").write_text(LISTED)
    with_canned(f"{command} table.csv --errors listed.csv")
    assert canned.flags == [(16, 0, 1), (150, 1, 0.25)]
    assert canned.header.settings == pb.Settings()
    with_canned(f"{command} table.csv --fill-blanks")
    assert canned.header.settings == pb.Settings(detection={"fill_blanks": True})


def test_so_does_each_batch_for_a_saved_model(with_canned, canned, folder, monkeypatch):
    (folder / "listed.csv").write_text(LISTED)
    monkeypatch.setattr(repair, "open_batches", partial(repair.open_batches, rows=100))
    with_canned("repair table.csv --errors listed.csv --model canned --fill-blanks -o out.csv")
    sent = canned.row_requests
    assert [flags_in(each.flagged) for each in sent] == [[(16, 0, 1)], [(50, 1, 0.25)]]
    assert all(each.fill_blanks and not each.HasField("min_confidence") for each in sent)


def test_a_bad_probability_gets_one_line_and_no_job(with_canned, canned, folder):
    (folder / "listed.csv").write_text(LISTED.replace("0.25", "25%"))
    assert with_canned("repair table.csv --errors listed.csv -o out.csv", status=1).err == (
        "Error: listed.csv: the line for row 150 of column 'city' has the probability '25%'; "
        "write a number from 0 to 1, or leave it blank\n"
    )
    assert canned.header is None


def test_context_says_what_each_column_was_taken_to_be(with_canned, canned):
    canned.summary = {"instruction": {"contexts": [{}, {}, {}]}}
    assert with_canned("context table.csv").out.splitlines()[::2] == ["depot", "city", "country"]
    code = {"kind": "code", "description": "3 digits\x1b[2J"}
    canned.summary["profiles"] = [code, {"kind": "text"}, {}]
    assert with_canned("context table.csv").out.splitlines()[::2] == [
        r"depot (code: 3 digits\x1b[2J)",
        "city (text)",
        "country",
    ]
