"""Rewrites that are trusted outright, each with the probability that it gives the right value.

The channel cannot do this job. It judges a repair by the known cells, but a systematic error hits
every value of some kind, so the right values may look like none that is known.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import OSA

from lasrepair.corrector.arrays import spread
from lasrepair.corrector.table.errors.induction import induce
from lasrepair.corrector.table.errors.rewrites import (
    Constant,
    Cut,
    Rewrite,
)
from lasrepair.corrector.table.text.lexicon import Lexicon
from lasrepair.corrector.table.text.pieces import Piece
from lasrepair.corrector.values.missing import may_be_missing
from lasrepair.corrector.values.tokens import MAX_LENGTH, shape
from lasrepair.v1.table import Floats, Ints, Mask

# A rule is either chance or real, and a real one is right this often, with these prior shares.
_RELIABILITIES = np.array([0.3, 0.6, 0.8, 0.92, 0.995])
_SHARES = np.array([0.08, 0.1, 0.12, 0.2, 0.5])
# Stated priors: the probability that an induced rule is real, by what it does.
_CONSTANT_PRIOR = 0.3
_ONE_SHAPE_PRIOR = 0.6
_ANY_SHAPE_PRIOR = 0.4
_SHIFT_PRIOR = 0.4
# Other stated priors.
RARE_SHAPE = 0.02
_MIN_RELIABILITY = 0.25
_MIN_CHANCE = 0.01
_MAX_SLIP_IN_SHAPE = 3  # Edits. A typo that changes the shape has only one.
_REPAIRS_WORTH_BESIDE_LABELS, _REPAIRS_WORTH_ALONE = 3, 12  # All repairs together, in labels.
# These bound the work.
_MAX_RULES = 60
_MAX_TWINS = 12
_MAX_TRIED = 200
_MAX_REPAIRS = 60
_MAX_REPEATS = 3  # Of one repair, among the examples.
_LONGEST_QUOTE, _CUT_QUOTE = 24, 22  # Characters of a value in a reason.


class Flagged(NamedTuple):
    """A flagged cell's text, and its neighbours' where they are flagged too."""

    own: str
    left: str | None = None
    right: str | None = None


class Example(NamedTuple):
    cell: Flagged
    value: str
    chance: float
    """The probability of guessing the value with no rule."""
    labelled: bool


@dataclass(frozen=True)
class Rule:
    rewrite: Rewrite
    source: int = 0
    """The field of `Flagged` that the rule reads."""
    shape: str | None = None
    """If set, the shape that the text must have."""
    reliability: float = 0.5
    evidence: float = 0.0
    """The log-odds that the rule is real. Rules that disagree vote with it."""
    reason: str = ""
    """The reason to show. A convention comes with one; a learned rule gets one when judged."""
    from_label: bool = False

    def __call__(self, cell: Flagged, lexicon: Lexicon) -> str | None:
        text = cell[self.source]
        if text is None or len(text) > MAX_LENGTH or (self.shape and self.shape != shape(text)):
            return None
        value = self.rewrite(text)
        if value is None or value == cell.own:
            return None
        at_home = not self.source or value in lexicon or lexicon.shape_share(value) > RARE_SHAPE
        return value if at_home else None


class Ruling(NamedTuple):
    value: str
    probability: float
    reason: str
    from_label: bool


def follow(rules: Sequence[Rule], cell: Flagged, lexicon: Lexicon) -> Ruling | None:
    """The value that the rules favour."""
    votes = [(value, rule) for rule in rules if (value := rule(cell, lexicon)) is not None]
    if not votes:
        return None
    weights: dict[str, float] = {}
    for value, rule in votes:
        weights[value] = max(weights.get(value, 0), np.exp(rule.evidence - votes[0][1].evidence))
    best = votes[0][0]
    rule = max((rule for value, rule in votes if value == best), key=lambda r: r.reliability)
    return Ruling(best, rule.reliability / sum(weights.values()), rule.reason, rule.from_label)


def learn_rules(
    examples: Sequence[Example], conventions: Sequence[Rule], lexicon: Lexicon
) -> tuple[Rule, ...]:
    """The rules that labels and confident repairs bear out, the best supported first.

    A rule is judged on the examples that no better rule explains, so a loose rule cannot borrow
    the record of a tight one. Rules that the examples cannot tell apart are kept together.
    """
    examples = _chosen(examples)
    support: Counter[Rule] = Counter()
    for example, repeats in Counter(e._replace(chance=0) for e in examples).items():
        for rule in _induced(example, lexicon):
            constant = isinstance(rule.rewrite, Constant)
            support[rule] += example.labelled + (repeats if constant else 1)
    induced = [rule for rule, count in support.most_common(_MAX_TRIED) if count >= 2]
    open_ = {rule: _outcomes(rule, examples, lexicon) for rule in [*conventions, *induced]}
    left = np.ones(len(examples), dtype=bool)
    kept: list[Rule] = []
    while open_ and len(kept) < _MAX_RULES:
        judged = {
            rule: _judged(rule, examples, outcomes * left) for rule, outcomes in open_.items()
        }
        open_ = {r: o for r, o in open_.items() if judged[r].reliability >= _MIN_RELIABILITY}
        if open_:
            best = open_[max(open_, key=lambda rule: judged[rule].evidence)] * left
            twins = [rule for rule, outcomes in open_.items() if (outcomes * left == best).all()]
            kept += [judged[rule] for rule in twins][:_MAX_TWINS]
            open_ = {rule: outcomes for rule, outcomes in open_.items() if rule not in twins}
            left &= best <= 0
    return tuple(sorted(kept, key=lambda rule: -rule.evidence))


def _chosen(examples: Sequence[Example]) -> list[Example]:
    """The labels, and a bounded and varied share of the repairs."""
    # Context alone fills a blank, so only a neighbour's text can make a rule of such a repair.
    alike: dict[tuple[Flagged, str], list[Example]] = {}
    for e in examples:
        if not e.labelled and not _is_blank(e.cell):
            alike.setdefault((e.cell, e.value), []).append(e)
    repairs = [
        e for group in spread(list(alike.values()), _MAX_REPAIRS) for e in group[:_MAX_REPEATS]
    ]
    return spread([e for e in examples if e.labelled], 2 * _MAX_REPAIRS) + repairs


def _is_blank(cell: Flagged) -> bool:
    return all(may_be_missing(text or "") for text in cell)


def _is_slip(dirty: str, value: str) -> bool:
    """Whether the two are a typo apart. Typos repeat by chance, and would pass for rules."""
    return OSA.distance(dirty, value) <= (_MAX_SLIP_IN_SHAPE if shape(dirty) == shape(value) else 1)


def _induced(example: Example, lexicon: Lexicon) -> Iterator[Rule]:
    own, value = example.cell.own, example.value
    if own == value or (not example.labelled and _is_slip(own, value)):
        return
    if example.labelled or not may_be_missing(own):
        yield Rule(Constant(own, value), reliability=_CONSTANT_PRIOR)
    for rewrite in [] if may_be_missing(own) else induce(own, value, lexicon.number_style):
        yield Rule(rewrite, shape=shape(own), reliability=_ONE_SHAPE_PRIOR)
        yield Rule(rewrite, reliability=_ANY_SHAPE_PRIOR)
    for source in 1, 2:
        for piece in Piece(0), Piece(0, " ", -1), Piece(0, " ", 0, 1):
            if value and piece.cut(example.cell[source] or "") == value:
                yield Rule(Cut(piece), source, reliability=_SHIFT_PRIOR)


def _outcomes(rule: Rule, examples: Sequence[Example], lexicon: Lexicon) -> Ints:
    """For each example: 1 if the rule gets it right, -1 if wrong, and 0 if it says nothing."""
    outcomes = np.zeros(len(examples), dtype=np.int8)
    for i, e in enumerate(examples):
        tells = e.labelled or rule.source or not may_be_missing(e.cell.own)
        if tells and (value := rule(e.cell, lexicon)) is not None:
            outcomes[i] = 1 if value == e.value else -1
    return outcomes


def _judged(rule: Rule, examples: Sequence[Example], outcomes: Ints) -> Rule:
    """The rule as its outcomes show it. Its `reliability` so far is the prior that it is real."""
    tried = [(examples[i], outcomes[i] > 0) for i in np.flatnonzero(outcomes).tolist()]
    hits = [example for example, hit in tried if hit]
    if not hits and not rule.reason:
        return replace(rule, reliability=0.0)
    lifts = np.array([hit / max(e.chance, _MIN_CHANCE) for e, hit in tried])
    weights = _example_weights(np.array([e.labelled for e, _ in tried], dtype=bool))
    if not rule.reason:  # The example that it was made from is no evidence for it.
        weights[np.argmax(lifts)] = 0
    evidence, reliability = _posterior(rule.reliability, lifts, weights)
    reason = rule.reason or _reason(rule, hits[0])
    return replace(
        rule,
        reliability=reliability,
        evidence=evidence,
        reason=reason,
        from_label=any(hit.labelled for hit in hits),
    )


def _example_weights(labelled: Mask) -> Floats:
    """Each example's weight, where a label has 1.

    Confident repairs are the easy cells and may be wrong, so together they count as a few labels.
    """
    worth = _REPAIRS_WORTH_BESIDE_LABELS if labelled.any() else _REPAIRS_WORTH_ALONE
    return np.where(labelled, 1.0, min(1.0, worth / max((~labelled).sum(), 1)))


def _posterior(prior: float, lifts: Floats, weights: Floats) -> tuple[float, float]:
    """The log-odds that a rule is real, and its expected reliability, by Bayes' rule.

    An example's lift is 1 / chance for a hit and 0 for a miss. Against chance, a rule of
    reliability r makes it (r * lift + 1 - r) times as likely.
    """
    logs = np.log(_RELIABILITIES[:, None] * lifts + 1 - _RELIABILITIES[:, None]) @ weights
    logs += np.log(_SHARES * prior / (1 - prior))
    evidence = float(np.logaddexp.reduce(logs))
    return evidence, float(np.exp(logs - np.logaddexp(evidence, 0)) @ _RELIABILITIES)


def _reason(rule: Rule, first: Example) -> str:
    like = "a label" if first.labelled else "a confident repair"
    if rule.source:
        return f"shifted into the {Flagged._fields[rule.source]} neighbour, as {like} showed"
    old, new = (
        text if len(text) <= _LONGEST_QUOTE else text[:_CUT_QUOTE] + "..."
        for text in (first.cell.own, first.value)
    )
    return f'rewritten as in {like}, which turned "{old}" into "{new}"'
