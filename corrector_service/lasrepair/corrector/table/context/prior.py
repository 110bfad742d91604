"""p(value | context) for one column: a shortlist of values, and the mass left for all others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.corrector.arrays import ranks_in_runs, softmax
from lasrepair.corrector.table.context.ranker import Ranker
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.votes import Voter, Votes, Witness
from lasrepair.corrector.table.text.lexicon import Candidates
from lasrepair.v1.table import Floats, Ints

SHORTLIST = 20
NEW_VALUE = 1e-5  # The ranker's stand-in for the chance of any one value that was never seen.
_TINY = 1e-12
_MIN_OTHER = 1e-4  # Context alone never rules a value out.


@dataclass(frozen=True, eq=False)
class Panel:
    """What is learned about a column's context."""

    witnesses: tuple[Witness, ...]
    doubts: tuple[float, ...]
    """For each witness, the weight of votes at which it is half believed."""
    ranker: Ranker

    @property
    def columns(self) -> list[int]:
        return sorted({k for witness in self.witnesses for k in witness.columns})


def feature_count(witnesses: int) -> int:
    return 4 * witnesses + 6


class Poll:
    """The witnesses' votes on some rows. Arrays over values have a last slot for "any other"."""

    def __init__(
        self,
        voters: Sequence[Voter],
        doubts: Sequence[float],
        target: Target,
        rows: Rows,
        candidates: Candidates,
    ) -> None:
        self.rows, self.target = rows, target
        self.votes = [vote(rows, candidates) for vote in voters]
        # Witness 0 is the column's own frequencies, with no votes and all doubt.
        totals = np.stack([np.zeros(len(rows)), *(votes.total for votes in self.votes)])
        doubt = np.array([1.0, *doubts])[:, None]
        self._scale, self._rests = 1 / (totals + doubt), doubt / (totals + doubt)
        self.ids = self._shortlist(len(candidates))
        """(rows, shortlist), padded with -1."""
        listed = self.ids >= 0
        base = np.maximum(target.frequency(self.ids, rows), NEW_VALUE * target.novelty) * listed
        self._base = _with_other(base)
        self.shares = self.shares_of(self.ids)
        """(1 + witnesses, rows, shortlist): each witness's belief from its votes alone."""
        self._beliefs = _with_other(self.shares + self._rests[..., None] * base)
        self._lifts = np.log((self._beliefs + _TINY) / (self._base + _TINY))
        # A witness that is right as often as it claims gains its divergence from the base.
        gains = (self._beliefs * self._lifts).sum(axis=2)
        self.say = softmax(np.log(gains.T.clip(min=0) + 0.01) * 3).T
        """(1 + witnesses, rows): each witness's part in the pooled vote."""
        self.pooled = np.einsum("wr,wrc->rc", self.say, self._beliefs)

    def shares_of(self, ids: Ints) -> Floats:
        weights = np.stack([np.zeros(ids.shape), *(votes.weight_of(ids) for votes in self.votes)])
        shares: Floats = weights * self._scale[..., None] * (ids >= 0)
        return shares

    def pooled_of(self, ids: Ints, base: Floats) -> Floats:
        """The pooled vote for values off the shortlist, whose chance with no context is `base`."""
        beliefs = self.shares_of(ids) + self._rests[..., None] * base
        pooled: Floats = np.einsum("wr,wrc->rc", self.say, beliefs)
        return pooled

    def logits(self) -> Floats:
        return np.where(self.pooled > 0, np.log(self.pooled + _TINY), -1e4)

    def features(self) -> Floats:
        """(rows, shortlist + 1, features)"""
        n = len(self.votes)
        features = np.empty((feature_count(n), *self.pooled.shape), dtype=np.float32)
        features[:n] = self._beliefs[1:] * (self._rests[1:, :, None] < 1)
        features[n : 2 * n] = self._lifts[1:].clip(-6, 6) / 3
        features[2 * n : 3 * n] = 1 - self._rests[1:, :, None]
        for i, votes in enumerate(self.votes):
            features[3 * n + i] = (votes.visible & (votes.total == 0))[:, None]
        features[-6] = np.log(self._base + 1e-6) / 5
        features[-5] = np.log(self.pooled + 1e-6) / 5
        features[-4] = self.pooled
        features[-3] = self._lifts.clip(-6, 6).mean(axis=0)
        features[-2] = np.arange(self.pooled.shape[1]) == self.ids.shape[1]
        features[-1] = 1
        return np.ascontiguousarray(features.transpose(1, 2, 0))

    def probabilities(self, ranker: Ranker) -> Floats:
        """(rows, shortlist + 1)"""
        correction = ranker.correction(self.features()) if ranker.strength else 0.0
        probabilities = softmax(self.logits() + correction) * (1 - _MIN_OTHER)
        probabilities[:, -1] += _MIN_OTHER
        return probabilities

    def _shortlist(self, id_count: int) -> Ints:
        """The values with the largest sum of shares, for each row."""
        common = np.tile(self.target.commonest, (len(self.rows), 1))
        ballots = [
            Votes(common, self.target.frequency(common, self.rows), *_NO_TOTALS),
            *self.votes,
        ]
        ids = np.hstack([votes.ids for votes in ballots])
        shares = np.hstack(
            [v.weights * s[:, None] for v, s in zip(ballots, self._scale, strict=True)]
        )
        row, place = np.nonzero((ids >= 0) & (shares > 0))
        pairs, pair = np.unique(row * id_count + ids[row, place], return_inverse=True)
        sums = np.bincount(pair, shares[row, place])
        owners, values = np.divmod(pairs, max(id_count, 1))
        order = np.lexsort((-sums, owners))
        ranks = ranks_in_runs(owners)
        kept = ranks < SHORTLIST
        shortlist = np.full((len(self.rows), min(ranks.max(initial=0) + 1, SHORTLIST)), -1)
        shortlist[owners[kept], ranks[kept]] = values[order][kept]
        return shortlist


_NO_TOTALS = np.zeros(0), np.zeros(0, dtype=bool)


def _with_other(listed: Floats) -> Floats:
    other = (1 - listed.sum(axis=-1, keepdims=True)).clip(min=1e-7)
    return np.concatenate([listed, other], axis=-1)


class Prior:
    def __init__(
        self, panel: Panel, memory: Rows, target: Target, voters: Sequence[Voter] | None = None
    ) -> None:
        self.panel, self.target = panel, target
        self.voters = voters or [witness.index(memory, target) for witness in panel.witnesses]

    def poll(self, rows: Rows, candidates: Candidates) -> Poll:
        return Poll(self.voters, self.panel.doubts, self.target, rows, candidates)
