"""Fit a detector to a table, and find the wrong cells of that table or of new rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.coordinator.detection.dependency import Dependency
from lasrepair.coordinator.detection.discovery import Exemption, Survey
from lasrepair.coordinator.detection.findings import Findings
from lasrepair.coordinator.detection.profile import Profile, Reading
from lasrepair.coordinator.detection.rules import Rules
from lasrepair.coordinator.detection.spills import judge_spills
from lasrepair.coordinator.detection.verdicts import Signal, Verdicts, quoted
from lasrepair.coordinator.detection.violations import Violation, violations
from lasrepair.coordinator.detection.voting import fit_dependency
from lasrepair.v1.snapshot import Labels
from lasrepair.v1.table import Cells, Floats, Mask, Table, texts

FLAG_AT = 0.5
"""The probability of being wrong from which a cell is flagged."""
_SAMPLE_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Detector:
    names: tuple[str, ...]
    rules: Rules
    profiles: list[Profile]
    dependencies: list[Dependency]
    blank_with: list[Exemption | None]
    """For each column, the rows in which it is normally missing."""
    spelt_with: list[Exemption | None]
    """For each column, the rows in which a rare spelling is the rule, and so no slip."""
    stamps: list[list[int]]
    """For each column, the ids of values that stand in for many unrelated ones."""

    def find(self, table: Table) -> Findings:
        """Each row is judged alone, against what was fitted."""
        readings = [p.read(column) for p, column in zip(self.profiles, table.columns, strict=True)]
        return self._find(table, readings, Labels())

    def to_bytes(self) -> bytes:
        from lasrepair.coordinator.detection.storage import dump  # importing pydantic is slow

        return dump(self)

    @staticmethod
    def from_bytes(data: bytes) -> Detector:
        from lasrepair.coordinator.detection.storage import load

        return load(data)

    def _find(self, table: Table, readings: Sequence[Reading], labels: Labels) -> Findings:
        broken, backed = violations(self.dependencies, readings, self.profiles)
        mislabelled = table.at(labels.cells) != labels.values
        spacers, parts = _spacers(table), []
        for j in range(table.shape[1]):
            cells = self._judge_cells(table, readings, j, backed[j])
            self._blame([v for v in broken if v.dependency.dependent == j], cells)
            judge_spills(table, readings, self.profiles, j, cells)
            if j in self.rules.allowed:
                column = table.columns[j]
                outside = np.array([v not in self.rules.allowed[j] for v in column.values], bool)
                reason = "it is not one of the allowed values"
                cells.suspect(outside[column.codes], 1, Signal.STATED, reason)
            cells.probabilities[spacers] = 0
            here = labels.cells.columns == j
            cells.probabilities[labels.cells.rows[here]] = 0
            cells.suspect(
                labels.cells.rows[here & mislabelled], 1, Signal.STATED, "its label differs"
            )
            rows = np.flatnonzero(
                (cells.probabilities >= FLAG_AT) & (j not in self.rules.protected)
            )
            parts.append(
                (rows, np.full(len(rows), j), cells.probabilities[rows], cells.reasons[rows])
            )
        rows, columns, probabilities, reasons = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(rows, kind="stable")
        rounded = probabilities[order].astype(float).round(4)
        return Findings(Cells(rows[order], columns[order]), rounded, reasons[order])

    def _judge_cells(
        self, table: Table, readings: Sequence[Reading], j: int, backed: Floats
    ) -> Verdicts:
        """The verdicts on a column's values, for each cell, and eased by the rest of its row."""
        reading = readings[j]
        cells = reading.verdicts.part(reading.codes)
        reason = "the rows that share this value have nothing else in common"
        cells.suspect(np.isin(reading.ids, self.stamps[j]), 0.65, Signal.STAMP, reason)
        firm = np.isin(cells.signals, (Signal.STATED, Signal.SYSTEMATIC))
        cells.probabilities[:] *= 1 - backed * ~firm
        if (exemption := self.blank_with[j]) and not self.profiles[j].missing_is_wrong:
            cells.probabilities[exemption.covers(readings) & reading.missing & ~firm] *= 0.3
        if exemption := self.spelt_with[j]:
            cells.probabilities[
                exemption.covers(readings) & (cells.signals == Signal.SPELLING)
            ] *= 0.3
        return cells

    def _blame(self, broken: Sequence[Violation], cells: Verdicts) -> None:
        total, strongest = np.zeros((2, len(cells.probabilities)), dtype=np.float32)
        for violation in broken:
            total[violation.rows] += violation.probabilities
        joint = 1 - (1 - cells.probabilities) * (1 - np.minimum(total, 1) * (total > 0.3))
        for violation in broken:
            dependency, rows = violation.dependency, violation.rows
            leads = violation.probabilities > np.maximum(
                strongest[rows], cells.probabilities[rows] - 0.1
            )
            leads &= joint[rows] >= FLAG_AT
            strongest[rows[leads]] = violation.probabilities[leads]
            groups, which = np.unique(violation.groups[leads], return_inverse=True)
            key = " and ".join(self.names[a] for a in dependency.key)
            vocabulary = self.profiles[dependency.dependent].vocabulary
            reasons = texts(_reason(dependency, group, key, vocabulary) for group in groups)
            cells.reasons[rows[leads]] = reasons[which]
        cells.probabilities[:] = joint


