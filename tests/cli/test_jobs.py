import json

from tests.client.shipments import SMALL, SMALL_CLEAN, read

SUBMIT = "repair table.csv --errors errors.csv --no-wait"


def test_a_job_from_submit_to_delete(lasrepair, gated, folder, monkeypatch):
    monkeypatch.setenv("LASREPAIR_SERVER", gated.start().address)
    SMALL.to_csv("table.csv", index=False, sep=";")
    job = lasrepair(SUBMIT, "--request-id", "monday").out.strip()
    assert lasrepair(SUBMIT, "--request-id", "monday").out.strip() == job

    lasrepair("jobs cancel", job)
    assert "cancelled" in lasrepair("jobs watch", job, status=1).err
    gated.gates.open("train")
    lasrepair("jobs resume", job)
    lasrepair("jobs watch", job)
    _, line = lasrepair("jobs list").out.splitlines()
    assert line.split()[:3] + line.split()[-1:] == [job, "repair", "200", "succeeded"]

    lasrepair("jobs fetch -o plain.csv --changes changes.csv", job)
    assert read("plain.csv").equals(SMALL_CLEAN)
    assert len(read("changes.csv")) == 7
    lasrepair("jobs fetch --table table.csv -o kept.csv", job)
    assert (folder / "kept.csv").read_text() == SMALL_CLEAN.to_csv(index=False, sep=";")
    wrong = lasrepair("jobs fetch --table clean.csv -o wrong.csv", job, status=1)
    assert "not the table of job" in wrong.err

    lasrepair("jobs delete", job)
    assert json.loads(lasrepair("jobs list --json").out) == []
