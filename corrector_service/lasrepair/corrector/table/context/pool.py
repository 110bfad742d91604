"""The predictors' votes on some rows, pooled into p(value | context) over a shortlist."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lasrepair.corrector.arrays import softmax, sums
from lasrepair.corrector.table.context.predictor import Voter
from lasrepair.corrector.table.context.ranker import IMPOSSIBLE, Ranker
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.search import NEW_VALUE
from lasrepair.corrector.table.text.lexicon import ValueIds
from lasrepair.v1.table import Floats, Ints, distinct

SHORTLIST = 20
_TINY = 1e-12
_PLACE_BITS = (1 << 16) - 1
# Stated priors.
_MIN_OTHER = 1e-4  # Context alone never rules a value out.
_MIN_BELIEF_IN_OTHER = 1e-7
_MIN_DIVERGENCE = 0.01
_SHARPNESS = 3  # A predictor's part in the pool grows as this power of its divergence.
# These bring the ranker's inputs near 1. Stored rankers were trained with them.
_MAX_LIFT, _LIFT_SCALE, _LOG_SCALE, _LOG_FLOOR = 6, 3, 5, 1e-6
_FEATURES_PER_PREDICTOR, _SHARED_FEATURES = 4, 6


def feature_count(predictors: int) -> int:
    return _FEATURES_PER_PREDICTOR * predictors + _SHARED_FEATURES


class Pool:
    """The pooled votes on some rows. Arrays over values have a last slot for "any other value".

    Arrays over predictors start with the column's own frequencies, as a predictor with no votes.
    """

    def __init__(
        self,
        voters: Sequence[Voter],
        smoothings: Sequence[float],
        target: Target,
        rows: Rows,
        values: ValueIds,
    ) -> None:
        self.rows, self.target = rows, target
        self.votes = [vote(rows, values) for vote in voters]
        totals = np.stack([np.zeros(len(rows)), *(votes.total for votes in self.votes)])
        smoothing = np.array([1.0, *smoothings])[:, None]
        self._scale, self._rests = 1 / (totals + smoothing), smoothing / (totals + smoothing)
        self.ids, shares = self._shortlist(values)
        """(rows, shortlist): the ids of each row's likeliest values, padded with -1."""
        base = np.maximum(target.frequency(self.ids, rows), NEW_VALUE * target.novelty)
        base *= self.ids >= 0
        self._base = _with_other(base)
        # belief = (votes + smoothing * frequency) / (total + smoothing)
        self._beliefs = _with_other(shares + self._rests[..., None] * base)
        self._lifts = np.log((self._beliefs + _TINY) / (self._base + _TINY))
        # A predictor that is right as often as it claims gains its divergence from the base.
        divergences = np.einsum("prc,prc->pr", self._beliefs, self._lifts)
        self._parts = softmax(np.log(divergences.T.clip(min=0) + _MIN_DIVERGENCE) * _SHARPNESS).T
        self.pooled = np.einsum("pr,prc->rc", self._parts, self._beliefs)

    def shares_of(self, ids: Ints) -> Floats:
        """(predictors, rows, values): each predictor's belief from its votes alone."""
        weights = np.stack([np.zeros(ids.shape), *(votes.weight_of(ids) for votes in self.votes)])
        shares: Floats = weights * self._scale[..., None] * (ids >= 0)
        return shares

    def pooled_of(self, ids: Ints, base: Floats) -> Floats:
        """The pooled vote for values off the shortlist, whose chance with no context is `base`."""
        beliefs = self.shares_of(ids) + self._rests[..., None] * base
        pooled: Floats = np.einsum("pr,prc->rc", self._parts, beliefs)
        return pooled

    def logits(self) -> Floats:
        return np.where(self.pooled > 0, np.log(self.pooled + _TINY), IMPOSSIBLE)

    def features(self, dtype: type[np.floating]) -> Floats:
        """(features, rows, shortlist + 1): what the ranker reads."""
        n, rests = len(self.votes), self._rests[1:, :, None]
        features = np.empty((feature_count(n), *self.pooled.shape), dtype)
        lifts = self._lifts.clip(-_MAX_LIFT, _MAX_LIFT)
        np.multiply(self._beliefs[1:], rests < 1, out=features[:n])
        np.divide(lifts[1:], _LIFT_SCALE, out=features[n : 2 * n])
        features[2 * n : 3 * n] = 1 - rests
        for i, votes in enumerate(self.votes):
            features[3 * n + i] = (votes.visible & (votes.total == 0))[:, None]
        base, pooled, share, lift, is_other, bias = features[-_SHARED_FEATURES:]
        base[:] = np.log(self._base + _LOG_FLOOR) / _LOG_SCALE
        pooled[:] = np.log(self.pooled + _LOG_FLOOR) / _LOG_SCALE
        share[:], lift[:], bias[:] = self.pooled, lifts.mean(axis=0), 1
        is_other[:] = np.arange(self.pooled.shape[1]) == self.ids.shape[1]
        return features

    def probabilities(self, ranker: Ranker) -> Floats:
        """(rows, shortlist + 1): the pooled vote, as the ranker corrects it."""
        correction = ranker.correction(self.features(np.float64)) if ranker.strength else 0.0
        probabilities = softmax(self.logits() + correction) * (1 - _MIN_OTHER)
        probabilities[:, -1] += _MIN_OTHER
        return probabilities

    def _shortlist(self, values: ValueIds) -> tuple[Ints, Floats]:
        """For each row, the values with the largest sum of shares; and `shares_of` those."""
        common = np.tile(self.target.commonest, (len(self.rows), 1))
        all_ids = [common, *(votes.ids for votes in self.votes)]
        weights = [self.target.frequency(common, self.rows), *(v.weights for v in self.votes)]
        voter = np.repeat(np.arange(len(all_ids)), [ids.shape[1] for ids in all_ids])
        ids, shares = np.hstack(all_ids), np.hstack(weights) * self._scale[voter].T
        cast = np.flatnonzero((ids >= 0) & (shares > 0))
        row, place = np.divmod(cast, len(voter))
        ids, shares = ids.ravel()[cast], shares.ravel()[cast]
        pairs, pair = distinct(row * len(values) + values.ranks(ids), len(self.rows) * len(values))
        slots = _ranks_in_rows(pairs // max(len(values), 1), sums(pair, shares), len(self.rows))[
            pair
        ]
        width = min(slots.max(initial=0) + 1, SHORTLIST)
        kept = np.flatnonzero(slots < width)
        cells = row[kept] * width + slots[kept]
        shortlist = np.full((len(self.rows), width), -1)
        shortlist.ravel()[cells] = ids[kept]

        places, size = voter[place[kept]] * shortlist.size + cells, len(all_ids) * shortlist.size
        listed = sums(places, shares[kept], size).reshape(len(all_ids), *shortlist.shape)
        listed[0] = 0
        for i, votes in enumerate(self.votes, 1):
            if not votes.lists_all:
                listed[i] = votes.weight_of(shortlist) * self._scale[i, :, None]
        return shortlist, listed


def _ranks_in_rows(rows: Ints, amounts: Floats, row_count: int) -> Ints:
    """Each amount's rank in its row, from 0 for the largest. `rows` ascend."""
    places = np.arange(len(rows)) - np.searchsorted(rows, np.arange(row_count))[rows]
    # One sort of short rows is far quicker than a sort by two keys. The low bits hold the place.
    table = np.zeros((row_count, places.max(initial=0) + 1), dtype=np.int64)
    table[rows, places] = -(amounts.view(np.int64) & ~_PLACE_BITS)
    table += np.arange(table.shape[1])
    table.sort(axis=1)
    ranks = np.empty_like(table)
    np.put_along_axis(ranks, table & _PLACE_BITS, np.arange(table.shape[1])[None], axis=1)
    found: Ints = ranks[rows, places]
    return found


def _with_other(listed: Floats) -> Floats:
    other = (1 - listed.sum(axis=-1, keepdims=True)).clip(min=_MIN_BELIEF_IN_OTHER)
    return np.concatenate([listed, other], axis=-1)
