"""Users' files: tables that write themselves back in their own form, and lists of their cells."""

from lasrepair.files.changes import Changes
from lasrepair.files.document import Document, ReadOptions
from lasrepair.files.formats import FORMATS, open_batches, open_table
from lasrepair.files.lists import read_changes, read_errors, read_labels
from lasrepair.files.outputs import Outputs

__all__ = [
    "FORMATS",
    "Changes",
    "Document",
    "Outputs",
    "ReadOptions",
    "open_batches",
    "open_table",
    "read_changes",
    "read_errors",
    "read_labels",
]
