"""What the user's labels teach the screen about one column's other cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lasrepair.corrector.arrays import sums
from lasrepair.corrector.screen.error_types import OF_THE_VALUE, ErrorType
from lasrepair.corrector.screen.evidence import Query
from lasrepair.corrector.screen.features import Described
from lasrepair.corrector.screen.judgement import LABELS, MAX_PROBABILITY, probabilities
from lasrepair.corrector.screen.profile import Profile
from lasrepair.corrector.table.errors.rewrites import Constant
from lasrepair.corrector.table.errors.rules import (
    Example,
    Flagged,
    Rule,
    Ruling,
    follow,
    learn_rules,
)
from lasrepair.corrector.table.text.lexicon import Lexicon
from lasrepair.corrector.values.meaning import changes_meaning
from lasrepair.v1.suspects import FLAG_AT, Suspects
from lasrepair.v1.table import Floats, Ints, Texts, texts

# Stated priors.
_SHIFTS = np.linspace(-8, 8, 65)
_SHIFT_SPREAD = 2.5  # The standard deviation of a table's log-odds from the forest's.
_FOREST_WEIGHT = 0.08  # In labels. Cells with one old and one new value are nearly always alike.
_SEVERAL_LABELS = 0.6  # One label alone makes a rule less reliable than this.
_VALUES_FOR_A_RULE, _TEXTS_FOR_A_RULE = 2, 3

_TINY = 1e-12
_NO_RULING = "", 0.0, ""  # A ruling's value, probability and reason.


class ColumnLabels(NamedTuple):
    rows: Ints
    """The labelled rows of the fitted table."""
    old: Texts
    values: Texts


class Calibration:
    """How the forest's candidates fared on the labelled cells."""

    def __init__(self, described: Described, log_odds: Floats, labels: ColumnLabels) -> None:
        """`described` holds the fitted table's own cases, the labelled ones among them."""
        c = described.candidates
        given = dict(zip(labels.rows.tolist(), labels.values, strict=True))
        entries = np.flatnonzero(np.isin(c.rows[c.case], labels.rows))
        truths = texts(given[row] for row in c.rows[c.case[entries]].tolist())
        olds, news = c.assessment.column.values[c.old[c.case[entries]]], c.new.cells()[entries]
        self._shifts = np.zeros(len(ErrorType))
        shares = probabilities(log_odds, described.case)[entries]
        for error_type in np.unique(c.types[entries]).tolist():
            alike = c.types[entries] == error_type
            self._shifts[error_type] = _shift(shares[alike], (truths == news)[alike])
        self._steps: dict[tuple[str, str], list[bool]] = {}
        for old, new, truth in zip(olds, news, truths, strict=True):
            self._steps.setdefault((old, new), []).append(new == truth)
        self._right = frozenset(labels.values.tolist())

    def probabilities(self, described: Described, log_odds: Floats) -> Floats:
        c = described.candidates
        entries, olds = len(c.case), c.assessment.column.values[c.old]
        shifted = log_odds + np.append(self._shifts[c.types], np.zeros(len(c)))
        # A value that a label gave is spelt as it should be.
        right = np.array([old in self._right for old in olds], bool)[described.case]
        of_the_value = np.isin(described.types, OF_THE_VALUE) | (np.arange(len(shifted)) >= entries)
        shares = probabilities(np.where(right & of_the_value, -np.inf, shifted), described.case)
        seen = np.zeros(len(shares), dtype=bool)
        for i, step in enumerate(zip(olds[c.case], c.new.cells(), strict=True)):
            if (outcomes := self._steps.get(step)) and shares[i] > 0:
                seen[i] = True
                shares[i] = (sum(outcomes) + _FOREST_WEIGHT * shares[i]) / (
                    len(outcomes) + _FOREST_WEIGHT
                )
        return _within_one(shares, seen, described.case)


