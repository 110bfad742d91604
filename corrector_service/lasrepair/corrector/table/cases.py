"""The candidates for a batch of flagged cells in one column, each with p(value | context)."""

from collections.abc import Sequence

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA

from lasrepair.corrector.arrays import sums
from lasrepair.corrector.table.context.prior import Prior
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.corrector.table.errors.flagged import FlaggedValues
from lasrepair.corrector.table.text.language import MIN_LOG_PROBABILITY
from lasrepair.corrector.table.text.lexicon import ValueIds
from lasrepair.v1.table import Column, Floats, Ints, Mask, distinct

OTHER = -1
"""The id of "some value that nothing proposed"."""
_MIN_PRIOR = 1e-250
_RANKED_DECIMALS = 9  # Of a logarithm, so that the last bits of a sum break no tie.
# Stated priors.
_MAX_NAMED_SHARE = 0.999  # Of "any other value": some is left for what nothing proposed.
_FAVOURED = 0.1
_SURE = 0.99
_SLIP = 1  # Edits.


class Cases:
    """The candidates for some flagged cells.

    An entry is (cell, candidate), in cell order. A pair is a distinct (dirty, candidate).
    """

    def __init__(
        self,
        prior: Prior,
        rows: Rows,
        dirty: Column,
        flagged: FlaggedValues,
        named: Sequence[str | None],
    ) -> None:
        """The context proposes a shortlist for each cell, and the dirty value proposes more. Each
        cell may also have one `named` candidate."""
        self.dirty, self._target = dirty, prior.target
        self.values = ValueIds(prior.target.lexicon)
        self.pool = prior.pool(rows, self.values)
        shortlist = self.pool.probabilities(prior.ensemble.ranker)
        proposed = self._proposed(flagged, ~self._is_settled(shortlist))
        self.dirty_ids = self.values.ids(dirty.values.tolist())
        self.named_ids = self.values.ids(named)
        extra = self._off_the_shortlist(proposed)
        ids = np.hstack([self.pool.ids, extra, np.full((len(rows), 1), OTHER)])
        priors = self._priors(shortlist, extra)
        present = ids >= 0
        present[:, -1] = True
        self.cell = np.nonzero(present)[0]
        self.ids: Ints = ids[present]
        self.prior: Floats = priors[present].clip(min=_MIN_PRIOR)
        self.pair, self.pair_dirty, self.pair_ids = self._pairs()

    def __len__(self) -> int:
        return len(self.dirty.codes)

    @property
    def is_named(self) -> Mask:
        """(entries,): whether the entry is its cell's `named` candidate."""
        named: Mask = (self.ids == self.named_ids[self.cell]) & (self.ids != OTHER)
        return named

    @property
    def is_attested(self) -> Mask:
        """(entries,): whether context favours the entry's value, or the column has it twice."""
        known: Mask = (self.prior > _FAVOURED) | (self._target.count(self.ids) > 1)
        return known & np.not_equal(self.ids, OTHER)

    def base(self, ids: Ints) -> Floats:
        """p(value) with no context, for known and new values alike; 0 for `OTHER`."""
        target = self._target
        used, places = np.unique(ids, return_inverse=True)
        base = target.share(used)
        # A value seen once is hardly likelier than a new one, so its spelling counts too.
        rare = (used >= 0) & (target.count(used) < 2)
        logs = target.lexicon.log_probability(self.values.texts(used[rare]))
        base[rare] += target.novelty * np.exp(logs.clip(min=MIN_LOG_PROBABILITY))
        return base[places.reshape(ids.shape)]

    def per_cell(self, amounts: Floats) -> Floats:
        return sums(self.cell, amounts, len(self))

    def best(self, scores: Floats, count: int) -> Ints:
        """(cells, count): each cell's named values as entries, from the best down; then -1."""
        starts = np.searchsorted(self.cell, np.arange(len(self)))
        slots = np.arange(len(self.cell)) - starts[self.cell]
        table = np.full((len(self), max(slots.max() + 1, count)), np.inf)
        named = self.ids != OTHER
        table[self.cell[named], slots[named]] = -np.log(scores[named] + _MIN_PRIOR).round(
            _RANKED_DECIMALS
        )
        order = np.argsort(table, axis=1, kind="stable")[:, :count]
        return np.where(np.take_along_axis(table, order, 1) < np.inf, starts[:, None] + order, -1)

    def _is_settled(self, shortlist: Floats) -> Mask:
        """(cells,): whether context is sure of a value that is a slip from the dirty text."""
        best = shortlist[:, :-1].argmax(axis=1)
        settled: Mask = shortlist[np.arange(len(self)), best] >= _SURE
        values = self.values.texts(self.pool.ids[settled, best[settled]])
        texts = self.dirty.cells()[settled].tolist()
        edits = process.cpdist(values, texts, scorer=OSA.distance, score_cutoff=_SLIP)
        settled[settled] = (edits > 0) & (edits <= _SLIP)
        return settled

    def _proposed(self, flagged: FlaggedValues, is_open: Mask) -> Ints:
        """(cells, n): what the dirty values propose. Lookalikes are sought only for open cells."""
        kinds, kind = np.unique(self.dirty.codes * 2 + is_open, return_inverse=True)
        texts, sought = self.dirty.values[kinds // 2], np.flatnonzero(kinds % 2)
        proposals = flagged.readings(texts.tolist())
        lookalikes = flagged.lookalikes(texts[sought].tolist(), self._target.novelty)
        for i, more in zip(sought.tolist(), lookalikes, strict=True):
            proposals[i] = list(dict.fromkeys(proposals[i] + more))
        sizes = np.array([len(values) for values in proposals])
        ids = np.full((len(sizes), sizes.max()), -1)
        flat = [value for values in proposals for value in values]
        ids[np.arange(sizes.max()) < sizes[:, None]] = self.values.ids(flat)
        return ids[kind]

    def _off_the_shortlist(self, proposed: Ints) -> Ints:
        """(cells, n): the proposed and named candidates that a cell does not have yet, or -1."""
        extra = np.column_stack([proposed, self.named_ids])
        extra[(extra[:, :-1] == extra[:, -1:]).any(axis=1), -1] = -1
        extra[(extra[:, :, None] == self.pool.ids[:, None, :]).any(axis=2)] = -1
        kept: Ints = extra[:, (extra >= 0).any(axis=0)]
        return kept

    def _priors(self, shortlist: Floats, extra: Ints) -> Floats:
        """Each candidate's prior. Those `extra` share "any other value" by the pooled vote."""
        pooled = self.pool.pooled_of(extra, self.base(extra))
        parts = pooled * (extra >= 0) / self.pool.pooled[:, -1:]
        parts /= np.maximum(parts.sum(axis=1, keepdims=True) / _MAX_NAMED_SHARE, 1)
        rest = 1 - parts.sum(axis=1, keepdims=True)
        return np.hstack([shortlist[:, :-1], shortlist[:, -1:] * np.hstack([parts, rest])])

    def _pairs(self) -> tuple[Ints, Ints, Ints]:
        """Each entry's pair, and each pair's dirty value and candidate."""
        width = len(self.values) + 1
        keys = self.dirty.codes[self.cell].astype(np.int64) * width + self.ids + 1
        pairs, pair = distinct(keys, len(self.dirty.values) * width)
        return pair, pairs // width, pairs % width - 1
