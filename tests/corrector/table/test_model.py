import json
import random
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import generated
from lasrepair.corrector.table.context.keys import Key
from lasrepair.corrector.table.corrector import TableCorrector
from lasrepair.corrector.table.errors.pairs import Channel
from lasrepair.serving.errors import PreconditionError
from lasrepair.v1.snapshot import Repairs
from lasrepair.v1.table import texts
from tests.corrector.table.tables import predict, repair, snapshot_of, towns, train

VERSION_1 = Path(__file__).parent / "version_1"


def varied_snapshot(rows=300):
    _, dirty, clean = generated.staff(random.Random(0))
    cells = ((i, j) for i in range(rows) for j in range(len(clean[0])))
    wrong = {(i, j): dirty[i][j] for i, j in cells if dirty[i][j] != clean[i][j]}
    clean = [a + b for a, b in zip(clean, towns(rows), strict=False)]
    return snapshot_of(clean, wrong | {(i, 10): "" for i in range(0, rows, 25)})


@pytest.fixture(scope="module")
def trained():
    snapshot = varied_snapshot()
    model = train(snapshot)
    return snapshot, model, predict(model, snapshot, top_k=3)


def test_a_loaded_model_answers_as_the_trained_one(trained, tmp_path):
    snapshot, model, found = trained
    model.save(tmp_path)
    assert predict(TableCorrector().load(tmp_path), snapshot, top_k=3) == found


def test_the_number_of_threads_changes_nothing(trained, monkeypatch):
    monkeypatch.setattr("lasrepair.corrector.table.corrector._MIN_ROWS_FOR_THREADS", 0)
    monkeypatch.setattr("lasrepair.corrector.table.model._MIN_CELLS_FOR_THREADS", 0)
    snapshot, _, found = trained
    assert predict(train(snapshot, threads=3), snapshot, top_k=3) == found


def test_a_rows_answer_does_not_depend_on_its_batch(trained):
    snapshot, model, found = trained
    for row in np.unique(snapshot.pending.rows)[:25]:
        alone = predict(model, snapshot.take(np.array([row])), top_k=3)
        assert alone == {(0, j): p for (i, j), p in found.items() if i == row}


def test_logits_are_the_log_probabilities_of_whole_values(trained):
    for found in trained[2].values():
        assert found.tokens[0] == found.value
        assert list(found.logits) == sorted(found.logits, reverse=True)
        assert np.exp(found.logits[0]) == pytest.approx(found.confidence, abs=2e-4)
        assert np.exp(found.logits).sum() <= 1.0001


def test_a_forced_token_is_the_value_with_its_own_confidence():
    clean = towns()
    snapshot = snapshot_of(clean, {(0, 1): "", (1, 1): ""})
    found = predict(train(snapshot), snapshot, first_tokens=[clean[5][1], None])
    assert (found[0, 1].value, found[1, 1].value) == (clean[5][1], clean[1][1])
    assert found[0, 1].confidence < 0.05


def test_a_loaded_model_trains_on_as_the_trained_one(trained, tmp_path):
    snapshot, model, found = trained
    model.save(tmp_path)
    answers = list(found.values())
    values, confidences = texts(p.value for p in answers), np.array([p.confidence for p in answers])
    again = replace(snapshot, repairs=Repairs(snapshot.pending, values, confidences))
    from_memory, from_store = (
        predict(train(again, parent=parent, weights=[1, 3] * 150), again, top_k=3)
        for parent in (model, TableCorrector().load(tmp_path))
    )
    assert from_memory == from_store != found


def test_renaming_a_class_breaks_no_stored_model(trained, tmp_path):
    snapshot, model, found = trained
    try:
        Key.__name__ = Channel.__name__ = "Renamed"
        model.save(tmp_path)
    finally:
        Key.__name__, Channel.__name__ = "Key", "Channel"
    assert predict(TableCorrector().load(tmp_path), snapshot, top_k=3) == found


def test_a_column_without_flagged_cells_is_learned_only_on_request():
    clean = towns()
    fitted, new = snapshot_of(clean, {}), snapshot_of(clean[:1], {(0, 1): ""})
    assert predict(train(fitted), new)[0, 1].confidence == 0
    assert predict(train(fitted, all_columns=True), new)[0, 1].value == clean[0][1]


def test_format_version_1_opens():
    """The fixture is a saved model, with its table and the repairs that it was sure of."""
    then = json.loads((VERSION_1 / "answers.json").read_text())
    snapshot = snapshot_of(then["rows"], {(i, j): then["rows"][i][j] for i, j in then["flagged"]})
    found = predict(TableCorrector().load(VERSION_1), snapshot)
    assert len(then["sure"]) > 10
    assert [[i, j, found[i, j].value] for i, j, _ in then["sure"]] == then["sure"]


def test_a_newer_format_is_refused(tmp_path):
    file = shutil.copytree(VERSION_1, tmp_path / "model") / "table-model.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": 4}))
    with pytest.raises(PreconditionError, match="upgrade"):
        TableCorrector().load(file.parent)


ODD = [
    "",
    " ",
    "0",
    "-1",
    "007",
    "1e99",
    "1e400",
    "9" * 30,
    "1,5",
    "nan",
    "a",
    "A b",
    "\0",
    "界",
    "x" * 500,
]
CELL = st.tuples(st.one_of(st.sampled_from(ODD), st.text(max_size=4)), st.integers(0, 5))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    st.integers(1, 3).flatmap(lambda d: st.lists(st.tuples(*[CELL] * d), min_size=1, max_size=14))
)
def test_any_table_gets_an_answer_for_every_flagged_cell(rows):
    fates = {(i, j): cell for i, row in enumerate(rows) for j, cell in enumerate(row)}
    clean = [[text for text, _ in row] for row in rows]
    wrong = {at: ODD[sum(at) % len(ODD)] for at, (_, fate) in fates.items() if fate < 3}
    labelled = [at for at, (_, fate) in fates.items() if fate == 0]
    found = repair(clean, wrong, labelled)
    assert set(found) == set(wrong) - set(labelled)
    assert all(0 <= p.confidence < 1 and p.reason for p in found.values())
