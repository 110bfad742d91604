"""A dirty table together with all that is known about its cells."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Cells, Floats, Ints, Mask, Table, Texts, texts


@dataclass(frozen=True, eq=False)
class Labels:
    """Values known to be right, one for each of `cells`."""

    cells: Cells = field(default_factory=Cells.of)
    values: Texts = field(default_factory=lambda: texts(()))


@dataclass(frozen=True, eq=False)
class Repairs:
    """A value for each of `cells`, and the probability that it is right."""

    cells: Cells = field(default_factory=Cells.of)
    values: Texts = field(default_factory=lambda: texts(()))
    confidences: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`table` always holds the dirty values; labels and repairs lie beside it."""

    table: Table
    flagged: Cells = field(default_factory=Cells.of)
    labels: Labels = field(default_factory=Labels)
    repairs: Repairs = field(default_factory=Repairs)
    flag_probabilities: Floats | None = None
    """For each of `flagged`, the probability that it is wrong. None stands for 1 throughout."""
    suspects: Suspects = field(default_factory=Suspects)

    @cached_property
    def pending_mask(self) -> Mask:
        """(rows, columns): flagged and not labelled. All other cells are training targets."""
        mask = self.flagged.mask(self.table.shape)
        mask[self.labels.cells.rows, self.labels.cells.columns] = False
        return mask

    @cached_property
    def wrong_mask(self) -> Mask:
        """(rows, columns): flagged, or shown to be wrong by a label."""
        mask = self.flagged.mask(self.table.shape)
        wrong = self.labels.cells[self.table.at(self.labels.cells) != self.labels.values]
        mask[wrong.rows, wrong.columns] = True
        return mask

    @cached_property
    def pending(self) -> Cells:
        """The cells to repair, in row-major order: the order of every list of predictions."""
        return Cells.where(self.pending_mask)

    def labelled_table(self) -> Table:
        return self.table.with_values(self.labels.cells, self.labels.values)

    def take(self, rows: Ints | slice) -> Snapshot:
        """The given rows, numbered again from 0. See `Cells.within` for the order they need."""
        flags, flagged = self.flagged.within(rows)
        labels, label_cells = self.labels.cells.within(rows)
        repairs, repair_cells = self.repairs.cells.within(rows)
        suspects, suspect_cells = self.suspects.cells.within(rows)
        return Snapshot(
            self.table.take(rows),
            flagged,
            Labels(label_cells, self.labels.values[labels]),
            Repairs(repair_cells, self.repairs.values[repairs], self.repairs.confidences[repairs]),
            None if self.flag_probabilities is None else self.flag_probabilities[flags],
            replace(self.suspects[suspects], rows=suspect_cells.rows),
        )
