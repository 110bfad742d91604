"""The witness of closeness: rows that sort next to this one, by a column or by an estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lasrepair.corrector.arrays import MIX
from lasrepair.corrector.table.context.formulas import Estimate
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.votes import Voter, Votes, listed
from lasrepair.corrector.table.text.lexicon import Candidates
from lasrepair.v1.table import Mask

_SORTED_BYTES = 24


@dataclass(frozen=True)
class Neighbours:
    columns: tuple[int, ...]
    reach: int
    """Rows on each side."""
    estimate: Estimate | None = None
    """What to sort by; without it, the one column's text."""

    def index(self, memory: Rows, target: Target) -> Voter:
        keys, usable = self._sort_keys(memory)
        voters = target.rows[usable[target.rows]]
        # Ties are scattered, so that nothing is learned from the order of the file.
        voters = voters[np.argsort(voters * MIX)]
        voters = voters[np.argsort(keys[voters], kind="stable")]
        ordered, voters = keys[voters], np.append(voters, -1)

        def vote(rows: Rows, candidates: Candidates) -> Votes:
            keys, visible = self._sort_keys(rows)
            middle = (ordered.searchsorted(keys) + ordered.searchsorted(keys, side="right")) // 2
            places = middle[:, None] + np.arange(-self.reach, self.reach + 1)
            near = voters[np.where((places >= 0) & (places < len(ordered)), places, -1)]
            # A window has one place to spare, for the row itself; other rows give up the last.
            others = near != np.where(rows.origin >= 0, rows.origin, -2)[:, None]
            near = np.take_along_axis(near, np.argsort(~others, axis=1, kind="stable"), 1)[:, :-1]
            distance = np.abs(np.arange(-self.reach, self.reach) + 0.5)
            cast = (near >= 0) & visible[:, None]
            weights = cast * target.weights[near] / (1 + 4 * distance / self.reach)
            ids = np.where(cast, target.ids[near], -1)
            return Votes(ids, weights, weights.sum(axis=1), visible)

        return vote

    def reason(self, names: Sequence[str], target: str, agreeing: int, voters: int) -> str:
        by = listed(names, self.columns)
        return f"{agreeing} of the {voters} unflagged rows closest by {by} have this {target}"

    def _sort_keys(self, rows: Rows) -> tuple[NDArray[Any], Mask]:
        if self.estimate:
            numbers = self.estimate(rows)
            return numbers, np.isfinite(numbers)
        column = rows.table.columns[self.columns[0]]
        heads = [value[:_SORTED_BYTES].encode(errors="replace") for value in column.values]
        return np.array(heads, dtype=f"S{_SORTED_BYTES}")[column.codes], rows.visible(self.columns)
