"""Learning p(value | context) for one column, from known cells made to look like flagged ones."""

from collections.abc import Sequence

import numpy as np

from lasrepair.corrector.arrays import sample
from lasrepair.corrector.interface import TrainingSettings
from lasrepair.corrector.table.context.keys import Key
from lasrepair.corrector.table.context.prior import SHORTLIST, Panel, Prior, feature_count
from lasrepair.corrector.table.context.ranker import Examples, Ranker
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.selection import choose_witnesses
from lasrepair.corrector.table.text.lexicon import Candidates
from lasrepair.v1.table import Ints

_FOLDS = 3
_HELD_OUT = 6  # One row in so many.


def train_prior(
    memory: Rows,
    target: Target,
    pending: Ints,
    context: Sequence[int],
    parent: Panel | None,
    settings: TrainingSettings,
    rng: np.random.Generator,
) -> Prior:
    """`pending` are the rows to repair. A parent's witnesses are kept, and its ranker continues."""
    if parent:
        prior = Prior(parent, memory, target)
    else:
        verdicts = choose_witnesses(memory, target, context, rng)
        ranker = Ranker.untrained(feature_count(len(verdicts)), rng)
        panel = Panel(tuple(v.witness for v in verdicts), tuple(v.doubt for v in verdicts), ranker)
        prior = Prior(panel, memory, target, [verdict.voter for verdict in verdicts])
    if not prior.voters or not len(target.rows):
        return prior

    chosen = sample(target.rows, settings.sample_rows, rng)
    parts = [_examples(prior, _disguised(memory, chosen, pending, rng), target)]
    origins = [chosen]
    for rows, blind in _strangers(prior, memory, chosen, pending, rng):
        parts.append(_examples(blind, _disguised(memory, rows, pending, rng), target))
        origins.append(rows)
    examples = Examples(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))
    held = np.concatenate(origins) % _HELD_OUT == 0
    taught, held_out = examples[np.flatnonzero(~held)], examples[np.flatnonzero(held)]
    ranker = prior.panel.ranker.trained(taught, held_out, settings.epochs, rng)
    panel = Panel(prior.panel.witnesses, prior.panel.doubts, ranker)
    return Prior(panel, memory, target, prior.voters)


def _disguised(memory: Rows, rows: Ints, pending: Ints, rng: np.random.Generator) -> Rows:
    """The rows with no repairs showing, and some with the gaps of a flagged row, or random ones."""
    shown = memory.trust[rows] == 1
    fate = rng.random(len(rows))
    if len(pending):
        like_flagged = fate < 0.3
        shown[like_flagged] = shown[like_flagged] & (
            memory.trust[rng.choice(pending, like_flagged.sum())] == 1
        )
    shown[fate > 0.92] &= rng.random(shown[fate > 0.92].shape) < 0.6
    return memory.take(rows, shown)


def _strangers(
    prior: Prior, memory: Rows, chosen: Ints, pending: Ints, rng: np.random.Generator
) -> list[tuple[Ints, Prior]]:
    """Rows to ask about, each with a prior that knows no row with the same main key.

    Errors cluster: all of an entity's cells may be flagged. Leaving out one row at a time never
    shows that case, and the ranker would then trust a lesser key that another entity shares.
    """
    keys = [i for i, witness in enumerate(prior.panel.witnesses) if isinstance(witness, Key)]
    if len(keys) < 2 or not len(pending):
        return []

    def unsupported(rows: Ints) -> float:
        votes = prior.voters[keys[0]](memory.take(rows), Candidates(prior.target.lexicon))
        return float(np.mean(votes.visible & (votes.total == 0)))

    share = unsupported(sample(pending, len(chosen), rng))
    if share < 0.02 + 2 * unsupported(chosen):
        return []
    main = memory.table.columns[prior.panel.witnesses[keys[0]].columns[0]]
    folds = rng.integers(_FOLDS, size=len(main.values))[main.codes]
    count = int(len(chosen) * np.clip(2 * share, 0.2, 1) / _FOLDS) + 1
    return [
        (rows, Prior(prior.panel, memory, prior.target.without(folds == fold)))
        for fold in range(_FOLDS)
        if len(rows := sample(chosen[folds[chosen] == fold], count, rng))
    ]


def _examples(prior: Prior, rows: Rows, truth: Target) -> Examples:
    poll = prior.poll(rows, Candidates(truth.lexicon))
    hits = poll.ids == truth.ids[rows.origin, None]
    # Padding goes first, so that "any other" stays last and parts of any width can be joined.
    padding = SHORTLIST - poll.ids.shape[1]
    return Examples(
        np.pad(poll.features(), ((0, 0), (padding, 0), (0, 0))),
        np.pad(poll.logits(), ((0, 0), (padding, 0)), constant_values=-1e4).astype(np.float32),
        np.where(hits.any(axis=1), hits.argmax(axis=1) + padding, SHORTLIST),
        truth.weights[rows.origin],
    )