def detect(
    table: Table,
    labels: Labels,
    rules: Rules,
    progress: Callable[[float], None] = lambda done: None,
) -> tuple[Detector, Findings]:
    """`progress` is told the fraction done, and may raise to cancel."""
    size, width = table.shape
    sample = np.random.default_rng(0).permutation(np.flatnonzero(~_spacers(table)))[:_SAMPLE_ROWS]
    profiles, readings, label_ids = [], [], []
    for j, column in enumerate(table.columns):
        progress(0.5 * j / width)
        rows, values = (a[labels.cells.columns == j] for a in (labels.cells.rows, labels.values))
        profiles.append(Profile.fit(column, rules.null_markers, sample, rows, values))
        readings.append(profiles[j].read(column))
        label_ids.append(np.full(size, -1, dtype=np.int32))
        label_ids[j][rows] = [profiles[j].index[value] for value in values]

    survey = Survey.of(readings, sample)
    wrong = np.bincount(labels.cells.columns, table.at(labels.cells) != labels.values, width)
    soundness = 1 - wrong / (np.bincount(labels.cells.columns, minlength=width) + 5)
    soundness *= (survey.usable.sum(axis=0) + 1) / (len(survey.rows) + 1)
    candidates = dict.fromkeys([*rules.dependencies, *survey.candidates(soundness)])
    dependencies, stamps = [], [set[int]() for _ in range(width)]
    for done, (key, j) in enumerate(candidates):
        progress(0.5 + 0.4 * done / len(candidates))
        stated = (key, j) in rules.dependencies
        dependency, stamped = fit_dependency(readings, survey, key, j, label_ids[j], stated=stated)
        stamps[key[0]].update(stamped.tolist())
        if len(dependency.keys):
            dependencies.append(dependency)

    everywhere = np.ones(len(survey.rows), dtype=bool)
    blank_with, spelt_with = [], []
    for j, reading in enumerate(readings):
        blank_with.append(survey.exemption(reading.missing[survey.rows], everywhere, [j]))
        misspelt = reading.verdicts.signals[reading.codes[survey.rows]] == Signal.SPELLING
        spelt_with.append(survey.exemption(misspelt & (survey.ids[:, j] >= 0), everywhere, [j], 0))
    detector = Detector(
        table.names,
        rules,
        profiles,
        dependencies,
        blank_with,
        spelt_with,
        [sorted(s) for s in stamps],
    )
    return detector, detector._find(table, readings, labels)


def _spacers(table: Table) -> Mask:
    """(rows,): every cell is blank, as in the rows that set parts of a spreadsheet apart."""
    blank = np.ones(table.shape[0], dtype=bool)
    for column in table.columns:
        blank[blank] = column.values[column.codes[blank]] == ""
    return blank


def _reason(dependency: Dependency, group: int, key: str, vocabulary: Sequence[str]) -> str:
    agreeing, size = dependency.agreeing[group], dependency.sizes[group]
    if dependency.expected[group] < 0:
        return f"the {size} rows with this {key} disagree"
    value = quoted(vocabulary[dependency.expected[group]])
    if not agreeing:
        return f"a labelled row with this {key} has {value}"
    return f"{agreeing} of {size} rows with this {key} {'have' if agreeing > 1 else 'has'} {value}"
