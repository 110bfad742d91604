"""What explains a column's missing values, as an open order explains a missing end date."""

from collections.abc import Sequence

import numpy as np

from lasrepair.corrector.arrays import sums
from lasrepair.corrector.screen.assessment import Features
from lasrepair.v1.table import Floats, Ints, Mask

_SAMPLE_ROWS = 5000
_PRIOR_ROWS = 1.0  # A group's share of blanks leans on the column's as on so many rows.
_EXPLAINING = 0.9


class Missingness:
    """A model of one column's blanks, from the two columns whose values best predict them.

    A blank in those columns counts as a value.
    """

    def __init__(self, j: int, ids: Sequence[Ints], missing: Sequence[Mask]) -> None:
        self._j, own = j, missing[j]
        self._share = float(own.sum() / max(len(own), 1))
        rows = np.random.default_rng(0).permutation(np.flatnonzero(~own))[:_SAMPLE_ROWS]
        rows = np.append(rows, np.flatnonzero(own)[:_SAMPLE_ROWS])
        others = [k for k in range(len(ids)) if k != j]
        fits = {k: _fit(ids[k][rows] + 1, own[rows]) for k in others}
        self._counts = {
            k: (np.append(sums(ids[k] + 1, own), 0), np.append(np.bincount(ids[k] + 1), 0))
            for k in sorted(others, key=lambda k: -fits[k])[:2]
        }
        self._together = np.array(
            [(own & other).sum() / ((own | other).sum() + 1) for other in missing]
        )
        self._together[j] = 0
        self._usually_filled = np.array([1 - other.mean() if len(own) else 0 for other in missing])

    def explained(
        self, ids: Sequence[Ints], missing: Sequence[Mask], rows: Ints, *, fitted: bool
    ) -> Mask:
        """Whether nearly all rows of the same kind lack a value too."""
        return self.features(ids, missing, rows, fitted=fitted)["blank expected"] >= _EXPLAINING

    def features(
        self, ids: Sequence[Ints], missing: Sequence[Mask], rows: Ints, *, fitted: bool
    ) -> Features:
        """The features of rows that lack a value. A fitted row's own blank is taken out."""
        expected = [np.full(len(rows), self._share)]
        for k, (blanks, sizes) in self._counts.items():
            groups = np.minimum(ids[k][rows] + 1, len(sizes) - 1)
            groups[(ids[k][rows] < 0) & ~missing[k][rows]] = -1  # A value never seen.
            expected.append(
                _smoothed(
                    (blanks[groups] - fitted).clip(min=0),
                    (sizes[groups] - fitted).clip(min=0),
                    self._share,
                )
            )
        blank = np.column_stack([column[rows] for column in missing])
        blank[:, self._j] = False
        return {
            "blank expected": np.max(expected, axis=0),
            "blank with another": (blank * self._together).max(axis=1),
            "blanks in the row": blank @ self._usually_filled / len(missing),
        }


def _smoothed(blanks: Floats, sizes: Floats | Ints, share: float) -> Floats:
    return (blanks + _PRIOR_ROWS * share) / (sizes + _PRIOR_ROWS)


def _fit(groups: Ints, blank: Mask) -> float:
    """The log-likelihood of each row's being blank, given the other rows of its group."""
    share = (blank.sum() + 1) / (len(blank) + 2)
    chances = _smoothed(sums(groups, blank)[groups] - blank, np.bincount(groups)[groups] - 1, share)
    return float(np.log(np.where(blank, chances, 1 - chances)).sum())
