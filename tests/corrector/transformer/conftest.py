from functools import cache

import pytest

from lasrepair.corrector.transformer.corrector import TransformerCorrector
from lasrepair.corrector.transformer.options import TransformerOptions


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    """`tiny(kind)` is the folder of an untrained model."""
    torch = pytest.importorskip("torch", reason="needs the transformer extra")
    from benchmarks.local_models import build_model

    torch.set_num_threads(1)

    @cache
    def folder(kind, width=32, layers=1, **more):
        return build_model(tmp_path_factory.mktemp(kind), kind, width=width, layers=layers, **more)

    return folder


@pytest.fixture(scope="session")
def base(tiny):
    from lasrepair.corrector.transformer.pretrained import Pretrained

    return cache(lambda kind, **size: Pretrained(kind, str(tiny(kind, **size))))


@pytest.fixture(scope="session")
def corrector(tiny):
    """`corrector(kind, **options)` allows that one model, under the name "tiny"."""

    def make(kind="t5", size=None, **options):
        defaults = {"device": "cpu", "engine": "torch", "learning_rate": 1e-2, "threads": 1}
        allowed = (f"tiny={tiny(kind, **size or {})}",)
        return TransformerCorrector(TransformerOptions(allowed, **defaults | options))

    return make
