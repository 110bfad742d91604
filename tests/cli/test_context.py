import json
import re

import pytest

from lasrepair.cli.influence_file import influence_text, read_influence
from lasrepair.client import InputError
from lasrepair.instructor.llm_config import DEFAULT_MODEL
from lasrepair.v1.instructor_pb2 import InfluenceMatrix
from tests.instructor.scripted_llm import ScriptedLlm, error


def test_it_prints_the_trees_of_an_edited_matrix(lasrepair, folder):
    (folder / "w.csv").write_text(";city;depot;country\ncountry;;;\ndepot;0,9;;\ncity;;;0,8\n")
    shown = lasrepair("context table.csv --influence w.csv").out
    assert re.sub(r"(?m)^(\w+) \(.*", r"\1", shown).splitlines() == [
        "depot",
        "  (no context)",
        "city",
        "  0.90 depot",
        "country",
        "  0.80 city",
        "    0.72 depot",
    ]


def test_a_saved_matrix_gives_the_same_repairs(lasrepair, folder):
    lasrepair("context table.csv --errors errors.csv -o w.csv")
    repair = "repair table.csv --errors errors.csv -o out.csv --changes -"
    assert lasrepair(f"{repair} --influence w.csv").out == lasrepair(repair).out


def test_a_matrix_reads_back_equal_whatever_its_names(tmp_path):
    matrix = InfluenceMatrix(columns=["=a()", 'b;,"\n'], scores=[0, 1 / 3, 1e-9, 1])
    (tmp_path / "w.csv").write_text(influence_text(matrix), newline="")
    assert read_influence(tmp_path / "w.csv") == matrix
    assert "\n=" not in influence_text(matrix)


@pytest.mark.parametrize(
    ("text", "message"),
    [("x,a,b\na,0,1\n", "same columns"), ("x,a,b\na,0,high\nb,0,0\n", "'a' on 'b' is 'high'")],
)
def test_a_bad_matrix_is_refused(tmp_path, text, message):
    (tmp_path / "w.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_influence(tmp_path / "w.csv")


def test_a_dry_run_prints_the_request_and_writes_nothing(lasrepair, folder):
    sent = lasrepair("repair table.csv -o out.csv --preset paper --dry-run").out
    assert json.loads(sent)["model"] == DEFAULT_MODEL
    assert "Rotterdam" in sent
    assert not (folder / "out.csv").exists()
    sent = lasrepair("context table.csv --instructor llm --llm-names-only --dry-run").out
    assert "country" in sent
    assert "Rotterdam" not in sent


def test_local_mode_uses_the_users_llm_and_reports_tokens_and_fallback(
    lasrepair, folder, monkeypatch
):
    monkeypatch.delenv("LASREPAIR_SERVER")
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
    monkeypatch.setenv("OPENAI_API_KEY", "the-users-key")
    with ScriptedLlm() as llm:
        monkeypatch.setenv("OPENAI_BASE_URL", llm.url)
        done = lasrepair("context table.csv --instructor llm --llm-model small")
        assert "LLM small: 100 tokens in, 10 out." in done.err
        assert "0.70 depot" in done.out
        assert llm.keys == ["Bearer the-users-key"]

        llm.script = [error(401)]
        done = lasrepair("repair table.csv -o out.csv --instructor llm --llm-fallback")
        assert re.search("Note: .*statistical", done.err)


def test_a_review_can_be_tried_dry_and_needs_no_llm_for_that(lasrepair, folder):
    sent = lasrepair("repair table.csv -o out.csv --llm-review --llm-budget 5000 --dry-run").out
    assert json.loads(sent.splitlines()[0])["response_format"]["json_schema"]["name"] == "columns"
    assert not (folder / "out.csv").exists()
