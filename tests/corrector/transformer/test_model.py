import json
import shutil
from pathlib import Path

import pytest

pytest.importorskip("onnxruntime", reason="needs the transformer extra")

import safetensors.torch
import torch

from lasrepair.corrector.transformer import engines, onnx_engine, onnx_export
from lasrepair.corrector.transformer.corrector import TransformerCorrector
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.serving import errors
from tests.corrector.transformer.tables import TOWNS, quietly, snapshot, towns, training, values

VERSION_1 = Path(__file__).parent / "fixtures" / "model-v1"
"""The "t5" of the `tiny` fixture, trained on `towns()`."""


@pytest.fixture(scope="module")
def model(corrector):
    return corrector().load(VERSION_1)


@pytest.fixture
def stored(tmp_path):
    """`stored(**changes)` is a copy of the fixture, with those fields of its card changed."""

    def copy(**changes):
        folder = shutil.copytree(VERSION_1, tmp_path / "model")
        card = json.loads((folder / "model.json").read_text())
        (folder / "model.json").write_text(json.dumps(card | changes))
        return folder

    return copy


@pytest.mark.parametrize("engine", ["torch", "onnx", "onnx-int8"])
def test_format_1_still_opens_and_repairs(corrector, engine):
    predictions = corrector(engine=engine).load(VERSION_1).generate(snapshot(towns()), quietly)
    assert [prediction.value for prediction in predictions] == list(TOWNS.values())
    assert all(prediction.confidence > 0.8 for prediction in predictions)
    assert predictions[0].reason == "generated from the old value and k"


def test_format_2_opens_and_writes_a_value_the_columns_way(corrector, stored):
    folder = stored()
    shutil.copyfile(VERSION_1.with_name("card-v2.json"), folder / "model.json")
    rows = [["1", "!"], ["!2.0", "Lima"]]
    blank, number = corrector().load(folder).generate(snapshot(rows), quietly)
    assert (blank.value, number.value) == ("Oslo", "2")


def test_a_saved_model_gives_the_same_predictions_on_another_replica(corrector, model, tmp_path):
    model.save(tmp_path)
    assert {file.name for file in tmp_path.iterdir()} == {"model.json", "weights.safetensors"}
    loaded, query = corrector().load(tmp_path), snapshot(towns())
    for file in tmp_path.iterdir():
        file.write_bytes(b"")
    assert loaded.generate(query, quietly, top_k=3) == model.generate(query, quietly, top_k=3)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("t5", {"engine": "auto"}),
        ("t5", {"lora_rank": 2, "gradient_checkpointing": True}),
        ("llama", {}),
    ],
)
def test_a_loaded_model_equals_a_cached_one_and_trains_on_alike(corrector, tmp_path, kind, options):
    given, query = training(towns(copies=120), epochs=1), snapshot(towns())
    here, elsewhere = corrector(kind, **options), corrector(kind, **options)
    cached = loaded = None
    for _ in range(2):
        cached = here.train(given, cached, quietly)
        elsewhere.train(given, loaded, quietly).save(tmp_path)
        loaded = elsewhere.load(tmp_path)
        assert loaded.card == cached.card
        torch.testing.assert_close(
            loaded.network.state_dict(), cached.network.state_dict(), rtol=0, atol=0
        )
        assert loaded.generate(query, quietly, top_k=3) == cached.generate(query, quietly, top_k=3)


def test_top_k_logits_are_those_of_generate_and_can_be_forced(model):
    query = snapshot([["1", "!"]])
    (top,), (whole,) = (
        model.top_k_logits(query, quietly, 3),
        model.generate(query, quietly, top_k=3),
    )
    assert (top.tokens, top.logits) == (whole.tokens, whole.logits)
    assert top.tokens[0] == "O"
    (forced,) = model.generate(query, quietly, first_tokens=["B"])
    assert forced.value.startswith("B")
    assert forced.confidence < whole.confidence
    with pytest.raises(errors.InvalidInputError, match="take it from TopKLogits"):
        model.generate(query, quietly, first_tokens=["no such token"])


@pytest.mark.parametrize(
    ("row", "token", "reason"),
    [
        (["!1", "Oslo"], None, "no right value in this column"),
        (["1", "!" + "long " * 100 + "text"], None, "does not fit the model's 256 tokens"),
        (["1", "!x"], "<unk>", "spell no whole text"),
    ],
)
def test_a_cell_with_no_answer_keeps_its_value_and_says_why(model, row, token, reason):
    query = snapshot([row])
    (prediction,) = model.generate(query, quietly, first_tokens=[token])
    assert (prediction.value, prediction.confidence) == (query.table.at(query.pending)[0], 0)
    assert reason in prediction.reason


