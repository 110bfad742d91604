"""Tiny untrained models learn a table through three real server processes."""

import pandas as pd
import pytest

from benchmarks.harness.processes import Servers
from lasrepair.client import AccessError, Client
from tests.corrector.transformer.tables import quietly, training, values

TOWNS = {"1": "Tromsø", "2": "{x", "3": "京", "4": "a  b", "5": "042"}
TYPOS = {"1": "Trxmsø", "2": "", "3": "", "4": "a xb", "5": "0x2"}
CLEAN = [[key, town] for key, town in TOWNS.items()] * 16
SIZE = {"width": 64, "layers": 2, "dropout": 0.0}


@pytest.fixture(scope="module")
def client(tiny, tmp_path_factory):
    flags = ["--threads", 1, "--device", "cpu", "--learning-rate", 0.002, "--batch-size", 8]
    for kind in ("t5", "bart"):
        flags += ["--allow-model", f"{kind}={tiny(kind, **SIZE)}"]
    with Servers(tmp_path_factory.mktemp("servers")) as servers:
        coordinator, _, _ = servers.start_three(corrector_flags=flags)
        with Client(coordinator.address) as client:
            yield client


def repair(client, base_model):
    table = pd.DataFrame([*CLEAN, *TYPOS.items()], columns=["k", "v"])
    errors = pd.DataFrame({"row": range(len(CLEAN), len(table)), "column": "v"})
    settings = {"base_model": base_model, "epochs": 45, "max_iterations": 2}
    return client.repair(table, errors=errors, corrector="transformer", **settings)


@pytest.mark.parametrize("kind", ["t5", "bart"])
def test_training_repairs_what_the_model_could_not_repair_before(client, corrector, kind):
    rows = [*CLEAN, *([key, f"!{typo}"] for key, typo in TYPOS.items())]
    frozen = corrector(kind, SIZE, learning_rate=1e-12)
    untrained = frozen.train(training(rows, epochs=1), None, quietly)
    assert not set(values(untrained, rows)) & set(TOWNS.values())

    result = repair(client, kind)
    assert result.table.to_numpy().tolist() == [*CLEAN, *CLEAN[: len(TOWNS)]]


def test_a_request_cannot_name_a_path(client, tiny):
    with pytest.raises(AccessError, match="choose from t5, bart"):
        repair(client, str(tiny("t5", **SIZE)))
