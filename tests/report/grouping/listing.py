"""A table and its changes, from a few lines."""

from lasrepair.files import Document
from lasrepair.v1.table import Table
from tests.files.editing import changes_for


def listed(lines):
    """Each line is (column, old, new) and perhaps a status, and gets a row of its own."""
    names = list(dict.fromkeys(line[0] for line in lines))
    rows = [[line[1] if name == line[0] else "" for name in names] for line in lines]
    document = Document(Table.from_rows(names, rows))
    changes = changes_for(document, {(i, line[0]): line[2] for i, line in enumerate(lines)})
    changes.statuses[:] = [(*line, "repaired")[3] for line in lines]
    return document, changes
