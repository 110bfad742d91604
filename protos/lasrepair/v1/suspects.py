"""What the screen says of the cells that may be wrong."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lasrepair.v1.table import Cells, Floats, Ints, Mask, Table, TableError, Texts

FLAG_AT = 0.5
"""The probability of being wrong from which a cell is flagged."""
MISSING_VALUE = "missing value"
"""One of the error types."""


@dataclass(frozen=True, eq=False)
class Suspects:
    """Parallel arrays in row-major order, as `SuspectBatch` describes them."""

    rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    columns: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    probabilities: Floats = field(default_factory=lambda: np.zeros(0, float))
    values: Texts = field(default_factory=lambda: np.zeros(0, object))
    confidences: Floats = field(default_factory=lambda: np.zeros(0, float))
    open_shares: Floats = field(default_factory=lambda: np.zeros(0, float))
    error_types: Texts = field(default_factory=lambda: np.zeros(0, object))
    reasons: Texts = field(default_factory=lambda: np.zeros(0, object))

    @staticmethod
    def joined(parts: Iterable[Suspects]) -> Suspects:
        arrays = zip(*(part._arrays() for part in (Suspects(), *parts)), strict=True)
        whole = Suspects(*map(np.concatenate, arrays))
        return whole[np.lexsort((whole.columns, whole.rows))]

    @property
    def cells(self) -> Cells:
        return Cells(self.rows, self.columns)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Ints | Mask | slice) -> Suspects:
        return Suspects(*(array[which] for array in self._arrays()))

    def flagged(self) -> Suspects:
        return self[self.probabilities >= FLAG_AT]

    def check(self, table: Table) -> None:
        """Raises `TableError` unless these are distinct cells of the table, with probabilities."""
        if len({array.shape for array in self._arrays()}) > 1:
            raise TableError("the arrays of the suspects differ in length")
        table.check_cells(self.cells, "a suspect")
        if (np.diff(self.cells.keys(table.shape[1])) <= 0).any():
            raise TableError("the suspects are not in row-major order, each once")
        shares = np.concatenate([self.probabilities, self.confidences, self.open_shares])
        if not np.all((shares >= 0) & (shares <= 1)):
            raise TableError("a suspect's probability is not between 0 and 1")

    def _arrays(self) -> list[NDArray[Any]]:
        return [getattr(self, each.name) for each in fields(self)]
