"""Rare near-duplicates of common texts: of whole values, or of the words in them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from rapidfuzz.distance import OSA, Prefix
from rapidfuzz.process import cdist

from lasrepair.v1.table import Floats, Ints

_MAX_ANCHORS = 500
_MAX_LENGTH = 300
_CHUNK = 4096
_RATIO = 4
"""A text is compared only with those that are this many times as common."""


@dataclass(frozen=True)
class Spelling:
    anchors: dict[str, int]
    """The common texts and their counts, the most common first."""
    trust: float
    """The probability that a rare text close to an anchor is a misspelling of it."""

    @staticmethod
    def fit(counts: Mapping[str, int], least: float, *, closed: bool) -> Spelling:
        """Anchors occur `least` times or more. `closed` says that they should be all there is.

        Among codes or names, right values lie close to each other too. How often the anchors do
        tells how much of the rare texts' closeness is chance.
        """
        ranked = sorted((t for t in counts if len(t) <= _MAX_LENGTH), key=lambda t: (-counts[t], t))
        common = [text for text in ranked[:_MAX_ANCHORS] if counts[text] >= least]
        if not common:
            return Spelling({}, 0)
        spelling = Spelling({text: counts[text] for text in common}, 1)
        typical = _weighted_median([counts[text] for text in common])
        peers = [text for text in common if _RATIO * counts[text] > typical]
        rare = [text for text in ranked if _RATIO * counts[text] <= typical]
        rare = rare[:: len(rare) // 1000 + 1]
        chance = ((spelling._distances(peers) <= 1).sum(axis=1) > 1).sum() / (len(peers) + 1)
        close = (spelling.nearest(rare, [counts[t] for t in rare])[1] > 0).sum()
        observed = (close + 1) / (len(rare) + 1)
        # Where most rare texts are nobody's near-duplicate, rare texts are normal.
        most = np.interp(observed, [0.05, 0.5], [0.45 if closed else 0.75, 0.95])
        return Spelling(spelling.anchors, float(most * max(0, 1 - 0.7 * (chance / observed) ** 2)))

    def nearest(self, texts: Sequence[str], counts: Sequence[int] | Ints) -> tuple[Ints, Floats]:
        """For each text, the place of its likeliest original, and the probability of that."""
        places, probabilities = np.zeros(len(texts), dtype=np.int64), np.zeros(len(texts))
        common = np.array(list(self.anchors.values()))
        slack = np.interp([len(text) for text in self.anchors], [1, 2, 4], [0, 0.3, 1])
        for start in range(0, len(texts) if self.anchors else 0, _CHUNK):
            part = slice(start, start + _CHUNK)
            distances, own = self._distances(texts[part]), np.asarray(counts[part])
            rows, anchors = np.nonzero(distances <= 1)
            ratios = common[anchors] / own[rows]
            # One edit turns a short code into any other, so it takes a greater ratio.
            ratios *= np.where(distances[rows, anchors] > 0, slack[anchors], 1)
            odds = np.interp(ratios, [_RATIO - 1, _RATIO, 10], [0, 0.7, 1])
            best = np.argsort(odds - distances[rows, anchors] / 100)  # the last write wins
            places[start + rows[best]] = anchors[best]
            probabilities[start + rows[best]] = odds[best] * self.trust
        return places, probabilities

    def _distances(self, texts: Sequence[str]) -> Floats:
        """(texts, anchors): edits, as a share of the most that a slip makes in that anchor.

        An anchor that was cut short counts as one slip.
        """
        folded, reach = self._folded
        queries = [text[: 2 * _MAX_LENGTH].casefold() for text in texts]
        edits = cdist(
            queries, folded, scorer=OSA.distance, score_cutoff=reach.max(), dtype=np.int16
        )
        shared = cdist(queries, folded, scorer=Prefix.similarity, dtype=np.int16)
        lengths = np.array([len(query) for query in queries])[:, None]
        cut_short = (shared == lengths) & (lengths >= 3)
        return np.where(cut_short, np.minimum(edits, reach), edits) / reach.astype(np.float32)

    @cached_property
    def _folded(self) -> tuple[list[str], Ints]:
        reach = np.array([1 + len(text) // 8 for text in self.anchors])
        return [text.casefold() for text in self.anchors], reach


def _weighted_median(counts: list[int]) -> int:
    """The count of the text that a typical cell holds. `counts` descend."""
    return counts[int(np.searchsorted(np.cumsum(counts), sum(counts) / 2))]
