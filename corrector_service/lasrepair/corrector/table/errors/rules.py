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

from lasrepair.corrector.table.arrays import spread
from lasrepair.corrector.table.errors.induction import induce
from lasrepair.corrector.table.errors.rewrites import (
    ESCAPES,
    Constant,
    Cut,
    Named,
    Restyle,
    Rewrite,
)
from lasrepair.corrector.table.text.lexicon import Lexicon
from lasrepair.corrector.table.text.numbers import NumberStyle, read_number
from lasrepair.corrector.table.text.pieces import Piece
from lasrepair.corrector.table.text.tokens import MAX_LENGTH, is_null_word, shape

# A rule is either chance or real, and a real one is right this often, with these prior shares.
_RELIABILITIES = np.array([0.3, 0.6, 0.8, 0.92, 0.995])
_SHARES = np.array([0.08, 0.1, 0.12, 0.2, 0.5])
_MAX_RULES = 40
_MAX_TRIED = 200
_MAX_REPAIRS = 60
_MIN_RELIABILITY = 0.25
_MIN_CHANCE = 0.01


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
    """Which field of `Flagged` it reads."""
    shape: str | None = None
    """If set, the shape that the text must have."""
    reliability: float = 0.5
    evidence: float = 0.0
    """The log-odds that it is real. Rules that disagree vote with it."""
    reason: str = ""

    def __call__(self, cell: Flagged, lexicon: Lexicon) -> str | None:
        text = cell[self.source]
        if text is None or len(text) > MAX_LENGTH or self.shape not in (None, shape(text)):
            return None
        value = self.rewrite(text)
        if value is None or value == cell.own:
            return None
        at_home = not self.source or value in lexicon or lexicon.shape_share(value) > 0.02
        return value if at_home else None


def follow(rules: Sequence[Rule], cell: Flagged, lexicon: Lexicon) -> tuple[str, float, str] | None:
    """The value that the rules favour, the probability that it is right, and the reason."""
    votes = [(value, rule) for rule in rules if (value := rule(cell, lexicon)) is not None]
    if not votes:
        return None
    weights: dict[str, float] = {}
    for value, rule in votes:
        weights[value] = max(weights.get(value, 0), np.exp(rule.evidence - votes[0][1].evidence))
    best = votes[0][0]
    rule = max((rule for value, rule in votes if value == best), key=lambda r: r.reliability)
    return best, rule.reliability / sum(weights.values()), rule.reason


def learn_rules(
    examples: Sequence[Example], conventions: Sequence[Rule], lexicon: Lexicon
) -> tuple[Rule, ...]:
    """From labels and confident repairs, the best supported first."""
    labels = spread([e for e in examples if e.labelled], _MAX_TRIED)
    repairs = spread(list({e[:2]: e for e in examples if not e.labelled}.values()), _MAX_REPAIRS)
    support: Counter[Rule] = Counter()
    for example in {e[:2]: e for e in spread(labels, _MAX_REPAIRS) + repairs}.values():
        support.update(dict.fromkeys(_induced(example, lexicon), 1 + example.labelled))
    induced = [rule for rule, count in support.most_common(_MAX_TRIED) if count >= 2]
    judged = [_judged(rule, labels + repairs, lexicon) for rule in [*conventions, *induced]]
    kept = [rule for rule in judged if rule.reliability >= _MIN_RELIABILITY]
    return tuple(sorted(kept, key=lambda rule: -rule.evidence)[:_MAX_RULES])


def _induced(example: Example, lexicon: Lexicon) -> Iterator[Rule]:
    own, value = example.cell.own, example.value
    if own == value:
        return
    if example.labelled:
        yield Rule(Constant(own, value), reliability=0.3)
    for rewrite in induce(own, value, lexicon.number_style):
        yield Rule(rewrite, shape=shape(own), reliability=0.6)
        yield Rule(rewrite, reliability=0.4)
    for source in 1, 2:
        for piece in Piece(0), Piece(0, " ", -1), Piece(0, " ", 0, 1):
            if value and piece.cut(example.cell[source] or "") == value:
                yield Rule(Cut(piece), source, reliability=0.4)


def _judged(rule: Rule, examples: Sequence[Example], lexicon: Lexicon) -> Rule:
    """Bayes' rule, with the rule's `reliability` as the prior probability that it is real."""
    tried = [
        (e, value == e.value) for e in examples if (value := rule(e.cell, lexicon)) is not None
    ]
    hits = [example for example, hit in tried if hit]
    lifts = np.array([hit / max(e.chance, _MIN_CHANCE) for e, hit in tried])
    labelled = np.array([e.labelled for e, _ in tried], dtype=bool)
    # Confident repairs are the easy cells and may be wrong, so together they count as a few labels.
    worth = 3 if labelled.any() else 12
    weights = np.where(labelled, 1.0, min(1.0, worth / max((~labelled).sum(), 1)))
    if not rule.reason:  # The example that it was made from is no evidence for it.
        weights[np.argmax(lifts)] = 0
    logs = np.log(_RELIABILITIES[:, None] * lifts + 1 - _RELIABILITIES[:, None]) @ weights
    logs += np.log(_SHARES * rule.reliability / (1 - rule.reliability))
    evidence = float(np.logaddexp.reduce(logs))
    reliability = float(np.exp(logs - np.logaddexp(evidence, 0)) @ _RELIABILITIES)
    reason = _reason(rule, hits) if hits else rule.reason
    return replace(rule, reliability=reliability, evidence=evidence, reason=reason)


def _reason(rule: Rule, hits: Sequence[Example]) -> str:
    first = hits[0]
    like = "a label" if first.labelled else "a confident repair"
    if rule.source:
        return f"shifted into the {Flagged._fields[rule.source]} neighbour, as {like} showed"
    old, new = (
        text if len(text) < 25 else text[:22] + "..." for text in (first.cell.own, first.value)
    )
    return f'rewritten as in {like}, which turned "{old}" into "{new}"'


def conventions(dirty: Sequence[str], lexicon: Lexicon, table_has_blanks: bool) -> list[Rule]:
    """What is believed of any table before evidence. These odds are stated, not measured."""
    rules = [Rule(Named(name), reliability=0.95, reason=f"undid {name}") for name in ESCAPES]
    if table_has_blanks and "" not in lexicon:
        reason = "a word for no value, in a table that leaves such cells blank"
        words = [text for text in dict.fromkeys(dirty) if text and is_null_word(text)]
        rules += [Rule(Constant(word, ""), reliability=0.7, reason=reason) for word in words[:5]]
    numbers = [number for text in dirty if (number := read_number(text))]
    if not len(lexicon) and sum(bool(n.prefix or n.suffix) for n in numbers) > 0.8 * len(dirty):
        reason = "every cell of the column is flagged, and is a number with a unit"
        rules.append(Rule(Restyle(NumberStyle()), reliability=0.7, reason=reason))
    return rules