def test_tables_with_nothing_to_learn_from_work(corrector):
    for rows, expected in (([["1", "a"]], []), ([["1", "!a"], ["2", "!b"]], ["a", "b"])):
        assert values(corrector().train(training(rows), None, quietly), rows) == expected


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"format_version": 3}, errors.PreconditionError, "upgrade LasRepair"),
        ({"base_model": "../other"}, errors.NotAllowedError, "choose from tiny"),
        ({"base_model": ""}, errors.DataLossError, "damaged"),
        ({"vocabulary_sha256": "0"}, errors.PreconditionError, "not the one"),
        ({"columns": [{"context": [7], "longest_target": 1}]}, errors.DataLossError, "damaged"),
        ({"confidence_slope": float("nan")}, errors.DataLossError, "damaged"),
    ],
)
def test_a_stored_card_is_not_trusted(corrector, stored, changes, error, message):
    with pytest.raises(error, match=message):
        corrector().load(stored(**changes))


@pytest.mark.parametrize("damage", ["truncated", "missing tensor", "not a number"])
def test_damaged_weights_are_refused(corrector, stored, damage):
    file = stored() / "weights.safetensors"
    weights = safetensors.torch.load(file.read_bytes())
    name, tensor = weights.popitem()
    if damage == "not a number":
        weights[name] = tensor * float("nan")
    file.write_bytes(
        file.read_bytes()[:-9] if damage == "truncated" else safetensors.torch.save(weights)
    )
    with pytest.raises(errors.DataLossError, match="weights are damaged"):
        corrector().load(file.parent)


def train_from(folder):
    options = TransformerOptions((str(folder),), device="cpu")
    return TransformerCorrector(options).train(training(towns()), None, quietly)


@pytest.mark.parametrize("missing", ["*", "*.safetensors", "tokenizer*"])
def test_without_its_files_the_error_says_where_to_put_them(tiny, tmp_path, missing):
    folder = shutil.copytree(tiny("t5"), tmp_path / "base", ignore=shutil.ignore_patterns(missing))
    with pytest.raises(errors.PreconditionError, match=r"in a folder|tokenizer's files"):
        train_from(folder)


def test_a_base_models_own_code_is_never_run(tiny, tmp_path):
    folder, mark = shutil.copytree(tiny("t5"), tmp_path / "base"), tmp_path / "ran"
    (folder / "custom.py").write_text(f"open({str(mark)!r}, 'w')")
    config = {"model_type": "custom", "auto_map": {"AutoConfig": "custom.Config"}}
    (folder / "config.json").write_text(json.dumps(config))
    with pytest.raises(errors.PreconditionError, match="did not load"):
        train_from(folder)
    assert not mark.exists()


def test_an_architecture_is_exported_once_for_all_iterations(corrector, monkeypatch):
    real, calls = onnx_export.export, []
    monkeypatch.setattr(onnx_export, "export", lambda network: calls.append(1) or real(network))
    trainer = corrector(engine="onnx")
    parent = trainer.load(VERSION_1)
    child = trainer.train(training(towns(), epochs=1), parent, quietly)
    assert len(values(parent, towns())) == len(values(child, towns())) == 3
    assert calls == [1]


def test_auto_falls_back_to_torch_for_an_architecture_that_does_not_export(corrector, monkeypatch):
    monkeypatch.setattr(onnx_export, "export", lambda network: 1 / 0)
    assert values(corrector(engine="auto").load(VERSION_1), towns()) == list(TOWNS.values())
    with pytest.raises(errors.PreconditionError, match="--engine torch"):
        values(corrector(engine="onnx").load(VERSION_1), towns())


@pytest.mark.parametrize("harmful", [False, True])
def test_int8_is_used_only_where_held_out_accuracy_holds(corrector, monkeypatch, harmful):
    real = onnx_engine.quantize
    if harmful:
        monkeypatch.setattr(
            onnx_engine, "quantize", lambda *given: {k: v * 0 for k, v in real(*given).items()}
        )
    trainer = corrector(engine="onnx-int8", learning_rate=1e-4)
    model = trainer.train(training(towns(copies=120), epochs=1), trainer.load(VERSION_1), quietly)
    assert model.card.int8_holds is not harmful
    assert values(model, towns()) == list(TOWNS.values())


@pytest.mark.parametrize("first_prefers_int8", [False, True])
def test_the_first_trains_processor_chooses_the_engine_for_every_replica(
    corrector, monkeypatch, stored, first_prefers_int8
):
    monkeypatch.setattr(engines, "prefers_int8", lambda: first_prefers_int8)
    first, given = corrector(engine="auto"), training(towns(copies=120), epochs=1)
    model, query = first.train(given, None, quietly), snapshot(towns())
    expected = model.top_k_logits(query, quietly, 3)
    model.save(folder := stored())

    monkeypatch.setattr(engines, "prefers_int8", lambda: not first_prefers_int8)
    other = corrector(engine="auto")
    loaded = other.load(folder)
    assert loaded.top_k_logits(query, quietly, 3) == expected
    in_floats = corrector(engine="onnx").load(folder).top_k_logits(query, quietly, 3)
    assert (in_floats != expected) is first_prefers_int8
    assert other.train(given, loaded, quietly).card.tries_int8 is first_prefers_int8


def test_format_1_runs_in_floats_since_its_check_was_of_other_rounding(corrector, stored):
    folder, query = stored(int8_holds=True), snapshot(towns())
    auto, floats = (corrector(engine=name).load(folder) for name in ("auto", "onnx"))
    assert auto.top_k_logits(query, quietly, 3) == floats.top_k_logits(query, quietly, 3)
