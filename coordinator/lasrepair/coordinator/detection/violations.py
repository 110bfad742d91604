"""Which cell to blame when a row breaks dependencies."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lasrepair.coordinator.detection.dependency import Dependency
from lasrepair.coordinator.detection.profile import Profile, Reading
from lasrepair.v1.table import Floats, Ints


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
        missing = target.missing[rows]
        say = np.where(missing, dependency.blank_certainty[groups], dependency.certainty[groups])
        for a in dependency.key:
            say *= 1 - readings[a].verdicts.probabilities[readings[a].codes[rows]]
        agrees = target.ids[rows] == dependency.expected[groups]
        if dependency.exemption:
            exempt = dependency.exemption.covers(readings, rows) & ~agrees & ~missing
            excused[b, rows[exempt]] = True
        say *= np.where(excused[b, rows] & ~agrees, 0.2, 1)
        firm = (say > 0.5) & ~missing
        tallies[dependency.key][0, rows[firm & agrees]] += 1
        tallies[dependency.key][1, rows[firm & ~agrees & (target.ids[rows] >= 0)]] += 1
        broken = rows[~agrees]
        for column in (*dependency.key, b):
            involved[column, broken] += (say * ~missing)[~agrees]
        # Many weak hints do not add up to a violation.
        say *= (1 - backed[b, rows] - blamed[b, rows]) * np.minimum(1, 2 * say)
        backed[b, rows[agrees]] += say[agrees]
        blamed[b, broken] += say[~agrees]
        found.append(Violation(dependency, broken, groups[~agrees], say[~agrees]))

    def guilt(column: int, rows: Ints) -> Floats:
        """A cell in many violations is likelier the cause, and a slip likelier a common value."""
        frequency = profiles[column].frequencies[readings[column].ids[rows]]
        unknown = 1 + 100 * (readings[column].ids[rows] < 0)
        return np.asarray(np.exp(2 * np.minimum(involved[column, rows], 20)) * frequency * unknown)

    for violation in found:
        dependency, rows = violation.dependency, violation.rows
        own = guilt(dependency.dependent, rows)
        for a in dependency.key:
            other = guilt(a, rows)
            violation.probabilities[:] *= 1 - blamed[a, rows] * other / (other + own)
        if not dependency.confirmed:
            # A row that differs in all that its key determines has a wrong key, or a shared one.
            agreed, differed = tallies[dependency.key][:, rows]
            violation.probabilities[(agreed == 0) & (differed >= 2)] *= 0.4
    return found, backed
