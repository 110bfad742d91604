"""Correctors that other packages add."""

import re
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.harness.processes import Servers
from lasrepair.client import Client
from lasrepair.corrector.registry import ENTRY_POINT_GROUP, built_in
from lasrepair.serving.errors import InvalidInputError, PreconditionError

GUIDE = (Path(__file__).parents[2] / "docs" / "own-corrector.md").read_text()
WORKING = "class Corrector:\n    train = load = print"


def install(folder, package, source, points):
    """Lay a package out as pip would."""
    (folder / f"{package}.py").write_text(source)
    (info := folder / f"{package}-1.0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    lines = (f"{name} = {value}" for name, value in points.items())
    (info / "entry_points.txt").write_text("\n".join([f"[{ENTRY_POINT_GROUP}]", *lines]))


@pytest.fixture
def add(tmp_path, monkeypatch):
    """`add(package, source, name)` installs a package for this test alone."""
    packages = []

    def add(package, source, name):
        install(tmp_path, package, source, {name: f"{package}:Corrector"})
        monkeypatch.syspath_prepend(tmp_path)
        packages.append(package)

    yield add
    for package in packages:
        sys.modules.pop(package, None)


def test_the_guides_corrector_repairs_through_a_server(tmp_path):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", GUIDE, re.DOTALL))
    project = tomllib.loads(blocks["toml"])["project"]
    install(tmp_path, project["name"], blocks["python"], project["entry-points"][ENTRY_POINT_GROUP])
    table = pd.DataFrame({"id": list("abcdefgh"), "town": ["Oslo"] * 6 + ["Bern", "qqq"]})
    errors = pd.DataFrame({"row": [7], "column": ["town"]})
    with Servers(tmp_path) as servers:
        server = servers.start("all", "--cache-models", 0, env={"PYTHONPATH": str(tmp_path)})
        with Client(server.address) as client:
            result = client.repair(table, errors=errors, corrector="commonest")
    assert result.table["town"].tolist() == ["Oslo"] * 6 + ["Bern", "Oslo"]
    assert "the commonest value" in result.changes["reason"].item()


def test_an_added_corrector_is_imported_only_when_named(add):
    add("extra", WORKING, "mine")
    registry = built_in()
    with pytest.raises(InvalidInputError, match=r"choose table or transformer or .*mine"):
        registry["other"]
    assert "extra" not in sys.modules
    assert registry["mine"] is registry["mine"]
    assert type(registry["mine"]).__module__ == "extra"


def test_a_built_in_name_cannot_be_taken(add):
    add("extra", WORKING, "transformer")
    assert type(built_in()["transformer"]).__name__ == "TransformerCorrector"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import no_such_module", r"did not load \(ModuleNotFoundError\)"),
        ("raise SystemExit", r"did not load \(SystemExit\)"),
        ("class Corrector:\n    train = print", "has no load method"),
    ],
)
def test_a_broken_corrector_names_its_package_and_spares_the_others(add, source, message):
    add("broken", source, "bad")
    add("extra", WORKING, "good")
    registry = built_in()
    with pytest.raises(PreconditionError, match=f"broken:Corrector of broken, {message}"):
        registry["bad"]
    assert type(registry["good"]).__module__ == "extra"


def test_a_name_that_two_packages_claim_is_refused(add):
    add("first", WORKING, "mine")
    add("second", WORKING, "mine")
    with pytest.raises(PreconditionError, match="uninstall one"):
        built_in()["mine"]
