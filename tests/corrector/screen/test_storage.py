from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import load, save

from lasrepair.corrector.screen import storage
from lasrepair.serving.errors import DataLossError, PreconditionError
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Table
from tests.corrector.screen.tables import NAMES, by_cell, orders, spoil

FIXTURES = Path(__file__).with_name("fixtures")
VERSIONS = {n: (FIXTURES / f"detector-v{n}.safetensors").read_bytes() for n in (1, 2)}


def opened(data):
    return storage.load(data, lambda: None)


@pytest.mark.parametrize("version", VERSIONS)
def test_each_version_opens_and_finds_errors(version):
    """Both were fitted on `orders()`, and allow three values of status."""
    rows = orders(8, seed=2)
    wrong = spoil(rows, "region", lambda v: "", [1]) | spoil(rows, "status", lambda v: "lost", [2])
    wrong |= spoil(rows, "day", lambda v: v.replace("-", "/"), [3])
    screen = opened(VERSIONS[version])
    assert screen.names == tuple(NAMES)
    found = screen.new_rows(Snapshot(Table.from_rows(NAMES, rows))).flagged()
    assert by_cell(found, "values").keys() == wrong
    assert by_cell(found, "values")[1, "region"] == orders(8, seed=2)[1][3]


def test_a_newer_version_is_refused():
    with pytest.raises(PreconditionError, match=r"format 3.*upgrade"):
        opened(save({"version": np.array([3])}))


def changed(version, name, change):
    arrays = load(VERSIONS[version])
    return save(arrays | {name: change(arrays[name])})


def edited(version, old, new):
    return changed(
        version, "document", lambda a: np.frombuffer(a.tobytes().replace(old, new), np.uint8)
    )


DAMAGED = {
    "empty": b"",
    "cut short": VERSIONS[2][:-20],
    "no version": save({"other": np.zeros(1)}),
    "not JSON": edited(1, b"{", b"["),
    "a field missing": edited(1, b'"vocabulary"', b'"words"'),
    "a column missing": edited(1, b'"order",', b""),
    "a rule about no column": edited(2, b'"protected":[]', b'"protected":[99]'),
    "an id out of range": changed(1, "0.expected", lambda a: a + 10**6),
    "a code out of range": changed(2, "2.codes", lambda a: a + 100),
    "columns of two lengths": changed(2, "2.codes", lambda a: a[1:]),
    "a suspect outside the table": changed(2, "suspect.rows", lambda a: a + 10**6),
    "no probability": changed(2, "suspect.probabilities", lambda a: a * np.nan),
    "no weight": changed(2, "weights", lambda a: a * np.nan),
}


@pytest.mark.parametrize("damage", DAMAGED)
def test_damaged_bytes_are_refused(damage):
    with pytest.raises(DataLossError, match="damaged"):
        opened(DAMAGED[damage])
