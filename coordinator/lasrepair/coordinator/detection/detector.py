"""Fit a detector to a table, and find the wrong cells of that table or of new rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.coordinator.detection.dependency import Dependency
from lasrepair.coordinator.detection.discovery import Survey
from lasrepair.coordinator.detection.findings import FLAG_AT, Findings
from lasrepair.coordinator.detection.habits import Habits, notes, spacers
from lasrepair.coordinator.detection.profile import Profile, Reading
from lasrepair.coordinator.detection.rules import Rules
from lasrepair.coordinator.detection.spills import judge_spills
from lasrepair.coordinator.detection.verdicts import Signal
from lasrepair.coordinator.detection.violations import judge_violations, violations
from lasrepair.coordinator.detection.voting import fit_dependency
from lasrepair.v1.snapshot import Labels
from lasrepair.v1.table import Cells, Table

_SAMPLE_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Detector:
    names: tuple[str, ...]
    rules: Rules
    profiles: list[Profile]
    habits: list[Habits]
    dependencies: list[Dependency]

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
        corrected = labels.cells[table.at(labels.cells) != labels.values]
        blank_rows, note_rows = spacers(table), notes(readings, self.profiles)
        parts = []
        for j, habits in enumerate(self.habits):
            cells = habits.judge(readings, j, np.maximum(backed[j], note_rows))
            own = [violation for violation in broken if violation.dependency.dependent == j]
            judge_violations(own, self.names, self.profiles[j].vocabulary, cells)
            judge_spills(table, readings, self.profiles, j, cells)
            cells.probabilities[blank_rows] = 0
            cells.probabilities[labels.cells.rows[labels.cells.columns == j]] = 0
            relabelled = corrected.rows[corrected.columns == j]
            cells.suspect(relabelled, 1, Signal.STATED, "its label differs")
            rows = np.flatnonzero(cells.probabilities >= FLAG_AT)
            rows = rows[:0] if j in self.rules.protected else rows
            found = cells.part(rows)
            parts.append((rows, np.full(len(rows), j), found.probabilities, found.reasons))
        rows, columns, probabilities, reasons = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(rows, kind="stable")
        rounded = probabilities[order].astype(float).round(4)
        return Findings(Cells(rows[order], columns[order]), rounded, reasons[order])


def detect(
    table: Table,
    labels: Labels,
    rules: Rules,
    progress: Callable[[float], None] = lambda done: None,
) -> tuple[Detector, Findings]:
    """`progress` is told the fraction done, and may raise to cancel."""
    size, width = table.shape
    sample = np.random.default_rng(0).permutation(np.flatnonzero(~spacers(table)))[:_SAMPLE_ROWS]
    profiles, readings = [], []
    label_ids = np.full((width, size), -1, dtype=np.int32)
    for j, column in enumerate(table.columns):
        progress(0.5 * j / width)
        rows, values = (a[labels.cells.columns == j] for a in (labels.cells.rows, labels.values))
        profile = Profile.fit(column, sample, rules.null_markers, rules.allowed.get(j))
        profiles.append(profile.taught(column.values[column.codes[rows]], values))
        readings.append(profiles[j].read(column))
        label_ids[j, rows] = [profiles[j].index[value] for value in values]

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

    habits = [Habits.fit(j, profiles[j], readings[j], survey, stamps[j]) for j in range(width)]
    detector = Detector(table.names, rules, profiles, habits, dependencies)
    return detector, detector._find(table, readings, labels)
