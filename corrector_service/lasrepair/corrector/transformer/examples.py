"""Chooses what one Train learns from, and which rows it holds out for calibration."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

import numpy as np

from lasrepair.corrector.interface import Progress, Training
from lasrepair.corrector.transformer.codec import Tokens
from lasrepair.corrector.transformer.corruption import Corrupter
from lasrepair.corrector.transformer.prompts import Prompt, Serializer, UnwritableError
from lasrepair.v1.table import Cells, Ints

_HELD_OUT_CELLS = 256
_HELD_OUT_SHARE = 0.1
"""Calibration takes about `_HELD_OUT_CELLS`, but no more rows than this share of the sample."""
_EXAMPLES_BETWEEN_CHECKS = 500


@dataclass(frozen=True)
class Example:
    column: int
    prompt: Prompt
    value: str
    target: Tokens
    weight: float


class Sample:
    """The rows of one Train. Only their unflagged and labelled cells become targets."""

    def __init__(self, training: Training, random: Random) -> None:
        whole, settings = training.snapshot, training.settings
        self._columns = whole.pending_mask.any(axis=0) | settings.all_columns
        self._hide_dirty_value = settings.hide_dirty_value
        self._corrupter = Corrupter(whole, random)
        learned, held_out = self._split(training, random)
        rows = np.union1d(learned, held_out)
        self.snapshot = whole.take(rows)
        self._weights = training.weights[rows]
        self._is_held_out = np.isin(rows, held_out)

    def epoch(self, serializer: Serializer, progress: Progress) -> list[Example]:
        """Every target once, corrupted afresh. Equal examples merge, and their weights add."""
        merged: dict[tuple[int, Prompt, str, Tokens], float] = defaultdict(float)
        for count, example in enumerate(self._examples(serializer, held_out=False)):
            if count % _EXAMPLES_BETWEEN_CHECKS == 0:
                progress(0)
            merged[example.column, example.prompt, example.value, example.target] += example.weight
        return [Example(*key, weight) for key, weight in merged.items() if weight > 0]

    def held_out(self, serializer: Serializer) -> list[Example]:
        return list(self._examples(serializer, held_out=True))

    def _examples(self, serializer: Serializer, *, held_out: bool) -> Iterator[Example]:
        chosen = (self._is_held_out == held_out)[:, None] & self._columns
        cells = Cells.where(chosen & ~self.snapshot.pending_mask)
        cleans, olds = self.snapshot.labelled_table().at(cells), self.snapshot.table.at(cells)
        addresses = zip(cells.rows.tolist(), cells.columns.tolist(), strict=True)
        for (row, column), clean, old in zip(addresses, cleans, olds, strict=True):
            with contextlib.suppress(UnwritableError):
                target = serializer.target(clean)
                prompt = serializer.prompt(row, column, self._dirty(clean, old, column))
                yield Example(column, prompt, clean, target, float(self._weights[row]))

    def _dirty(self, clean: str, old: str, column: int) -> str | None:
        if self._hide_dirty_value:
            return None
        return old if old != clean else self._corrupter.corrupt(clean, column)

    def _split(self, training: Training, random: Random) -> tuple[Ints, Ints]:
        """Rows to learn from, labelled ones first, and rows to hold out."""
        snapshot, limit = training.snapshot, training.settings.sample_rows
        useful = np.flatnonzero((~snapshot.pending_mask & self._columns).any(axis=1))
        labelled = np.intersect1d(useful, snapshot.labels.cells.rows)
        # A fixed order keeps the same rows out of every iteration, so no ancestor has seen them.
        others = np.random.default_rng(0).permutation(np.setdiff1d(useful, labelled))
        share = int(_HELD_OUT_SHARE * min(len(others), limit))
        count = min(share, _HELD_OUT_CELLS // max(int(self._columns.sum()), 1) + 1)
        shuffle = np.random.default_rng(random.getrandbits(64)).permutation
        return np.concatenate([shuffle(labelled), shuffle(others[count:])])[:limit], others[:count]
