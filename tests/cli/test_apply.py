import subprocess
import sys

import pytest
from click.testing import CliRunner

from lasrepair.cli.apply import apply
from tests.files.editing import saved

TABLE = 'Towns\r\nid;town;price\r\n1;Kolm;1,5\r\n2;"a;b";2,5\r\n3;Bon;\r\n'.encode("utf-16")
CHANGES = (
    "row,column,old,value,confidence,status,reason\n"
    "0,town,Kolm,Köln,1,repaired,\n"
    "1,town,a;b,'=c,1,labelled,\n"
    '2,price,,"3,5",1,repaired,\n'
    "2,town,Bon,Bonn,0.2,unresolved,\n"
    "2,id,3,4,1,rejected,\n"
)
APPLIED = "Towns\r\nid;town;price\r\n1;Köln;1,5\r\n2;=c;2,5\r\n3;Bon;3,5\r\n".encode("utf-16")


def run(table, changes, *flags):
    listing = saved(table.parent, "changes.csv", changes)
    return CliRunner().invoke(apply, [str(table), "--changes", str(listing), *flags])


def test_undo_restores_the_original_byte_for_byte(tmp_path):
    table = saved(tmp_path, "t.csv", TABLE)
    assert run(table, CHANGES, "--in-place").stderr.endswith("Applied 3 changes.\n")
    assert table.read_bytes() == APPLIED
    assert run(table, CHANGES, "--undo", "-o", str(tmp_path / "back.csv")).exit_code == 0
    assert (tmp_path / "back.csv").read_bytes() == TABLE


def test_the_command_works_in_a_pipe(tmp_path):
    command = ["apply", "-", "--changes", saved(tmp_path, "c.csv", CHANGES)]
    done = subprocess.run(
        [sys.executable, "-m", "lasrepair.cli", *command], input=TABLE, capture_output=True
    )
    assert (done.returncode, done.stdout) == (0, APPLIED)


@pytest.mark.parametrize(
    ("data", "changes", "flags", "message"),
    [
        (APPLIED, CHANGES, [], "applied already"),
        (TABLE, CHANGES, ["--undo"], "not applied"),
        (TABLE, CHANGES.replace("Kolm", "Ulm"), [], "row 0 of column 'town' does not hold"),
        (APPLIED, CHANGES.replace("Köln", "Ulm"), ["--undo"], "row 0 of column 'town' does not"),
        (TABLE, CHANGES + "0,town,Kolm,Ulm,1,repaired,\n", [], "listed twice"),
        (TABLE, CHANGES.replace("rejected", "perhaps"), [], "'perhaps' is not a status"),
        (TABLE, "row,column,value\n0,town,Ulm\n", [], "no column 'old'"),
        (b'{"n": 1}\n', "row,column,old,value\n0,n,1,one\n", [], "holds numbers"),
    ],
)
def test_a_list_that_does_not_match_writes_nothing(tmp_path, data, changes, flags, message):
    table = saved(tmp_path, "table", data)
    assert message in str(run(table, changes, "--in-place", *flags).exception)
    assert table.read_bytes() == data


def test_undo_puts_text_back_among_numbers(tmp_path):
    table = saved(tmp_path, "t.jsonl", '{"n": 1}\n{"n": 2}\n')
    run(table, "row,column,old,value\n1,n,N/A,2\n", "--undo", "--in-place")
    assert table.read_text() == '{"n": 1}\n{"n": "N/A"}\n'
