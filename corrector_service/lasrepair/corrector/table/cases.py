"""The candidates for a batch of flagged cells in one column, each with p(value | context)."""

from collections.abc import Sequence

import numpy as np

from lasrepair.corrector.arrays import sums
from lasrepair.corrector.table.context.prior import Prior
from lasrepair.corrector.table.context.rows import Rows
from lasrepair.corrector.table.text.lexicon import Candidates
from lasrepair.v1.table import Column, Floats, Ints

OTHER = -1
"""The id of "some value that nothing proposed"."""


class Cases:
    """An entry is (cell, candidate), in cell order. A pair is a distinct (dirty, candidate)."""

    def __init__(
        self,
        prior: Prior,
        rows: Rows,
        dirty: Column,
        proposals: Sequence[Sequence[str]],
        named: Sequence[str | None],
    ) -> None:
        """Beside what the context proposes, each distinct dirty value has its `proposals`, itself
        first, and each cell may have one `named` candidate."""
        self.dirty, self._prior = dirty, prior
        self.candidates = candidates = Candidates(prior.target.lexicon)
        self.poll = poll = prior.poll(rows, candidates)
        shortlist = poll.probabilities(prior.panel.ranker)

        sizes = np.array([len(values) for values in proposals])
        proposed = np.full((len(sizes), sizes.max()), -1)
        proposed[np.arange(sizes.max()) < sizes[:, None]] = candidates.ids(
            [value for values in proposals for value in values]
        )
        self.dirty_ids: Ints = proposed[:, 0]
        self.named_ids = candidates.ids(named)
        extra = np.column_stack([proposed[dirty.codes], self.named_ids])
        extra[(extra[:, :-1] == extra[:, -1:]).any(axis=1), -1] = -1
        for listed in poll.ids.T:
            extra[extra == listed[:, None]] = -1
        # Off the shortlist, "any other" is shared out in proportion to the pooled vote.
        base = self.base(extra)
        parts = poll.pooled_of(extra, base) * (extra >= 0) / poll.pooled[:, -1:]
        parts /= np.maximum(parts.sum(axis=1, keepdims=True) / 0.999, 1)
        rest = 1 - parts.sum(axis=1, keepdims=True)

        ids = np.hstack([poll.ids, extra, np.full((len(rows), 1), OTHER)])
        priors = np.hstack([shortlist[:, :-1], shortlist[:, -1:] * np.hstack([parts, rest])])
        present = ids >= 0
        present[:, -1] = True
        self.cell = np.nonzero(present)[0]
        self.ids: Ints = ids[present]
        self.prior: Floats = priors[present].clip(min=1e-250)
        self.anchored = (self.ids != OTHER) & (
            (self.prior > 0.1) | (prior.target.count(self.ids) > 1)
        )
        """Whether the table vouches for an entry's value: context favours it, or it recurs."""
        width = len(candidates) + 1
        keys = dirty.codes[self.cell].astype(np.int64) * width + self.ids + 1
        pairs, self.pair = np.unique(keys, return_inverse=True)
        self.pair_dirty: Ints = pairs // width
        self.pair_ids: Ints = pairs % width - 1

    def __len__(self) -> int:
        return len(self.dirty.codes)

    def base(self, ids: Ints) -> Floats:
        """p(value) with no context, for known and new values alike; 0 for `OTHER`."""
        target = self._prior.target
        distinct, places = np.unique(ids, return_inverse=True)
        base = target.share(distinct)
        # A value seen once is hardly likelier than a new one, so its spelling counts too.
        rare = (distinct >= 0) & (target.count(distinct) < 2)
        texts = self.candidates.texts(distinct[rare])
        base[rare] += target.novelty * np.exp(target.lexicon.log_probability(texts).clip(min=-500))
        return base[places.reshape(ids.shape)]

    def per_cell(self, amounts: Floats) -> Floats:
        return sums(self.cell, amounts, len(self))

    def ranked(self, scores: Floats) -> Ints:
        """The entries by cell, and within a cell from the best down, with `OTHER` last."""
        return np.lexsort((-scores, self.ids == OTHER, self.cell))
