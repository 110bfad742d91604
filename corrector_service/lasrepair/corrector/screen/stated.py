"""Cells that are wrong by the user's word: flags, null markers, allowed values, blanks to fill."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lasrepair.corrector.screen.error_types import ErrorType
from lasrepair.corrector.screen.evidence import Query
from lasrepair.corrector.screen.judgement import LABELS, stronger
from lasrepair.corrector.screen.reasons import value_reason
from lasrepair.serving.rules import Rules
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Floats, Ints, Texts, texts

_MAX_MISSING_SHARE = 0.5  # With `fill_blanks`: an emptier column is meant to be so. A stated prior.


class Stated(NamedTuple):
    """The cells of one column that the user's word makes suspect, in row order."""

    rows: Ints
    probabilities: Floats
    reasons: Texts
    """Each cell's reason; empty where the screen's own stands."""

    @staticmethod
    def of(query: Query, j: int, rules: Rules, given: Snapshot) -> Stated:
        assessed = query.assessed
        assessment, size = assessed.columns[j], len(assessed.notes)
        profile, values, codes = (
            assessment.profile,
            assessment.column.values,
            assessment.column.codes,
        )
        chances, reasons = np.full(size, np.nan), np.full(size, "", dtype=object)
        if given.flag_probabilities is not None:
            here = (given.flagged.columns == j) & (given.flag_probabilities < 1)
            chances[given.flagged.rows[here]] = given.flag_probabilities[here]
        blank = np.flatnonzero(assessed.missing[j])
        if rules.fill_blanks and len(blank) and profile.missing_share <= _MAX_MISSING_SHARE:
            missingness = query.evidence.survey.missingness(j)
            chances[
                blank[
                    ~missingness.explained(
                        assessed.ids, assessed.missing, blank, fitted=assessed.fitted
                    )
                ]
            ] = 1
        broken = [(profile.is_marker(values), "it is one of the stated null markers")]
        if j in rules.allowed:
            outside = np.array([value not in rules.allowed[j] for value in values], bool)
            broken.append((outside, "it is not one of the allowed values"))
        for wrong, reason in broken:
            hit = wrong[codes] & ~assessed.notes
            chances[hit], reasons[hit] = 1, reason
        rows = np.flatnonzero(~np.isnan(chances))
        return Stated(rows, chances[rows], reasons[rows])

    def applied(self, suspects: Suspects, query: Query, j: int) -> Suspects:
        """Each stated cell takes its probability, and its values keep their shares of that.

        Of the other cells, a missing value leaves nothing open for a corrector to guess at.
        """
        assessment, size = query.assessed.columns[j], len(self.rows)
        if not size and not len(suspects):
            return suspects
        old = assessment.column.take(self.rows)
        reasons = texts(value_reason(value, assessment.profile) for value in old.values)[old.codes]
        types = np.where(
            query.assessed.missing[j][self.rows], ErrorType.MISSING_VALUE, ErrorType.ODD_VALUE
        )
        none = np.zeros(size)
        found = stronger(
            suspects,
            Suspects(
                self.rows, np.full(size, j), none, old.cells(), none, none, LABELS[types], reasons
            ),
        )
        stated = np.isin(found.rows, self.rows)
        wrong, confidences, reasons = (
            found.probabilities.copy(),
            found.confidences.copy(),
            found.reasons.copy(),
        )
        others = found.open_shares * ~query.assessed.missing[j][found.rows]
        known = wrong[stated] > 0
        scale = self.probabilities / np.where(known, wrong[stated], 1)
        confidences[stated] *= scale
        others[stated] = np.where(known, found.open_shares[stated], 1) * scale
        wrong[stated] = self.probabilities
        reasons[stated] = np.where(self.reasons == "", reasons[stated], self.reasons)
        return replace(
            found, probabilities=wrong, confidences=confidences, open_shares=others, reasons=reasons
        )
