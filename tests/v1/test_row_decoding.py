import gc
import weakref

import pytest

from lasrepair.v1 import row_decoding
from lasrepair.v1.encoding import row_batches
from lasrepair.v1.table import Table

ROWS = [("a", "1"), ("", "2"), ("a\0", "3"), ("é", "4"), ("a", "5")]


def decoded(owner=None, rows=ROWS):
    decoder = row_decoding.RowDecoder(["x", "y"])
    for some in rows[:2], rows[2:], rows[:1] * 3:
        for batch in row_batches(Table.from_rows(["x", "y"], some)):
            decoder.add(batch)
    return decoder.table(owner)


@pytest.mark.parametrize("least", [0, 1000], ids=["arrow", "dict"])
def test_batches_are_joined_with_each_value_once(monkeypatch, least):
    monkeypatch.setattr(row_decoding, "_MIN_ROWS_FOR_ARROW", least)
    table = decoded()
    assert table.to_rows() == ROWS + ROWS[:1] * 3
    assert table.columns[0].values.tolist() == ["a", "", "a\0", "é"]


def test_a_column_is_shared_with_its_owner_alone_and_only_while_it_is_held():
    first = decoded("one")
    assert decoded("one").columns == first.columns
    assert decoded("another").columns[0] is not first.columns[0]
    assert decoded("one", ROWS[::-1]).columns[0] is not first.columns[0]
    column = weakref.ref(first.columns[0])
    del first
    gc.collect()
    assert column() is None
