"""The names of `lasrepair.files`, at the place where they were first released."""

from lasrepair.files import (
    FORMATS,
    Changes,
    Document,
    Outputs,
    ReadOptions,
    open_batches,
    open_table,
    read_changes,
    read_errors,
    read_labels,
)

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
