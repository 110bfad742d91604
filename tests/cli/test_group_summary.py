from functools import partial

from lasrepair.cli import repair
from lasrepair.cli.group_summary import say_groups
from lasrepair.report.grouping import Grouping
from lasrepair.v1 import coordinator_pb2 as pb
from tests.report.grouping.listing import listed

TYPO = {"row": 16, "column": 1, "old": "Marsielle", "value": "Marseille"}


def said(lines, capsys):
    (document, changes), grouping = listed(lines), Grouping()
    grouping.add(document, changes)
    say_groups(grouping.groups(), document.table.names)
    out, err = capsys.readouterr()
    assert out == ""
    return err.splitlines()


def test_what_was_written_stands_apart_from_what_was_not(capsys):
    lines = [("status", "A", "B")] * 54
    lines += [("day", f"{day}/01/2020", f"2020-01-{day:02}") for day in range(1, 32)]
    lines += [("town", "", name, "unresolved") for name in ("Ulm", "Bonn")]
    lines += [("town", "?", "?", "unresolved"), ("town", "Kiel", "Kiel", "labelled")]
    assert said(lines, capsys) == [
        "Written:",
        '  54 cells of status: "A" to "B"',
        '  31 cells of day: date in another layout, such as "1/01/2020" to "2020-01-01"',
        "Suggested, not written:",
        '  2 cells of town: blank filled, such as "Ulm"',
        "Flagged, with no suggestion:",
        '  1 cell of town: "?"',
    ]


def test_only_the_largest_groups_are_shown(capsys):
    lines = said([(f"c{n}", "", "x") for n in range(1, 21) for _ in range(n)], capsys)
    assert lines[1] == '  20 cells of c20: blank to "x"'
    assert lines[6:] == ["  and 15 more groups, of 120 cells"]


def test_a_cell_or_a_name_cannot_drive_or_flood_the_terminal(capsys):
    (_, line) = said([("\x1b[2J" + "n" * 900, "\x07\n" + "a" * 900, "\u202eb")], capsys)
    assert line.isprintable()
    assert len(line) < 120


def test_a_job_and_its_fetch_give_the_same_groups(with_canned, canned):
    canned.changes = [TYPO | {"status": pb.CHANGE_STATUS_UNRESOLVED}]
    lines = ["Suggested, not written:", '  1 cell of city: "Marsielle" to "Marseille"']
    for command in ("repair table.csv", "jobs fetch j --table table.csv"):
        assert with_canned(f"{command} -o out.csv").err.splitlines()[1:3] == lines


def test_a_stream_is_grouped_across_its_batches(with_canned, canned, monkeypatch):
    canned.changes = [TYPO | {"status": pb.CHANGE_STATUS_REPAIRED}]
    monkeypatch.setattr(repair, "open_batches", partial(repair.open_batches, rows=50))
    done = with_canned("repair table.csv --model canned -o out.csv --report report.html")
    assert '  4 cells of city: "Marsielle" to "Marseille"' in done.err.splitlines()
