from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import load, save

from lasrepair.coordinator.detection.detector import Detector
from lasrepair.serving.errors import DataLossError, PreconditionError
from lasrepair.v1.table import Table
from tests.coordinator.detection.tables import NAMES, orders, reasons, spoil

VERSION_1 = Path(__file__).with_name("version_1.safetensors").read_bytes()


def test_version_1_still_opens_and_finds_errors():
    rows = orders(8, seed=2)
    wrong = spoil(rows, "region", lambda v: "North" if v != "North" else "South", [1])
    wrong |= spoil(rows, "status", lambda v: "lost", [2])
    wrong |= spoil(rows, "day", lambda v: v.replace("-", "/"), [3])
    detector = Detector.from_bytes(VERSION_1)
    assert detector.names == tuple(NAMES)
    assert reasons(detector.find(Table.from_rows(NAMES, rows))).keys() == wrong


def test_a_newer_version_is_refused():
    with pytest.raises(PreconditionError, match=r"format 2.*upgrade"):
        Detector.from_bytes(save({"version": np.array([2])}))


def changed(name, change):
    arrays = load(VERSION_1)
    return save(arrays | {name: change(arrays[name])})


def edited(old, new):
    return changed("document", lambda a: np.frombuffer(a.tobytes().replace(old, new), np.uint8))


DAMAGED = {
    "empty": b"",
    "cut short": VERSION_1[:-20],
    "no version": save({"other": np.zeros(1)}),
    "not JSON": edited(b"{", b"["),
    "a field missing": edited(b'"habits"', b'"habit"'),
    "a column missing": edited(b'"order",', b""),
    "an id out of range": changed("0.expected", lambda a: a + 10**6),
    "arrays of two lengths": changed("0.sizes", lambda a: a[1:]),
    "no probability": changed("0.certainty", lambda a: a * np.nan),
}


@pytest.mark.parametrize("damage", DAMAGED)
def test_damaged_bytes_are_refused(damage):
    with pytest.raises(DataLossError, match="damaged"):
        Detector.from_bytes(DAMAGED[damage])
