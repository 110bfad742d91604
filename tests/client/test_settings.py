import pytest
from google.protobuf.json_format import MessageToDict

from lasrepair.client import InputError, Settings
from lasrepair.client.settings import encode_settings
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1 import instructor_pb2


def test_every_field_of_the_contract_has_a_setting():
    message = pb.Settings()
    parts = message, message.instructor, message.corrector, message.detection
    fields = {field.name for part in parts for field in part.DESCRIPTOR.fields}
    set_otherwise = {"detection", "name", "source", "llm_dry_run", "merged_columns"}
    assert fields - set(Settings.__annotations__) == set_otherwise


def test_defaults_are_left_to_the_server_and_zero_is_a_value():
    assert MessageToDict(encode_settings({"min_confidence": 0, "hops": None})) == {
        "minConfidence": 0
    }


def test_the_preset_is_the_papers_configuration():
    got = encode_settings({"preset": "paper"})
    assert (got.instructor.source, got.instructor.llm_model) == (
        instructor_pb2.INFLUENCE_SOURCE_LLM,
        "",  # The operator's.
    )
    assert (got.corrector.name, got.corrector.base_model) == ("transformer", "google-t5/t5-large")
    assert (got.corrector.epochs, got.max_iterations, got.corrector.sample_rows) == (3, 10, 2000)


def test_explicit_settings_win_over_the_preset():
    got = encode_settings(
        {"preset": "paper", "corrector": "table", "epochs": 1, "hide_dirty_value": False}
    )
    assert MessageToDict(got.corrector) == {"name": "table", "epochs": 1, "sampleRows": 2000}


def test_an_installed_corrector_gets_the_base_model_that_was_given():
    assert encode_settings({"corrector": "own", "base_model": "t5"}).corrector.base_model == "t5"


def test_an_installed_corrector_does_not_get_the_presets_base_model():
    assert not encode_settings({"preset": "paper", "corrector": "own"}).corrector.base_model


def test_one_name_stands_for_a_list_of_one():
    got = encode_settings({"protected_columns": "id", "dependencies": [("zip", "city")]}).detection
    assert (got.protected_columns, got.dependencies[0].determinants) == (["id"], ["zip"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variant": "best"}, "choose from base, plus, plusplus"),
        ({"seed": -1}, "seed cannot be -1"),
        ({"top_k": "five"}, "top_k cannot be 'five'"),
        ({"dependencies": ["ab"]}, "dependencies cannot be"),
        ({"llm_model": "any"}, "only when instructor is llm or llm_review is on"),
        ({"llm_budget": 9000}, "only when llm_review is on"),
        ({"base_model": "t5"}, "does not apply to the table corrector"),
        ({"base_model": "t5", "corrector": "table"}, "does not apply to the table corrector"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        encode_settings(settings)


def test_an_unknown_setting_is_a_type_error():
    with pytest.raises(TypeError, match="'sead'"):
        encode_settings({"sead": None})
