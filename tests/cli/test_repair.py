import json
from functools import partial

import pytest

from lasrepair.cli import repair
from tests.client.shipments import SMALL, SMALL_CLEAN, SMALL_ERRORS, read

REPAIR = "repair table.csv --errors errors.csv"


def test_it_writes_the_table_the_changes_and_the_report(lasrepair, folder):
    done = lasrepair(f"{REPAIR} -o out.csv --changes changes.csv --report report.html")
    assert (folder / "out.csv").read_bytes() == (folder / "clean.csv").read_bytes()
    changes = read("changes.csv")
    assert ",".join(changes) == "row,column,old,value,confidence,status,reason"
    assert changes.iloc[0, :4].tolist() == ["16", "city", "Marsielle", "Marseille"]
    assert "Marsielle" in (folder / "report.html").read_text()
    assert done.out == ""
    said = done.err.splitlines()
    assert said[:2] == ["7 flagged cells in 200 rows: 7 repaired.", "Written:"]
    assert said[-1] == "Wrote out.csv, changes.csv, report.html."
    scores = lasrepair("evaluate --dirty table.csv --clean clean.csv --repaired out.csv --json")
    assert json.loads(scores.out).items() >= {"f1": 1, "edr": 1, "rdrr": 1, "damaged": 0}.items()


def test_in_place_replaces_the_table(lasrepair):
    lasrepair(f"{REPAIR} --in-place")
    assert read("table.csv").equals(SMALL_CLEAN)


def test_without_errors_it_detects_them_as_the_options_say(lasrepair):
    lasrepair("repair table.csv -o out.csv --protect country --dependency depot city")
    assert read("out.csv")["city"].equals(SMALL_CLEAN["city"])
    assert read("out.csv")["country"].equals(SMALL["country"])


def test_detect_lists_what_repair_takes(lasrepair):
    allowed = ",".join(sorted(set(SMALL_CLEAN["country"]) - {"Poland"}))
    lasrepair(
        "detect table.csv -o found.csv --null-marker Leipzig --allowed-values country", allowed
    )
    found = read("found.csv")
    assert {"Marsielle", "Poland", "Leipzig"} <= set(found["old"])
    assert all(found["reason"])
    done = lasrepair("repair table.csv --errors found.csv -o out.csv --variant base")
    assert done.err.startswith(f"{len(found)} flagged cells")


def test_suggest_lists_what_repair_takes_as_labels(lasrepair):
    lasrepair("suggest table.csv --errors errors.csv -n 2 -o ask.csv")
    asked = read("ask.csv")
    assert (",".join(asked), asked["row"].nunique()) == ("row,column,old,value", 2)
    asked.assign(value="checked").to_csv("ask.csv", index=False)
    done = lasrepair(f"{REPAIR} --labels ask.csv -o out.csv")
    assert (read("out.csv") == "checked").to_numpy().sum() == len(asked)
    assert f"{len(asked)} labelled" in done.err


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("repair none.csv -o out.csv", 1, "cannot read none.csv"),
        ("repair table.csv --errors column.csv -o out.csv", 1, "no column 'town'"),
        ("repair table.csv --errors row.csv -o out.csv", 1, "row 200"),
        ("repair table.csv --errors mask.csv -o out.csv", 1, "same shape"),
        (f"{REPAIR} -o out.csv --min-confidence 2", 1, "from 0 to 1"),
        (f"{REPAIR} -o out.csv --threshold nan", 1, "threshold"),
        (f"{REPAIR} -o out.csv --seed -1", 1, "seed cannot be -1"),
        (f"{REPAIR} -o out.csv --corrector oracle", 1, "oracle"),
        (f"{REPAIR} -o out.csv --protect town", 1, "town"),
        (f"{REPAIR} -o out.csv --variant best", 2, "--variant"),
        (f"{REPAIR} -o out.csv --server unix:none --patience-seconds 0", 1, "nothing listens"),
        (f"{REPAIR} -o out.csv --ca none.pem", 1, "none.pem"),
        (f"{REPAIR} -o out.csv --model none", 1, "none"),
        (f"{REPAIR} -o out.csv --model none --hops 1", 1, "hops is fixed"),
        (f"{REPAIR} -o out.csv --changes none/changes.csv", 1, "folder does not exist"),
        (f"{REPAIR} -o table.csv", 1, "--in-place"),
        (f"{REPAIR} --in-place --changes errors.csv", 1, "also an input"),
        (f"{REPAIR} --no-wait -o out.csv", 2, "do not go together"),
        (f"{REPAIR} --dry-run", 2, "--instructor llm"),
        (REPAIR, 2, "-o FILE"),
        ("repair - --errors - -o out.csv", 2, "only one file"),
        ("evaluate --dirty table.csv --clean row.csv --repaired table.csv", 1, "same shape"),
        ("models import none.model", 1, "cannot read none.model"),
        ("models import table.csv", 1, "model"),
        ("jobs watch none", 1, "job"),
        ("mend table.csv", 2, "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(lasrepair, folder, line, status, message):
    (folder / "column.csv").write_text("row,column\n0,town\n")
    (folder / "row.csv").write_text("row,column\n200,city\n")
    SMALL_ERRORS[:5].to_csv("mask.csv", index=False)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    (said,) = lasrepair(line, status=status).err.splitlines()
    assert message in said
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_saved_model_repairs_a_file_in_batches_as_it_does_whole(lasrepair, folder, monkeypatch):
    assert lasrepair("fit table.csv --errors errors.csv --name depots").out == "depots:1\n"
    lasrepair("models export depots -o depots.model")
    assert lasrepair("models import depots.model").out == "depots:2\n"
    lasrepair("models delete depots:1")
    listed = json.loads(lasrepair("models list --json").out)
    assert [model["version"] for model in listed if model["name"] == "depots"] == [2]
    assert "depots:2" in lasrepair("models list").out

    SMALL[["country", "city", "depot"]].to_csv("table.csv", index=False)
    (folder / "labels.csv").write_text("row,column,value\n199,city,Basel\n3,city,Graz\n")
    streamed = f"{REPAIR} --labels labels.csv --model depots"
    lasrepair(f"{streamed} -o whole.csv --changes whole-changes.csv")
    monkeypatch.setattr(repair, "open_batches", partial(repair.open_batches, rows=30))
    done = lasrepair(f"{streamed} -o out.csv --changes changes.csv --report report.html")
    assert done.err.startswith("9 flagged cells in 200 rows: 7 repaired, 2 labelled.")
    assert read("out.csv").equals(read("whole.csv"))
    assert read("changes.csv").equals(read("whole-changes.csv"))
    assert read("out.csv")["city"][[3, 16, 199]].tolist() == ["Graz", "Marseille", "Basel"]
    assert '"rows":[3,16,' in (folder / "report.html").read_text()

    (folder / "labels.csv").write_text("row,column,value\n200,city,Basel\n")
    assert "row 200" in lasrepair(f"{streamed} -o late.csv", status=1).err
    assert not (folder / "late.csv").exists()
