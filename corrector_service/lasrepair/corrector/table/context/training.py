"""Learning p(value | context) for one column, from known cells made to look like flagged ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lasrepair.corrector.arrays import sample
from lasrepair.corrector.interface import TrainingSettings
from lasrepair.corrector.table.context.keys import Key
from lasrepair.corrector.table.context.pool import feature_count
from lasrepair.corrector.table.context.prior import Ensemble, Prior
from lasrepair.corrector.table.context.ranker import Examples, Ranker
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.selection import choose_predictors
from lasrepair.corrector.table.text.lexicon import ValueIds
from lasrepair.v1.table import Ints

# Stated priors.
_FOLDS = 3
_HELD_OUT = 6  # One row in so many.
_LIKE_FLAGGED = 0.3  # The share of the examples that get the gaps of a flagged row.
_WITH_RANDOM_GAPS, _SHOWN_AMONG_GAPS = 0.08, 0.6
_MIN_UNSEEN_KEYS = 0.02
_MIN_FOLD_SHARE = 0.2


def new_prior(
    memory: Rows, target: Target, context: Sequence[int], rows: int, rng: np.random.Generator
) -> Prior:
    """A prior with its predictors chosen on at most so many `rows`, and its ranker untrained."""
    scores = choose_predictors(memory, target, context, rows, rng)
    ranker = Ranker.untrained(feature_count(len(scores)), rng)
    ensemble = Ensemble(
        tuple(s.predictor for s in scores), tuple(s.smoothing for s in scores), ranker
    )
    return Prior(ensemble, memory, target, [score.voter for score in scores])


def with_trained_ranker(
    prior: Prior, memory: Rows, pending: Ints, settings: TrainingSettings, rng: np.random.Generator
) -> Prior:
    """The prior with its own ranker trained further. `pending` are the rows to repair."""
    if not prior.voters or not len(prior.target.rows):
        return prior
    chosen = sample(prior.target.rows, settings.sample_rows, rng)
    parts = [_examples(prior, _masked(memory, chosen, pending, rng), prior.target)]
    origins = [chosen]
    for rows, blind in _group_k_fold(prior, memory, chosen, pending, rng):
        parts.append(_examples(blind, _masked(memory, rows, pending, rng), prior.target))
        origins.append(rows)
    examples = Examples.joined(parts)
    held = np.concatenate(origins) % _HELD_OUT == 0
    taught, held_out = examples[np.flatnonzero(~held)], examples[np.flatnonzero(held)]
    ranker = prior.ensemble.ranker.trained(taught, held_out, settings.epochs, rng)
    return Prior(replace(prior.ensemble, ranker=ranker), memory, prior.target, prior.voters)


def _masked(memory: Rows, rows: Ints, pending: Ints, rng: np.random.Generator) -> Rows:
    """The rows with no repairs showing, and some with the gaps of a flagged row, or random ones."""
    shown = memory.trust[rows] == 1
    fate = rng.random(len(rows))
    if len(pending):
        like_flagged = fate < _LIKE_FLAGGED
        shown[like_flagged] = shown[like_flagged] & (
            memory.trust[rng.choice(pending, like_flagged.sum())] == 1
        )
    gappy = fate > 1 - _WITH_RANDOM_GAPS
    shown[gappy] &= rng.random(shown[gappy].shape) < _SHOWN_AMONG_GAPS
    return memory.take(rows, shown)


def _group_k_fold(
    prior: Prior, memory: Rows, chosen: Ints, pending: Ints, rng: np.random.Generator
) -> list[tuple[Ints, Prior]]:
    """Rows to ask about, each with a prior that knows no row with the same main key.

    Errors cluster: all of an entity's cells may be flagged. Leaving out one row at a time never
    shows that case, and the ranker would then trust a lesser key that another entity shares.
    """
    keys = [i for i, each in enumerate(prior.ensemble.predictors) if isinstance(each, Key)]
    if len(keys) < 2 or not len(pending):
        return []

    def unsupported(rows: Ints) -> float:
        votes = prior.voters[keys[0]](memory.take(rows), ValueIds(prior.target.lexicon))
        return float(np.mean(votes.visible & (votes.total == 0)))

    share = unsupported(sample(pending, len(chosen), rng))
    if share < _MIN_UNSEEN_KEYS + 2 * unsupported(chosen):
        return []
    main = memory.table.columns[prior.ensemble.predictors[keys[0]].inputs[0]]
    folds = rng.integers(_FOLDS, size=len(main.values))[main.codes]
    count = int(len(chosen) * np.clip(2 * share, _MIN_FOLD_SHARE, 1) / _FOLDS) + 1
    return [
        (rows, Prior(prior.ensemble, memory, prior.target.without(folds == fold)))
        for fold in range(_FOLDS)
        if len(rows := sample(chosen[folds[chosen] == fold], count, rng))
    ]


def _examples(prior: Prior, rows: Rows, truth: Target) -> Examples:
    pool = prior.pool(rows, ValueIds(truth.lexicon))
    hits = pool.ids == truth.ids[rows.origin, None]
    return Examples(
        pool.features(np.float32).transpose(1, 2, 0),
        pool.logits().astype(np.float32),
        np.where(hits.any(axis=1), hits.argmax(axis=1), pool.ids.shape[1]),
        truth.weights[rows.origin],
    )
