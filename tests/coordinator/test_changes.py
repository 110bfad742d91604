from benchmarks.harness.api import written
from benchmarks.harness.tables import influence, shops, snapshot
from lasrepair.v1 import coordinator_pb2 as pb

NAMES = ["k", "v"]
BY_KEY = {"instructor": influence(NAMES, {("k", "v")})}
VOTES = [["a", "x"]] * 4 + [["b", "x"], ["b", "x"], ["b", "x"], ["b", "y"]]


def outcomes(result):
    return [
        (
            c.row,
            c.old,
            c.value,
            round(c.confidence, 2),
            pb.ChangeStatus.Name(c.status)[14:],
            c.reason,
        )
        for c in result.changes
    ]


def test_each_flagged_cell_has_a_status_and_a_reason(api):
    table = snapshot(NAMES, [*VOTES, ["a", "!?"], ["a", "!x"], ["b", "!?"], ["c", "!?"]])
    job = api.submit(table, settings=BY_KEY | {"min_confidence": 0.8})
    result = api.result(job, include_table=True)
    assert outcomes(result) == [
        (8, "?", "x", 1, "REPAIRED", "voted"),
        (9, "x", "x", 1, "UNRESOLVED", "it looks right as it is; voted"),
        (10, "?", "x", 0.75, "UNRESOLVED", "confidence is below 0.8; voted"),
        (11, "?", "?", 0, "UNRESOLVED", "no repair was found; no row has this context"),
    ]
    assert result.rows == [*map(tuple, VOTES), ("a", "x"), ("a", "x"), ("b", "?"), ("c", "?")]


def test_min_confidence_zero_still_writes_nothing_where_there_is_no_prediction(api):
    table = snapshot(NAMES, [*VOTES, ["b", "!?"], ["c", "!?"]])
    assert written(api.run(table, settings=BY_KEY | {"min_confidence": 0}).changes) == {(8, 1): "x"}


def test_labels_are_final_and_teach_the_corrector(api):
    rows = [["a", "!?"], ["a", "!?"], ["b", "wrong"], ["c", "right"], ["d", "!right"]]
    labels = {(0, 1): "x", (2, 1): "y", (3, 1): "right", (4, 1): "right"}
    assert outcomes(api.run(snapshot(NAMES, rows, labels), settings=BY_KEY)) == [
        (0, "?", "x", 1, "LABELLED", "given as a label"),
        (1, "?", "x", 1, "REPAIRED", "voted"),
        (2, "wrong", "y", 1, "LABELLED", "given as a label"),
        (4, "right", "right", 1, "LABELLED", "given as a label"),
    ]


def test_a_repair_outside_the_allowed_values_is_not_written(api):
    detection = {"allowed_values": [{"column": "v", "values": ["y"]}]}
    table = snapshot(NAMES, [*VOTES, ["a", "!?"]])
    [change] = api.run(table, settings=BY_KEY | {"detection": detection}).changes
    assert change.status == pb.CHANGE_STATUS_UNRESOLVED and "do not allow" in change.reason


def test_awkward_text_survives(api):
    values = ["007", "NA", "1.10", " é\t{}\n", "\0", "", "表" * 100_000]
    rows = [[str(n), cell] for n, value in enumerate(values) for cell in (value, "!?")]
    result = api.result(api.submit(snapshot(NAMES, rows), settings=BY_KEY), include_table=True)
    assert [row[1] for row in result.rows] == [value for value in values for _ in range(2)]


def test_detected_cells_are_listed_repaired_and_say_why_they_were_flagged(api):
    table, truth = shops(600, error_rate=0.005, columns=(1, 2))
    unflagged = snapshot(table.table.names, table.table.to_rows())
    findings = api.run(unflagged, detect={}).findings
    assert {(each.row, each.column) for each in findings} == set(truth)

    changes = api.run(unflagged, detect_errors=True).changes
    assert written(changes) == truth
    for change, finding in zip(changes, findings, strict=True):
        assert change.reason == finding.reason
        assert 0.85 <= change.confidence <= finding.probability < 1


def test_detection_adds_to_the_cells_that_the_user_flagged(api):
    table, truth = shops(600, error_rate=0.005, columns=(1, 2))
    rows = [list(row) for row in table.table.to_rows()]
    rows[0][1] = "!" + rows[0][1]
    own, *found = api.run(snapshot(table.table.names, rows), detect_errors=True).changes
    assert (own.row, own.confidence, own.reason) == (0, 1, "it looks right as it is; voted")
    assert written(found) == truth


def test_suggest_lists_the_flagged_cells_of_its_rows_with_guesses(api, voting):
    table, truth = shops()
    result = api.run(table, suggest={"rows": 3})
    rows = set(result.summary.suggested_rows)
    assert len(rows) == 3 and len(voting.trainings) == 1
    guesses = {(change.row, change.column): change.value for change in result.changes}
    assert guesses == {cell: value for cell, value in truth.items() if cell[0] in rows}


def test_suggest_without_an_error_list_lists_whole_rows(api):
    table, _ = shops()
    unflagged = snapshot(table.table.names, table.table.to_rows())
    result = api.run(unflagged, suggest={"rows": 3}, detect_errors=True)
    cells = [(i, j) for i in sorted(result.summary.suggested_rows) for j in range(3)]
    assert len(cells) == 9 and [(c.row, c.column) for c in result.changes] == cells
