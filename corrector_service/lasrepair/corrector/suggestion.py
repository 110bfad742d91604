"""Picking the rows whose labels would teach the most.

A label teaches about a group of cells: those with the same dirty value, the same shape or the same
key. Each group is worth the doubt in its cells, and less with every label that it gets. Rows are
picked greedily, which comes within 1 - 1/e of the best cover for any such diminishing worth.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lasrepair.corrector.screen.discovery import Agreement
from lasrepair.corrector.values.tokens import MAX_LENGTH, shape
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Column, Floats, Ints, Mask, Texts

_CODE_BITS = 32  # Derived: a column's codes are 32-bit, so two fit in one number.
# These bound the work.
_MAX_CELLS = 400_000
_GREEDY_PICKS = 300
_FLAGGED_ROW_BONUS = 9  # A row's weight in a sample is 1, and so much more if it has a doubt.
# Stated priors.
_MIN_KAPPA = 0.85
_MIN_DETECTED_KAPPA = 0.4  # Errors that nobody flagged make a key look looser.
_FULL_DOUBT = 1.02  # A repair's doubt is this less its confidence, so that a sure one keeps some.
_DETECTED_DOUBT = 0.3  # Added for a cell that was detected, and so may not be wrong at all.
_MIN_UNSETTLED_DOUBT = 0.7
_UNCLEAR_EXAMPLE = 0.3  # The clarity of a value in which two parts are equal.
_VARIED_VALUES = 3  # A shape with so many distinct values has its full worth.


class _Likeness(NamedTuple):
    """How much a label teaches about the cells that are like its own in one respect."""

    weight: float
    """What a cell adds to its group's worth, for each unit of its doubt."""
    decay: float
    """The share of a group's worth that is left after a label."""


# Stated priors.
_SAME_SETTLED_KEY = _Likeness(weight=0.2, decay=0)
_SAME_DISPUTED_KEY = _Likeness(weight=0.3, decay=0)
_SAME_VALUE = _Likeness(weight=0.1, decay=0.1)
_SAME_SHAPE = _Likeness(weight=0.3, decay=0.45)
_SAME_WIDTHS = _Likeness(weight=0.1, decay=0.2)
_SAME_RARE_CHARACTER = _Likeness(weight=0.3, decay=0.3)
_SAME_UNFLAGGED_SHAPE = _Likeness(weight=0.03, decay=0.4)


@dataclass(frozen=True, eq=False)
class Grouping:
    """Cells of one column, in groups. Labelling one teaches about the rest of its group."""

    rows: Ints
    groups: Ints
    doubt: Floats
    """What each cell adds to its group's worth."""
    decay: float
    """The share of a group's worth that is left after a label."""
    clarity: Floats | float = 1
    """How good an example each cell is, from 0 to 1."""


