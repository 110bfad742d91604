"""Which cell to blame when a row breaks dependencies."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.coordinator.detection.dependency import Dependency
from lasrepair.coordinator.detection.findings import FLAG_AT
from lasrepair.coordinator.detection.profile import Profile, Reading
from lasrepair.coordinator.detection.verdicts import Signal, Verdicts, quoted
from lasrepair.v1.table import Floats, Ints, texts


@dataclass(frozen=True, eq=False)
class Violation:
    """The rows that break one dependency."""

    dependency: Dependency
    rows: Ints
    groups: Ints
    probabilities: Floats


def violations(
    dependencies: Sequence[Dependency], readings: Sequence[Reading], profiles: Sequence[Profile]
) -> tuple[list[Violation], Floats]:
    """The violations, and (columns, rows): how firmly a dependency backs each cell's value.

    A column's dependencies come best first, and each has a say only so far as those before it
    were unsure.
    """
    shape = len(readings), len(readings[0].codes)
    backed, blamed, involved = (np.zeros(shape, dtype=np.float32) for _ in range(3))
    excused = np.zeros(shape, dtype=bool)
    # For each key: how many of its dependents each row agrees with, and how many it breaks.
    tallies = defaultdict[tuple[int, ...], Ints](lambda: np.zeros((2, shape[1]), dtype=np.int16))
    found = []
    for dependency in dependencies:
        b, target = dependency.dependent, readings[dependency.dependent]
        rows, groups = dependency.groups(readings)
        if not len(rows):
            continue
        missing = target.missing[rows]
        say = np.where(missing, dependency.blank_certainty[groups], dependency.certainty[groups])
        for a in dependency.key:
            say *= 1 - readings[a].doubt(rows)
        agrees = target.ids[rows] == dependency.expected[groups]
        if dependency.exemption:
            exempt = dependency.exemption.covers(readings, rows) & ~agrees & ~missing
            excused[b, rows[exempt]] = True
        say *= np.where(excused[b, rows] & ~agrees, 0.2, 1)
        firm = (say > 0.5) & ~missing
        tallies[dependency.key][0, rows[firm & agrees]] += 1
        tallies[dependency.key][1, rows[firm & ~agrees & (target.doubt(rows) < FLAG_AT)]] += 1
        broken = rows[~agrees]
        for column in (*dependency.key, b):
            involved[column, broken] += (say * ~missing)[~agrees]
        # Many weak hints do not add up to a violation.
        say *= (1 - backed[b, rows] - blamed[b, rows]) * np.minimum(1, 2 * say)
        backed[b, rows[agrees]] += say[agrees]
        blamed[b, broken] += say[~agrees]
        if len(broken):
            found.append(Violation(dependency, broken, groups[~agrees], say[~agrees]))

    def guilt(column: int, rows: Ints) -> Floats:
        """A cell in many violations is likelier the cause, and a slip likelier a common value."""
        frequency = profiles[column].frequencies[readings[column].ids[rows]]
        unknown = 1 + 100 * (readings[column].ids[rows] < 0)
        return np.asarray(np.exp(2 * np.minimum(involved[column, rows], 20)) * frequency * unknown)

    for violation in found:
        dependency, rows = violation.dependency, violation.rows
        own, probabilities = guilt(dependency.dependent, rows), violation.probabilities
        if not dependency.confirmed:
            # A row that differs in most of what its key determines has a wrong or shared key.
            agreed, differed = tallies[dependency.key][:, rows]
            probabilities[differed >= np.maximum(agreed + 1, 2)] *= 0.4
            # With nothing else in the row to vouch for the key, that may be the wrong cell.
            backing = np.min([backed[a, rows] for a in dependency.key], axis=0)
            probabilities[(agreed == 0) & (backing <= 0.5)] *= 0.88
        for a in dependency.key:
            other = guilt(a, rows)
            share = 1 - blamed[a, rows] * other / (other + own)
            # Of two cells that only contradict each other, both are shown.
            even = (probabilities > 0.75) & (share > 0.4)
            probabilities[:] = np.maximum(probabilities * share, FLAG_AT * even)
    return found, backed


def judge_violations(
    broken: Sequence[Violation], names: Sequence[str], vocabulary: Sequence[str], cells: Verdicts
) -> None:
    """Add one column's violations to the suspicion that its values raise on their own."""
    if not broken:
        return
    total, strongest = np.zeros((2, len(cells.probabilities)), dtype=np.float32)
    for violation in broken:
        total[violation.rows] += violation.probabilities
    joint = 1 - (1 - cells.probabilities) * (1 - np.minimum(total, 1) * (total > 0.3))
    for violation in broken:
        dependency, rows = violation.dependency, violation.rows
        # A violation names the value to expect, so its reason wins a close contest.
        rival = np.maximum(strongest[rows], cells.probabilities[rows] - 0.1)
        leads = (violation.probabilities > rival) & (joint[rows] >= FLAG_AT)
        leads &= cells.signals[rows] != Signal.STATED
        strongest[rows[leads]] = violation.probabilities[leads]
        groups, which = np.unique(violation.groups[leads], return_inverse=True)
        key = " and ".join(names[a] for a in dependency.key)
        reasons = texts(_reason(dependency, group, key, vocabulary) for group in groups)
        cells.reasons[rows[leads]] = reasons[which]
    cells.probabilities[:] = joint


def _reason(dependency: Dependency, group: int, key: str, vocabulary: Sequence[str]) -> str:
    agreeing, size = dependency.agreeing[group], dependency.sizes[group]
    if dependency.expected[group] < 0:
        return f"the {size} rows with this {key} disagree"
    value = quoted(vocabulary[dependency.expected[group]])
    if not agreeing:
        return f"a labelled row with this {key} has {value}"
    return f"{agreeing} of {size} rows with this {key} {'have' if agreeing > 1 else 'has'} {value}"
