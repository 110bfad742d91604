"""From the forest's log-odds to one probability for each cell and value."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lasrepair.corrector.arrays import locate, sums
from lasrepair.corrector.screen.error_types import ErrorType
from lasrepair.corrector.screen.features import Described
from lasrepair.corrector.screen.reasons import entry_reasons, value_reason
from lasrepair.corrector.values.doubt import is_annotated
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Column, Floats, Ints, Mask, Texts, texts

MAX_PROBABILITY = 0.9999
"""The screen's highest probability. Only the user's word makes a cell certainly wrong."""
_MIN_PROBABILITY = 0.05  # A likelier suspect counts towards the table's error rates.
_MAX_SUGGESTED = 0.5  # Listed, but not written by default.
_TIE_BREAK = 0.5  # What an open share counts for beside a named value.
_MAX_LOG_ODDS = 30
_DECIMALS = 4
LABELS = texts(each.label for each in ErrorType)


def probabilities(log_odds: Floats, case: Ints) -> Floats:
    """A softmax over each case's lines and its old value, whose log-odds are 0."""
    odds = np.exp(log_odds.clip(max=_MAX_LOG_ODDS))
    shares: Floats = odds / (1 + sums(case, odds))[case]
    return shares


def suspects_of(described: Described, shares: Floats, wanted: Mask) -> Suspects:
    """The cases that may be wrong, and those `wanted`. `shares` has a probability for each line."""
    c = described.candidates
    entries = len(c.case)
    wrong = sums(described.case, shares, len(c))
    cases = np.flatnonzero((wrong >= _MIN_PROBABILITY) | wanted)
    best = _best_entries(c.case, shares[:entries], len(c))[cases]
    found, chosen = best >= 0, best[best >= 0]
    values = c.assessment.column.values[c.old[cases]]
    confidences, others = np.zeros(len(cases)), shares[entries + cases]
    confidences[found] = shares[chosen]
    # A candidate that is less likely than "some other value" is a guess, and names no error.
    named = found & (confidences >= others)
    types = described.types[np.where(named, best, entries + cases)]
    reasons = _reasons(described, values, np.where(named, best, -1))
    annotated = {
        old: is_annotated(old, c.assessment.profile.writing) for old in set(values[~named])
    }
    only_suggested = np.zeros(len(cases), dtype=bool)
    only_suggested[~named] = [annotated[old] for old in values[~named]]
    only_suggested[found] |= described.is_only_suggested(chosen)
    most = np.where(only_suggested, _MAX_SUGGESTED, 1)
    values[found] = c.new.values[c.new.codes[chosen]]
    # All shares shrink alike, so that a corrector cannot make such a value sure either.
    scale = np.minimum(most / np.maximum(wrong[cases], _MIN_PROBABILITY), 1)
    return Suspects(
        c.rows[cases],
        np.full(len(cases), c.j),
        (wrong[cases] * scale).clip(max=MAX_PROBABILITY),
        values,
        (confidences * scale).clip(max=MAX_PROBABILITY),
        others * scale,
        LABELS[types],
        reasons,
    )


def _reasons(described: Described, old_values: Texts, entries: Ints) -> Texts:
    """Each case's reason: that of its entry, or where that is -1, that of its old value."""
    reasons, named = np.empty(len(entries), dtype=object), entries >= 0
    olds, profile = Column.of(old_values[~named].tolist()), described.candidates.assessment.profile
    reasons[~named] = texts(value_reason(value, profile) for value in olds.values)[olds.codes]
    reasons[named] = entry_reasons(described, entries[named])
    return reasons


def stronger(first: Suspects, second: Suspects) -> Suspects:
    """Two sets of one column's suspects as one, by the surer value and the higher probability."""
    if not len(second):
        return first
    both = Suspects.joined([first, second])
    rows, group = np.unique(both.rows, return_inverse=True)
    wrong = np.zeros(len(rows))
    np.maximum.at(wrong, group, both.probabilities)
    return replace(
        both[_best_entries(group, both.confidences + both.open_shares * _TIE_BREAK + 1, len(rows))],
        probabilities=wrong,
    )


def with_whole_shifts(suspects: Suspects, width: int) -> Suspects:
    """The suspects with neither half of a column shift surer than the other: it is one error."""
    keys = suspects.cells.keys(width + 1)  # The spare column keeps the rows apart.
    beside = np.zeros(len(suspects))
    for step in -1, 1:
        places, found = locate(keys, keys + step)
        beside[found] = np.maximum(beside[found], suspects.probabilities[places[found]])
    halves = (suspects.error_types == LABELS[ErrorType.COLUMN_SHIFT]) & (suspects.probabilities < 1)
    most = np.where(halves, beside, 1)
    return replace(
        suspects,
        probabilities=np.minimum(suspects.probabilities, most),
        confidences=np.minimum(suspects.confidences, most),
        open_shares=np.minimum(suspects.open_shares, most),
    )


def rounded(suspects: Suspects) -> Suspects:
    """The suspects rounded, so that a sum's last bits, which vary by machine, decide nothing."""
    names = "probabilities", "confidences", "open_shares"
    return replace(suspects, **{n: getattr(suspects, n).round(_DECIMALS).clip(0, 1) for n in names})


def _best_entries(case: Ints, shares: Floats, size: int) -> Ints:
    """For each case, its likeliest entry; -1 if it has none that is possible."""
    best = np.full(size, -1)
    order = np.argsort(-shares, kind="stable")[::-1]
    order = order[shares[order] > 0]
    best[case[order]] = order
    return best
