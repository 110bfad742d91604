import numpy as np
import pytest

from lasrepair.corrector.values.disk_cache import compiled_json
from lasrepair.corrector.values.word_list import frequencies, zipf_frequencies


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_what_is_compiled_is_kept_and_made_again_if_damaged(home):
    assert compiled_json("a", ("babel",), lambda: ["first"]) == ["first"]
    assert compiled_json("a", ("babel",), lambda: ["second"]) == ["first"]
    assert compiled_json("a", ("wordfreq",), lambda: ["other packages"]) == ["other packages"]
    for file in home.rglob("*.safetensors"):
        file.write_bytes(file.read_bytes()[:-3])
    assert compiled_json("a", ("babel",), lambda: ["third"]) == ["third"]


def test_a_folder_that_cannot_be_written_costs_only_time(home):
    home.write_text("a file")
    assert compiled_json("a", ("babel",), lambda: ["made"]) == ["made"]


def test_a_word_list_agrees_with_its_source():
    source, compiled = frequencies("de", "small"), zipf_frequencies("de", "small")
    words = [*list(source)[::97], "", "zzzzq", "\ud800", "und" * 40]
    expected = [np.log10(source[word]) + 9 if word in source else 0 for word in words]
    assert [compiled[word] for word in words] == pytest.approx(expected)
    assert compiled.among(words) == [word for word in words if word in source]
