"""Choosing a column's predictors."""

from collections.abc import Sequence

import numpy as np

from lasrepair.corrector.arrays import sample
from lasrepair.corrector.table.context.derivations import Derivation
from lasrepair.corrector.table.context.formulas import Formula
from lasrepair.corrector.table.context.keys import Key
from lasrepair.corrector.table.context.neighbours import Neighbours
from lasrepair.corrector.table.context.predictor import Predictor
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.search import MIN_GAIN, Score, Search

PREDICTORS: tuple[type[Predictor], ...] = Key, Derivation, Formula, Neighbours
"""Every kind of predictor. A new one is a file of its own, and an entry here."""

# These bound the work.
_MAX_CONTEXT = 24
_MAX_PREDICTORS = 16
_SEARCH_ROWS = 30_000


def choose_predictors(
    memory: Rows, target: Target, context: Sequence[int], hidden: int, rng: np.random.Generator
) -> list[Score]:
    """The useful predictors over `context`, the best first. Each is tried on `hidden` rows."""
    context = context[:_MAX_CONTEXT]
    if len(target.rows) < 2 or len(target.lexicon) < 2 or not context:
        return []
    whole = Search(memory, target, context, hidden, rng)
    search = _on_a_sample(whole, rng) if len(target.rows) > _SEARCH_ROWS else whole
    found = [score for kind in PREDICTORS for score in kind.find(search)]
    if not any(map(search.settles, found)):
        found += [score for kind in PREDICTORS for score in kind.find_more(search)]
    if search is not whole:
        # A sample misses the repeats of a nearly unique column, so such keys are tried again.
        sparse = [Key((k,)) for k in context if search.is_sparse(k)]
        kept = [s.predictor for s in found if s.gain > MIN_GAIN or s.predictor in sparse]
        found = list(map(whole.score, kept))
    useful = [score for score in found if score.gain > MIN_GAIN]
    return sorted(useful, key=lambda score: -score.gain)[:_MAX_PREDICTORS]


def _on_a_sample(whole: Search, rng: np.random.Generator) -> Search:
    rows = sample(whole.target.rows, _SEARCH_ROWS, rng)
    part, target = whole.memory.take(rows), whole.target
    return Search(
        Rows(part.table, part.trust, np.arange(len(rows))),
        Target(target.lexicon, target.ids[rows], target.weights[rows]),
        whole.context,
        len(whole.rows),
        rng,
    )
