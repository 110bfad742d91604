"""Users' files: tables that write themselves back in their own form, and lists of their cells."""

from lasrepair.client.files.changes import Changes
from lasrepair.client.files.document import Document, ReadOptions
from lasrepair.client.files.formats import FORMATS, open_batches, open_table
from lasrepair.client.files.lists import read_changes, read_errors, read_labels
from lasrepair.client.files.outputs import Outputs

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
