"""Choosing a column's witnesses, by how well each names known values that are hidden from it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lasrepair.corrector.arrays import sample, spread
from lasrepair.corrector.table.context.derivations import find_derivations
from lasrepair.corrector.table.context.formulas import Estimate, Formula, find_estimates
from lasrepair.corrector.table.context.keys import Key
from lasrepair.corrector.table.context.neighbours import Neighbours
from lasrepair.corrector.table.context.prior import NEW_VALUE
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.votes import Voter, Witness
from lasrepair.corrector.table.text.lexicon import Candidates
from lasrepair.corrector.values.numerals import NumberStyle
from lasrepair.v1.table import Floats, Ints

_MAX_CONTEXT = 24
_MAX_COMBINED = 9
_MAX_WITNESSES = 16
_SEARCH_ROWS = 30_000
_TRIAL_ROWS = 2_000
_FIT_ROWS = 600
_MIN_GAIN = 0.005  # Nats a row.
_SETTLED = 0.03  # Nats a row that are left to gain.
_DOUBTS = np.logspace(-2.5, 3, 12)


@dataclass(frozen=True, eq=False)
class Verdict:
    witness: Witness
    voter: Voter
    doubt: float
    gain: float
    """Nats a row over the base, less a margin for luck."""
    beliefs: Floats
    """The probability that it gave each hidden value."""


class _Trial:
    """Known cells to hide. Their context holds no repairs, which may have been made from them."""

    def __init__(self, memory: Rows, target: Target, rng: np.random.Generator) -> None:
        self.memory, self.target = memory, target
        chosen = sample(target.rows, _TRIAL_ROWS, rng)
        self.rows = memory.take(chosen, memory.trust[chosen] == 1)
        self.answers = target.ids[chosen, None]
        self.weights = target.weights[chosen] / target.weights[chosen].mean()
        frequency = target.frequency(self.answers, self.rows)[:, 0]
        self.base = np.maximum(frequency, NEW_VALUE * target.novelty)

    def judge(self, witness: Witness, base: Floats | None = None) -> Verdict:
        base = self.base if base is None else base
        voter = witness.index(self.memory, self.target)
        votes = voter(self.rows, Candidates(self.target.lexicon))
        right, doubts = votes.weight_of(self.answers)[:, 0], _DOUBTS[:, None]
        beliefs = (right + doubts * base) / (votes.total + doubts)
        gains = np.log(beliefs / base) * self.weights
        # As if one more lone vote had been wrong, so that a few lucky rows earn no certainty.
        best = int(np.argmax(gains.sum(axis=1) + 0.3 * np.log(_DOUBTS / (1 + _DOUBTS))))
        margin = gains[best].std() / np.sqrt(len(base)) * min(len(base) / 100, 1)
        gain = float(gains[best].mean() - margin)
        return Verdict(witness, voter, float(_DOUBTS[best]), gain, beliefs[best])

    def settled(self, verdict: Verdict) -> bool:
        """Whether the witness leaves next to no doubt wherever it can read its columns."""
        beliefs = verdict.beliefs[self.rows.visible(verdict.witness.columns)]
        return len(beliefs) > 0 and -np.log(beliefs).mean() < _SETTLED


def choose_witnesses(
    memory: Rows, target: Target, context: Sequence[int], rng: np.random.Generator
) -> list[Verdict]:
    """The useful witnesses over `context`, the best first."""
    context = context[:_MAX_CONTEXT]
    if len(target.rows) < 2 or len(target.lexicon) < 2 or not context:
        return []
    trial = search = _Trial(memory, target, rng)
    if len(target.rows) > _SEARCH_ROWS:
        # Wide searches run on a sample. What they find is then indexed on every row.
        rows = sample(target.rows, _SEARCH_ROWS, rng)
        part = memory.take(rows)
        part = Rows(part.table, part.trust, np.arange(len(rows)))
        search = _Trial(part, Target(target.lexicon, target.ids[rows], target.weights[rows]), rng)

    singles = {k: search.judge(Key((k,))) for k in context}
    found = [*singles.values(), *_computed(search, context, rng)]
    if not any(search.settled(verdict) for verdict in found):
        found += [*_combined_keys(search, singles), *_neighbours(search, singles)]
    if search is not trial:
        # A sample misses the repeats of a nearly unique column, so those get a second hearing.
        sparse = [Key((k,)) for k in context if _is_sparse(search.memory, k)]
        heard = [v.witness for v in found if v.gain > _MIN_GAIN or v.witness in sparse]
        found = [trial.judge(witness) for witness in heard]
    useful = [verdict for verdict in found if verdict.gain > _MIN_GAIN]
    return sorted(useful, key=lambda verdict: -verdict.gain)[:_MAX_WITNESSES]


def _is_sparse(memory: Rows, k: int) -> bool:
    return len(memory.table.columns[k].values) > len(memory) / 8


def _computed(trial: _Trial, context: Sequence[int], rng: np.random.Generator) -> Iterator[Verdict]:
    chosen = rng.permutation(len(trial.rows))[:_FIT_ROWS]
    rows, lexicon = trial.rows.take(chosen), trial.target.lexicon
    truth = [lexicon.values[i] for i in trial.answers[chosen, 0]]
    yield from map(trial.judge, find_derivations(rows, context, truth))
    if style := lexicon.number_style:
        styles = {k: found for k in context if (found := _number_style(rows, k))}
        numbers = np.array([style.read(value) for value in truth])
        for estimate in find_estimates(rows, dict(list(styles.items())[:_MAX_COMBINED]), numbers):
            formula = Formula.measure(estimate, style, rows, numbers)
            if sum(formula.shares) > 0.3:
                yield trial.judge(formula)
            if max(formula.shares) < 0.9 and len(estimate.columns) > 1:
                yield trial.judge(Neighbours(estimate.columns, 12, estimate))


def _combined_keys(trial: _Trial, singles: dict[int, Verdict]) -> list[Verdict]:
    """Pairs, then triples, of columns that tell more together than their best part does."""
    dense = [
        k for k in singles if len(trial.memory.table.columns[k].values) < len(trial.memory) / 2
    ]
    columns = sorted(dense, key=lambda k: -singles[k].gain)[:_MAX_COMBINED]
    pairs = [trial.judge(Key(pair), singles[pair[0]].beliefs) for pair in combinations(columns, 2)]
    pairs = [verdict for verdict in pairs if verdict.gain > 4 * _MIN_GAIN]
    pairs = sorted(pairs, key=lambda verdict: -np.log(verdict.beliefs).mean())[:5]
    wider = {
        frozenset(key): trial.judge(Key(key), pair.beliefs)
        for pair in pairs[:2]
        for key in ((*pair.witness.columns, k) for k in columns if k not in pair.witness.columns)
    }
    triples = sorted(wider.values(), key=lambda verdict: -verdict.gain)[:2]
    return [trial.judge(v.witness) for v in pairs + triples if v.gain > 4 * _MIN_GAIN]


def _neighbours(trial: _Trial, singles: dict[int, Verdict]) -> Iterator[Verdict]:
    for k, single in singles.items():
        if _is_sparse(trial.memory, k):
            style = _number_style(trial.rows, k)
            orders = [None, Estimate((k,), (style,), (1.0, 0.0), False)] if style else [None]
            options = (Neighbours((k,), reach, order) for order in orders for reach in (2, 10))
            best = max(map(trial.judge, options), key=lambda verdict: verdict.gain)
            if best.gain > single.gain + 4 * _MIN_GAIN:
                yield best


def _number_style(rows: Rows, k: int) -> NumberStyle | None:
    column = rows.table.columns[k]
    shown: Ints = np.unique(column.codes[rows.visible((k,))])
    return NumberStyle.infer(spread(column.values[shown].tolist(), 100))
