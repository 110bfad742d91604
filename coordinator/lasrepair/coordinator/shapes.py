"""The shape of a text: "Ab-12.5" is "Aa-9.9"."""

import numpy as np

from lasrepair.v1.table import Column, Texts, texts

_HEAD, _TAIL = 60, 20
_SEPARATOR = 0xFF  # no UTF-8 text holds this byte

_CLASSES = np.arange(256, dtype=np.uint8)
_CLASSES[ord("0") : ord("9") + 1] = ord("9")
_CLASSES[ord("A") : ord("Z") + 1] = ord("A")
_CLASSES[ord("a") : ord("z") + 1] = _CLASSES[0x80:_SEPARATOR] = ord("a")
_RUNS = np.isin(np.arange(256), list(b"9Aa"))


def clipped(values: Texts) -> list[str]:
    """A long text's two ends, which is where a cell's form shows."""
    return [v if len(v) <= _HEAD + _TAIL else f"{v[:_HEAD]}…{v[-_TAIL:]}" for v in values]


def shapes_of(values: Texts) -> Column:
    """A run of digits, capitals or other letters becomes one mark; all beyond ASCII is a letter."""
    if not len(values):
        return Column.of(())
    separator = bytes([_SEPARATOR])
    marks = _CLASSES[np.frombuffer(separator.join(map(str.encode, clipped(values))), np.uint8)]
    repeated = np.zeros(len(marks), dtype=bool)
    repeated[1:] = (marks[1:] == marks[:-1]) & _RUNS[marks[1:]]
    index: dict[bytes, int] = {}
    parts = marks[~repeated].tobytes().split(separator)
    codes = np.array([index.setdefault(part, len(index)) for part in parts], dtype=np.int32)
    return Column(texts(map(bytes.decode, index)), codes)
