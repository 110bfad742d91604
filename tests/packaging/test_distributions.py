"""lasrepair-client is a subset of lasrepair. .ci/check-install tries the two as installed."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]
CLIENT_FOLDER = CHECKOUT / "clients/python"
FULL, CLIENT = (
    tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    for folder in (CHECKOUT, CLIENT_FOLDER)
)


def name_of(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def imported_at_the_top(path):
    for statement in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(statement, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and not statement.level:
            yield statement.module.partition(".")[0]


def test_the_client_declares_the_same_ranges_as_the_full_distribution():
    assert set(CLIENT["dependencies"]) <= set(FULL["dependencies"])
    assert CLIENT["optional-dependencies"].items() <= FULL["optional-dependencies"].items()


def test_the_two_have_one_version_command_and_licence():
    for key in "version", "requires-python", "scripts", "license":
        assert CLIENT[key] == FULL[key]
    assert (CLIENT_FOLDER / "LICENSE").read_bytes() == (CHECKOUT / "LICENSE").read_bytes()


def test_the_client_declares_whatever_its_modules_import():
    declared, providers = set(map(name_of, CLIENT["dependencies"])), packages_distributions()
    undeclared = {
        (path.name, module)
        for folder in (CLIENT_FOLDER, CHECKOUT / "protos")
        for path in (folder / "lasrepair").rglob("*.py")
        if path.parent.name != "serve"
        for module in set(imported_at_the_top(path)) - sys.stdlib_module_names - {"lasrepair"}
        if not declared & set(map(name_of, providers.get(module, [])))
    }
    assert not undeclared


def test_the_gpu_extra_is_the_cpu_one_with_cudas_onnx_runtime():
    extras = FULL["optional-dependencies"]
    on_gpu = "onnxruntime-gpu[cuda,cudnn]"
    expected = [each.replace("onnxruntime", on_gpu) for each in extras["transformer"]]
    assert extras["transformer-gpu"] == expected
