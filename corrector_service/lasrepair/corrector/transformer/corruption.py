"""Gives right values the types of error that this table's flagged cells have.

Training needs pairs of a dirty and a clean value, and a table offers only clean ones. So each
flagged cell is paired with the likeliest original, and the difference is replayed on other values.
"""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells

# All of these are stated priors.
_ERRORS_PER_COLUMN = 200
_ORIGINALS_PER_COLUMN = 5000
_LONGEST_TEXT = 2000
_TRUSTED_REPAIR = 0.9
"""A repair with this confidence is taken as its cell's original."""
_SIMILAR = 0.4
"""Below this similarity, a dirty value has replaced the original rather than edited it."""
_UNCHANGED_SHARE = 0.1
"""A flagged cell may be right, so the model must learn to leave a value alone."""
_BORROWED_SHARE = 0.2
"""The share of values that get an error from any column, not only their own."""


class Error(NamedTuple):
    """A dirty value, and the value that it probably was."""

    clean: str
    dirty: str
    swapped: bool = False
    """The dirty value is a valid one from another row."""


_COMMON_ERRORS = tuple(Error("value", dirty) for dirty in ("vlue", "valie", "valuue", ""))


class Corrupter:
    """Draws errors like those of one table."""

    def __init__(self, snapshot: Snapshot, random: Random) -> None:
        self._random = random
        self._values: list[list[str]] = []
        self._errors: list[list[Error]] = []
        for j, column in enumerate(snapshot.labelled_table().columns):
            codes = np.unique(column.codes[~snapshot.pending_mask[:, j]])
            values = column.values[codes[self._sample(len(codes), _ORIGINALS_PER_COLUMN)]]
            self._values.append([value for value in values if len(value) <= _LONGEST_TEXT])
            self._errors.append(self._observe(snapshot, j))
        self._all_errors = [e for errors in self._errors for e in errors] or _COMMON_ERRORS

    def corrupt(self, value: str, column: int) -> str:
        draw = self._random.random()
        if draw < _UNCHANGED_SHARE:
            return value
        borrow = draw < _UNCHANGED_SHARE + _BORROWED_SHARE or not self._errors[column]
        error = self._random.choice(self._all_errors if borrow else self._errors[column])
        if error.swapped:
            return self._random.choice(self._values[column] or [value])
        return replay(error, value, self._random)

    def _observe(self, snapshot: Snapshot, j: int) -> list[Error]:
        column, labels, repairs = snapshot.table.columns[j], snapshot.labels, snapshot.repairs
        labelled = labels.cells.columns == j
        trusted = (repairs.cells.columns == j) & (repairs.confidences >= _TRUSTED_REPAIR)
        known = _by_row(repairs.cells[trusted], repairs.values[trusted].tolist())
        known |= _by_row(labels.cells[labelled], labels.values[labelled].tolist())
        pending = np.flatnonzero(snapshot.pending_mask[:, j])
        rows = [
            *labels.cells.rows[labelled][:_ERRORS_PER_COLUMN],
            *pending[self._sample(len(pending), _ERRORS_PER_COLUMN)],
        ]
        valid, errors = set(self._values[j]), []
        for row in rows:
            dirty, clean = column.values[column.codes[row]], known.get(row)
            if dirty == clean or max(len(dirty), len(clean or "")) > _LONGEST_TEXT:
                continue
            if clean is None:
                clean = _nearest(dirty, self._values[j])
            errors.append(Error(clean, dirty, swapped=dirty != "" and dirty in valid))
        return errors

    def _sample(self, size: int, count: int) -> list[int]:
        return self._random.sample(range(size), min(size, count))


def replay(error: Error, value: str, random: Random) -> str:
    """Do to `value` what was done to `error.clean`."""
    clean, dirty = error.clean, error.dirty
    if not value or not dirty or _is_replacement(clean, dirty):
        return dirty
    for old, new in zip(clean, dirty, strict=False):
        if old != new:
            if clean.replace(old, new) == dirty:
                return value.replace(old if old in value else random.choice(value), new)
            break
    for edit in Levenshtein.opcodes(clean, dirty):
        if edit.tag == "equal":
            continue
        old = clean[edit.src_start : edit.src_end]
        last = max(len(value) - len(old), 0)
        if edit.src_start == 0:
            start = 0
        elif edit.src_end == len(clean):
            start = last
        else:
            places = range(last + 1)
            start = random.choice([i for i in places if value.startswith(old, i)] or places)
        value = value[:start] + dirty[edit.dest_start : edit.dest_end] + value[start + len(old) :]
    return value


def _is_replacement(clean: str, dirty: str) -> bool:
    has_affix = clean != "" and (dirty.startswith(clean) or dirty.endswith(clean))
    return not has_affix and Levenshtein.normalized_similarity(clean, dirty) < _SIMILAR


def _nearest(dirty: str, values: Sequence[str]) -> str:
    match = process.extractOne(dirty, values, scorer=Levenshtein.normalized_similarity)
    return match[0] if match else ""


def _by_row(cells: Cells, values: Sequence[str]) -> dict[int, str]:
    return dict(zip(cells.rows.tolist(), values, strict=True))
