"""What the rest of its row says about a suspect value, apart from dependencies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.coordinator.detection.discovery import Exemption, Survey
from lasrepair.coordinator.detection.profile import Profile, Reading
from lasrepair.coordinator.detection.verdicts import Signal, Verdicts
from lasrepair.v1.table import Floats, Mask, Table

_EXCUSED = 0.3


@dataclass(frozen=True)
class Habits:
    """Of one column."""

    blank_with: Exemption | None
    """The rows in which it is normally missing."""
    spelt_with: Exemption | None
    """The rows in which a rare spelling is the rule, and so no slip."""
    stamps: list[int]
    """The ids of values that stand in for many unrelated ones."""

    @staticmethod
    def fit(j: int, profile: Profile, reading: Reading, survey: Survey, stamps: set[int]) -> Habits:
        everywhere = np.ones(len(survey.rows), dtype=bool)
        blank = reading.missing[survey.rows] & (not profile.missing_is_wrong)
        misspelt = reading.verdicts.signals[reading.codes[survey.rows]] == Signal.SPELLING
        return Habits(
            survey.exemption(blank, everywhere, [j]),
            survey.exemption(misspelt & (survey.ids[:, j] >= 0), everywhere, [j], share=0),
            sorted(stamps),
        )

    def judge(self, readings: Sequence[Reading], j: int, excused: Floats) -> Verdicts:
        """A verdict for each cell. `excused` is (rows,): how much suspicion to take off."""
        reading = readings[j]
        cells = reading.verdicts.part(reading.codes)
        if self.stamps:
            reason = "the rows that share this value have nothing else in common"
            cells.suspect(np.isin(reading.ids, self.stamps), 0.65, Signal.STAMP, reason)
        firm = (cells.signals == Signal.STATED) | (cells.signals == Signal.SYSTEMATIC)
        cells.probabilities[:] *= 1 - excused * ~firm
        misspelt = cells.signals == Signal.SPELLING
        for exemption, kind in ((self.blank_with, reading.missing), (self.spelt_with, misspelt)):
            if exemption:
                cells.probabilities[exemption.covers(readings) & kind & ~firm] *= _EXCUSED
        return cells


def spacers(table: Table) -> Mask:
    """(rows,): every cell is blank, as in the rows that set parts of a spreadsheet apart."""
    blank = np.ones(table.shape[0], dtype=bool)
    for column in table.columns:
        blank[blank] = column.values[column.codes[blank]] == ""
    return blank


def notes(readings: Sequence[Reading], profiles: Sequence[Profile]) -> Mask:
    """(rows,): too empty to be a record, as a total or a footnote is."""
    usual = [r.missing for r, p in zip(readings, profiles, strict=True) if p.missing_share <= 0.25]
    if len(usual) < 4:
        return np.zeros(len(readings[0].codes), dtype=bool)
    return np.asarray(np.sum(usual, axis=0) >= 0.6 * len(usual))
