import numpy as np
import pytest

from lasrepair.v1.table import Cells

CELLS = Cells.of([0, 2, 2, 3, 5], [0, 1, 2, 3, 4])


@pytest.mark.parametrize(
    ("rows", "renumbered", "columns"),
    [
        (slice(1, 4), [1, 1, 2], [1, 2, 3]),
        (np.arange(1, 4), [1, 1, 2], [1, 2, 3]),
        (np.array([0, 4, 5]), [0, 2], [0, 4]),
        (slice(6, 9), [], []),
    ],
)
def test_cells_within_some_rows_are_numbered_by_their_place_among_them(rows, renumbered, columns):
    which, cells = CELLS.within(rows)
    assert cells.rows.tolist() == renumbered
    assert cells.columns.tolist() == CELLS[which].columns.tolist() == columns
