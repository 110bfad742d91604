"""What the user has stated about the table, with columns by position."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from lasrepair.serving.errors import InvalidInputError
from lasrepair.v1.detection_pb2 import DetectionSettings
from lasrepair.v1.table import Cells, Mask, Texts


@dataclass(frozen=True)
class Rules:
    protected: frozenset[int] = frozenset()
    null_markers: frozenset[str] = frozenset()
    """Trimmed and case-folded."""
    dependencies: tuple[tuple[tuple[int, ...], int], ...] = ()
    """Each is the determining columns and the dependent one."""
    allowed: dict[int, frozenset[str]] = field(default_factory=dict)
    fill_blanks: bool = False
    merged: frozenset[int] = frozenset()
    """Columns in which a run of equal cells is one merged cell."""

    @staticmethod
    def of(settings: DetectionSettings, names: Sequence[str]) -> Rules:
        places = {name: j for j, name in enumerate(names)}

        def column(name: str, what: str) -> int:
            if name not in places:
                raise InvalidInputError(f"{what} {name!r}, but the table has no such column")
            return places[name]

        dependencies = []
        for stated in settings.dependencies:
            key = sorted({column(name, "a dependency names") for name in stated.determinants})
            dependent = column(stated.dependent, "a dependency names")
            if not key or dependent in key:
                raise InvalidInputError(
                    f"the dependency for {stated.dependent!r} needs other columns to determine it"
                )
            dependencies.append((tuple(key), dependent))
        allowed: dict[int, frozenset[str]] = {}
        for listed in settings.allowed_values:
            j = column(listed.column, "allowed values are given for")
            if not listed.values:
                raise InvalidInputError(f"no value is allowed in {listed.column!r}; list some")
            allowed[j] = allowed.get(j, frozenset()).union(listed.values)
        return Rules(
            frozenset(
                column(name, "protection is asked for") for name in settings.protected_columns
            ),
            frozenset(marker.strip().casefold() for marker in settings.null_markers),
            tuple(dict.fromkeys(dependencies)),
            allowed,
            settings.fill_blanks,
            frozenset(
                column(name, "merged cells are named in") for name in settings.merged_columns
            ),
        )

    def forbids(self, cells: Cells, values: Texts) -> Mask:
        """Which of these repairs must not be written."""
        forbidden = np.isin(cells.columns, list(self.protected))
        for j, allowed in self.allowed.items():
            here = cells.columns == j
            forbidden[here] |= np.array([value not in allowed for value in values[here]], bool)
        return forbidden
