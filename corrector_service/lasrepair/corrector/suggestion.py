"""Picking the rows whose labels would teach the most.

A label teaches about a group of cells: those with the same dirty value, the same shape or the same
key. Each group is worth the doubt in its cells, and less with every label that it gets. Rows are
picked greedily, which comes within 1 - 1/e of the best cover for any such diminishing worth.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lasrepair.corrector.screen.discovery import Agreement
from lasrepair.corrector.values.tokens import MAX_LENGTH, shape
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Column, Floats, Ints, Mask, Texts

_MAX_CELLS = 400_000
_GREEDY_PICKS = 300
_MIN_KAPPA = 0.85
_MIN_DETECTED_KAPPA = 0.4  # Errors that nobody flagged make a key look looser.


@dataclass(frozen=True, eq=False)
class Lesson:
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
    doubt[predictions.cells.rows, predictions.cells.columns] *= 1.02 - predictions.confidences
    unlabelled = ~snapshot.labels.cells.mask((size, width))
    eligible = np.asarray((unlabelled if detected else snapshot.pending_mask).any(axis=1))
    # A large table is judged by a sample that favours rows with flagged cells.
    order = np.argsort(np.random.default_rng(0).random(size) / (1 + 9 * doubt.any(axis=1)))
    order = order[np.argsort(~eligible[order], kind="stable")]
    pool = np.zeros(size, dtype=bool)
    pool[order[: max(count, _MAX_CELLS // width)]] = True
    keys = _keys(snapshot, _MIN_DETECTED_KAPPA if detected else _MIN_KAPPA)
    lessons = [
        lesson
        for j in range(width)
        for lesson in _lessons(snapshot, j, keys[j], doubt[:, j], pool, detected=detected)
    ]
    return _cover(lessons, np.flatnonzero(pool & eligible), count)


def _cover(lessons: list[Lesson], candidates: Ints, count: int) -> list[int]:
    if not len(candidates):
        return []
    rows, groups, clarity, worth, decay = [], [], [], [], []
    offset = 0
    for lesson in lessons:
        kept = np.isin(lesson.rows, candidates)
        distinct, numbers = np.unique(lesson.groups, return_inverse=True)
        rows.append(np.searchsorted(candidates, lesson.rows[kept]))
        groups.append(offset + numbers[kept])
        clarity.append(np.broadcast_to(lesson.clarity, kept.shape)[kept])
        worth.append(np.bincount(numbers, lesson.doubt).astype(float))
        decay.append(np.full(len(distinct), lesson.decay))
        offset += len(distinct)
    row, group, clear, left, rate = map(np.concatenate, (rows, groups, clarity, worth, decay))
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


def _lessons(
    snapshot: Snapshot, j: int, key: int | None, doubt: Floats, pool: Mask, *, detected: bool
) -> Iterator[Lesson]:
    column, pending = snapshot.table.columns[j], snapshot.pending_mask[:, j]
    rows = np.flatnonzero(pending & pool)
    yield Lesson(rows, rows, doubt[rows], 0)
    if not (len(rows) or detected):
        return
    if key is not None:
        keys, keyed = snapshot.table.columns[key].codes, ~snapshot.pending_mask[:, key]
        settled = np.bincount(keys[keyed], ~pending[keyed], keys.max() + 1)[keys] > 0
        # With no right value under its key, a cell's repair is a guess, however sure it sounds.
        worth = np.where(settled, 0.2 * doubt, np.maximum(doubt, 0.7))
        yield Lesson(rows[keyed[rows]], keys[rows[keyed[rows]]], worth[rows[keyed[rows]]], 0)
        if detected:
            yield _disputes(np.flatnonzero(pool & keyed & ~pending), keys, column.codes)
    yield from _rewrites(rows, column.take(rows), doubt[rows] + 0.3 * detected)
    if detected:
        # Any common shape may be wrong throughout, and only a label can show it.
        rows = np.flatnonzero(pool & ~pending)
        cells = column.take(rows)
        yield Lesson(rows, _shapes(cells.values)[cells.codes], np.full(len(rows), 0.03), 0.4)


def _rewrites(rows: Ints, cells: Column, doubt: Floats) -> Iterator[Lesson]:
    """A rewrite is learned best from a few varied examples whose parts all differ."""
    values = [value[:MAX_LENGTH] for value in cells.values]
    parts = [re.findall(r"\d+|[^\W\d]+", value) for value in values]
    distinct = np.array([len({part.lstrip("0") for part in p}) == len(p) for p in parts], bool)
    clarity = np.where(distinct, 1, 0.3)[cells.codes]
    shapes = _shapes(cells.values)
    widths = Column.of(
        f"{s} {[len(part) for part in p]}" for s, p in zip(shapes, parts, strict=True)
    )
    rare = Column.of("" if value.isascii() else max(value) for value in cells.values)
    # One value repeated is one example, so a shape is worth more the more its values vary.
    variety = np.minimum(np.bincount(shapes) / 3, 1)[shapes][cells.codes]
    yield Lesson(rows, cells.codes, 0.1 * doubt, 0.1)
    yield Lesson(rows, shapes[cells.codes], 0.3 * doubt * variety, 0.45, clarity)
    yield Lesson(rows, widths.codes[cells.codes], 0.1 * doubt, 0.2, clarity)
    yield Lesson(
        rows, rare.codes[cells.codes], 0.3 * doubt * (rare.cells() != "")[cells.codes], 0.3
    )


def _disputes(rows: Ints, keys: Ints, codes: Ints) -> Lesson:
    """Unflagged rows that share a key yet disagree: one label shows whether that is an error."""
    pairs = keys[rows].astype(np.int64) << 32 | codes[rows]
    _, pair, alike = np.unique(pairs, return_inverse=True, return_counts=True)
    return Lesson(
        rows, keys[rows], 0.3 * (1 - alike[pair] / np.bincount(keys[rows])[keys[rows]]), 0
    )


def _shapes(values: Texts) -> Ints:
    return Column.of(map(shape, values)).codes


def _keys(snapshot: Snapshot, least: float) -> list[int | None]:
    """For each column, the one that settles most of it, of those whose rows agree enough on it."""
    pending, columns = snapshot.pending_mask, snapshot.table.columns
    agreement = Agreement([np.where(pending[:, j], -1, c.codes) for j, c in enumerate(columns)])
    kappa = agreement.kappa(agreement.shares) * ~np.eye(len(columns), dtype=bool)
    reach = kappa * (kappa >= least) * agreement.trials * (~pending).sum(axis=0)[:, None]
    return [int(each.argmax()) if each.any() else None for each in reach.T]
