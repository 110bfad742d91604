import subprocess
import sys

import pytest

from lasrepair.corrector.transformer import corrector
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.serving.errors import InvalidInputError, NotAllowedError, PreconditionError
from tests.corrector.transformer.tables import quietly, towns, training


def test_a_request_picks_from_the_operators_list():
    options = TransformerOptions(("small=/models/a", "org/large"))
    assert options.resolve("") == options.resolve("small") == ("small", "/models/a")
    assert options.resolve("org/large") == ("org/large", "org/large")
    assert TransformerOptions().resolve("")[0] == "google-t5/t5-large"


@pytest.mark.parametrize("name", ["/models/a", "small/../b", "small=/models/b", "org/other"])
def test_any_other_name_is_refused(name):
    with pytest.raises(NotAllowedError, match="choose from small"):
        TransformerOptions(("small=/models/a",)).resolve(name)


def test_local_mode_allows_what_its_user_names_but_not_what_a_stored_model_names():
    options = TransformerOptions(any_model=True)
    assert options.resolve("/models/a") == ("/models/a", "/models/a")
    with pytest.raises(NotAllowedError, match="LASREPAIR_ALLOW_MODEL"):
        options.resolve("/models/a", stored=True)


@pytest.mark.parametrize(
    "bad", [{"engine": "x"}, {"device": "tpu"}, {"learning_rate": float("nan")}, {"max_tokens": 1}]
)
def test_options_out_of_range_are_refused(bad):
    with pytest.raises(InvalidInputError, match="must be"):
        TransformerOptions(**bad)


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setattr(corrector, "find_spec", lambda name: None)
    with pytest.raises(PreconditionError, match=r"pip install '\.\[transformer\]'"):
        corrector.TransformerCorrector().train(training(towns()), None, quietly)


def test_making_the_corrector_does_not_import_torch():
    code = f"import sys, {corrector.__name__} as c; c.TransformerCorrector(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert corrector.__name__ in modules
    assert "torch" not in modules