def _shift(shares: Floats, right: np.ndarray) -> float:
    """The likeliest move in log-odds, given which of these candidates were right."""
    raised = shares * np.exp(_SHIFTS[:, None])
    moved = raised / (raised + 1 - shares)
    fit = np.log(np.where(right, moved, 1 - moved) + _TINY).sum(axis=1)
    return float(_SHIFTS[np.argmax(fit - (_SHIFTS / _SHIFT_SPREAD) ** 2 / 2)])


def _within_one(shares: Floats, fixed: np.ndarray, case: Ints) -> Floats:
    """The shares, with those not `fixed` shrunk so that each case's sum to at most 1."""
    taken = sums(case, shares * fixed)
    room = (1 - taken).clip(min=0) / np.maximum(sums(case, shares * ~fixed), _TINY)
    scales: Floats = np.where(fixed, 1 / taken.clip(min=1)[case], room.clip(max=1)[case])
    return shares * scales


class TaughtRules:
    """Rewrites that explain the labels, such as a unit cut off or a date's parts reordered.

    They are the `table` corrector's. A label that keeps its cell counts against them.
    """

    def __init__(self, profile: Profile, labels: ColumnLabels) -> None:
        self._writing = profile.writing
        self._lexicon = Lexicon(set(labels.values.tolist()))
        chances = profile.count(profile.ids(labels.values)) / max(profile.rows, 1)
        examples = [
            Example(Flagged(old), value, chance, labelled=True)
            for old, value, chance in zip(labels.old, labels.values, chances.tolist(), strict=True)
        ]
        changed = labels.values[labels.old != labels.values]
        self._well_formed = all(map(self._writing.format.conforms, changed))
        self._rules: Sequence[Rule] = learn_rules(examples, (), self._lexicon)
        # A rule is not applied where it would spoil a value, so such a label is no case against it.
        telling = [e for e in examples if e.cell.own != e.value or not self._is_spared(e.value)]
        if len(telling) < len(examples):
            self._rules = learn_rules(telling, (), self._lexicon)
        least = _TEXTS_FOR_A_RULE if profile.is_text else _VALUES_FOR_A_RULE
        self._rules = [
            rule
            for rule in self._rules
            if rule.reliability >= FLAG_AT
            and (isinstance(rule.rewrite, Constant) or self._explained(rule, labels) >= least)
        ]

    def _explained(self, rule: Rule, labels: ColumnLabels) -> int:
        """How many distinct old values the rule mends. One, however often labelled, is no rule."""
        steps = set(zip(labels.old, labels.values, strict=True))
        return sum(rule(Flagged(old), self._lexicon) == new for old, new in steps)

    def suspects(self, query: Query, j: int) -> Suspects:
        if not self._rules:
            return Suspects()
        column = query.assessed.table.columns[j]
        followed = [self._follow(value) for value in column.values]
        rows = np.flatnonzero(
            np.array([bool(each) for each in followed], bool)[column.codes] & ~query.assessed.notes
        )
        found = np.array(
            [each[: len(_NO_RULING)] if each else _NO_RULING for each in followed], dtype=object
        ).reshape(-1, len(_NO_RULING))[column.codes[rows]]
        confidences = found[:, 1].astype(float).clip(max=MAX_PROBABILITY)
        types = LABELS[np.full(len(rows), ErrorType.LIKE_A_LABEL)]
        return Suspects(
            rows,
            np.full(len(rows), j),
            confidences,
            found[:, 0],
            confidences,
            np.zeros(len(rows)),
            types,
            found[:, 2],
        )

    def _follow(self, value: str) -> Ruling | None:
        found = follow(self._rules, Flagged(value), self._lexicon)
        if not found or self._is_spared(value):
            return None
        # One label that changes a meaning is about its own cell, and says nothing of others.
        alone = found.probability < _SEVERAL_LABELS
        return None if alone and changes_meaning(value, found.value, self._writing) else found

    def _is_spared(self, value: str) -> bool:
        """Whether the rules would make the value ill-formed, as a 92nd day is, and no label is."""
        found = follow(self._rules, Flagged(value), self._lexicon)
        return bool(found and self._well_formed and not self._writing.format.conforms(found.value))
