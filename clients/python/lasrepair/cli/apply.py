"""`lasrepair apply`: write a reviewed list of changes into a table, or take it out again."""

import sys
from dataclasses import replace

import click
import numpy as np

from lasrepair.cli.file_options import file_options
from lasrepair.errors import InputError
from lasrepair.files import Changes, Document, Outputs, ReadOptions, open_table, read_changes
from lasrepair.v1.table import Mask


@click.command()
@click.argument("table")
@click.option("--changes", "listing", required=True, metavar="FILE", help="The reviewed list.")
@click.option("-o", "--output", metavar="FILE", help="Default: standard output.")
@click.option("--in-place", is_flag=True, help="Replace TABLE.")
@click.option("--undo", is_flag=True, help="Put the old values back into a repaired table.")
@file_options
def apply(
    table: str, listing: str, output: str | None, in_place: bool, undo: bool, reading: ReadOptions
) -> None:
    """Apply a reviewed list of changes to TABLE, or undo it.

    Lines whose status is unresolved or rejected are left out. Nothing is written unless every
    other line's cell holds the value that the list expects.
    """
    if in_place and (output or table == "-"):
        raise click.UsageError("--in-place takes a file as TABLE, and no -o")
    target = table if in_place else output or "-"
    if target == "-" and not output and sys.stdout.isatty():
        raise click.UsageError("say where the table goes: -o FILE, -o - or --in-place")
    document = open_table(table, reading)
    with Outputs([], [listing] if in_place else [listing, table], (target, document)) as outputs:
        changes = _checked(read_changes(listing, document), document, undo)
        outputs.write_table(target, document, changes)
    for note in document.notes:
        click.echo(f"Note: {note}", err=True)
    count = len(changes)
    click.echo(f"{'Undid' if undo else 'Applied'} {count:,} change{'s' * (count != 1)}.", err=True)


def _checked(listed: Changes, document: Document, undo: bool) -> Changes:
    """The changes to write, each cell once. Raises `InputError` unless all of them can be."""
    changes = listed[listed.written]
    keys = changes.cells.rows * document.table.shape[1] + changes.cells.columns
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    clash = (changes.values != changes.values[first][group]) | (
        changes.old != changes.old[first][group]
    )
    _refuse(changes, clash, document, "is listed twice, in different ways", "keep one line")
    changes = changes[first]

    held = document.table.at(changes.cells)
    if undo:
        # A typed column may have stored the reviewer's 2.50 as 2.5.
        stored = document.fit(changes, restoring=True).values
        expected = np.where(held == changes.values, held, stored)
        changes = replace(changes, old=expected, values=changes.old)
    advice = "the table has changed since the list was made"
    if np.all(held == changes.values):
        advice = "the list is not applied to it" if undo else "the list is applied already"
    _refuse(changes, held != changes.old, document, "does not hold the expected value", advice)

    fitted = document.fit(changes, restoring=undo)
    misfits = fitted.statuses != changes.statuses
    cause = next(iter(fitted.reasons[misfits]), "")
    _refuse(changes, misfits, document, "cannot take its value", f"{cause}; edit or reject it")
    return fitted


def _refuse(changes: Changes, bad: Mask, document: Document, fault: str, advice: str) -> None:
    if count := int(np.count_nonzero(bad)):
        cells = changes.cells[bad]
        name = document.table.names[cells.columns[0]]
        others = f" (and {count - 1:,} more)" * (count > 1)
        raise InputError(
            f"nothing was written: row {cells.rows[0]} of column {name!r}{others} {fault}: {advice}"
        )