def suggest_rows(snapshot: Snapshot, count: int, *, detected: bool = False) -> list[int]:
    """Up to `count` rows, the best first. The snapshot's repairs are the best guesses so far.

    When the flags were `detected`, a row without any may be picked, to teach the detector.
    """
    (size, width), predictions = snapshot.table.shape, snapshot.repairs
    doubt = snapshot.pending_mask.astype(np.float32)
    doubt[predictions.cells.rows, predictions.cells.columns] *= (
        _FULL_DOUBT - predictions.confidences
    )
    unlabelled = ~snapshot.labels.cells.mask((size, width))
    eligible = np.asarray((unlabelled if detected else snapshot.pending_mask).any(axis=1))
    pool = _sampled_rows(doubt, eligible, max(count, _MAX_CELLS // width))
    keys = _keys(snapshot, _MIN_DETECTED_KAPPA if detected else _MIN_KAPPA)
    groupings = [
        grouping
        for j in range(width)
        for grouping in _groupings(snapshot, j, keys[j], doubt[:, j], pool, detected=detected)
    ]
    return _cover(groupings, np.flatnonzero(pool & eligible), count)


def _sampled_rows(doubt: Floats, eligible: Mask, count: int) -> Mask:
    """(rows,): a sample to judge a large table by. It favours eligible rows, then doubted ones."""
    weights = 1 + _FLAGGED_ROW_BONUS * doubt.any(axis=1)
    order = np.argsort(np.random.default_rng(0).random(len(doubt)) / weights)
    order = order[np.argsort(~eligible[order], kind="stable")]
    pool = np.zeros(len(doubt), dtype=bool)
    pool[order[:count]] = True
    return pool


def _memberships(groupings: list[Grouping], candidates: Ints) -> tuple[np.ndarray, ...]:
    """All groupings as five arrays, with their groups numbered through.

    For each cell of a candidate: its place in `candidates`, its group and its clarity. Then for
    each group: its worth and its decay.
    """
    rows, groups, clarity, worth, decay = [], [], [], [], []
    offset = 0
    for grouping in groupings:
        kept = np.isin(grouping.rows, candidates)
        distinct, numbers = np.unique(grouping.groups, return_inverse=True)
        rows.append(np.searchsorted(candidates, grouping.rows[kept]))
        groups.append(offset + numbers[kept])
        clarity.append(np.broadcast_to(grouping.clarity, kept.shape)[kept])
        worth.append(np.bincount(numbers, grouping.doubt).astype(float))
        decay.append(np.full(len(distinct), grouping.decay))
        offset += len(distinct)
    return tuple(map(np.concatenate, (rows, groups, clarity, worth, decay)))


def _cover(groupings: list[Grouping], candidates: Ints, count: int) -> list[int]:
    """Up to `count` of the candidate rows, each the one whose groups have the most worth left."""
    if not len(candidates):
        return []
    row, group, clear, left, rate = _memberships(groupings, candidates)
    picked: list[int] = []
    while len(picked) < min(count, len(candidates)):
        gains = np.bincount(row, left[group] * clear, len(candidates)).astype(float)
        gains[picked] = -1
        if len(picked) == _GREEDY_PICKS:  # by now little is shared, so the order is settled
            picked += np.argsort(-gains, kind="stable")[: len(gains) - len(picked)].tolist()
            break
        picked.append(int(gains.argmax()))
        own = row == picked[-1]
        left[group[own]] *= 1 - clear[own] * (1 - rate[group[own]])
    return [int(r) for r in candidates[picked[:count]]]


def _groupings(
    snapshot: Snapshot, j: int, key: int | None, doubt: Floats, pool: Mask, *, detected: bool
) -> Iterator[Grouping]:
    """The groups of column j's cells in the `pool`: each alone, by key, and by how it looks."""
    column, pending = snapshot.table.columns[j], snapshot.pending_mask[:, j]
    rows = np.flatnonzero(pending & pool)
    yield Grouping(rows, rows, doubt[rows], 0)
    if not (len(rows) or detected):
        return
    if key is not None:
        keys, keyed = snapshot.table.columns[key].codes, ~snapshot.pending_mask[:, key]
        settled = np.bincount(keys[keyed], ~pending[keyed], keys.max() + 1)[keys] > 0
        # With no right value under its key, a cell's repair is a guess, however sure it sounds.
        weight, decay = _SAME_SETTLED_KEY
        worth = np.where(settled, weight * doubt, np.maximum(doubt, _MIN_UNSETTLED_DOUBT))
        with_key = rows[keyed[rows]]
        yield Grouping(with_key, keys[with_key], worth[with_key], decay)
        if detected:
            yield _disputes(np.flatnonzero(pool & keyed & ~pending), keys, column.codes)
    yield from _rewrites(rows, column.take(rows), doubt[rows] + _DETECTED_DOUBT * detected)
    if detected:
        # Any common shape may be wrong throughout, and only a label can show it.
        rows = np.flatnonzero(pool & ~pending)
        cells = column.take(rows)
        weight, decay = _SAME_UNFLAGGED_SHAPE
        yield Grouping(rows, _shapes(cells.values)[cells.codes], np.full(len(rows), weight), decay)


def _rewrites(rows: Ints, cells: Column, doubt: Floats) -> Iterator[Grouping]:
    """The groups of flagged cells that one rewrite may mend.

    A rewrite is learned best from a few varied examples whose parts all differ.
    """
    values = [value[:MAX_LENGTH] for value in cells.values]
    parts = [re.findall(r"\d+|[^\W\d]+", value) for value in values]
    distinct = np.array([len({part.lstrip("0") for part in p}) == len(p) for p in parts], bool)
    clarity = np.where(distinct, 1, _UNCLEAR_EXAMPLE)[cells.codes]
    shapes = _shapes(cells.values)
    widths = Column.of(
        f"{s} {[len(part) for part in p]}" for s, p in zip(shapes, parts, strict=True)
    )
    rare = Column.of("" if value.isascii() else max(value) for value in cells.values)
    # One value repeated is one example, so a shape is worth more the more its values vary.
    variety = np.minimum(np.bincount(shapes) / _VARIED_VALUES, 1)[shapes][cells.codes]
    weight, decay = _SAME_VALUE
    yield Grouping(rows, cells.codes, weight * doubt, decay)
    weight, decay = _SAME_SHAPE
    yield Grouping(rows, shapes[cells.codes], weight * doubt * variety, decay, clarity)
    weight, decay = _SAME_WIDTHS
    yield Grouping(rows, widths.codes[cells.codes], weight * doubt, decay, clarity)
    weight, decay = _SAME_RARE_CHARACTER
    has_rare = (rare.cells() != "")[cells.codes]
    yield Grouping(rows, rare.codes[cells.codes], weight * doubt * has_rare, decay)


def _disputes(rows: Ints, keys: Ints, codes: Ints) -> Grouping:
    """Unflagged rows that share a key yet disagree: one label shows whether that is an error."""
    pairs = keys[rows].astype(np.int64) << _CODE_BITS | codes[rows]
    _, pair, alike = np.unique(pairs, return_inverse=True, return_counts=True)
    dissent = 1 - alike[pair] / np.bincount(keys[rows])[keys[rows]]
    weight, decay = _SAME_DISPUTED_KEY
    return Grouping(rows, keys[rows], weight * dissent, decay)


def _shapes(values: Texts) -> Ints:
    return Column.of(map(shape, values)).codes


def _keys(snapshot: Snapshot, least: float) -> list[int | None]:
    """For each column, the one that settles most of it, of those whose rows agree enough on it."""
    pending, columns = snapshot.pending_mask, snapshot.table.columns
    agreement = Agreement([np.where(pending[:, j], -1, c.codes) for j, c in enumerate(columns)])
    kappa = agreement.kappa(agreement.shares) * ~np.eye(len(columns), dtype=bool)
    reach = kappa * (kappa >= least) * agreement.trials * (~pending).sum(axis=0)[:, None]
    return [int(each.argmax()) if each.any() else None for each in reach.T]
