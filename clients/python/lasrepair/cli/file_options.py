"""The options that say how a table's file is read."""

from dataclasses import fields
from functools import wraps
from typing import Any

import click

from lasrepair.cli.decorators import Command, stacked
from lasrepair.files import FORMATS, ReadOptions

_OPTIONS = stacked(
    click.option(
        "--format", type=click.Choice(FORMATS), help="The table's format. Default: worked out."
    ),
    click.option("--encoding", metavar="NAME", help="Its encoding, such as cp1252."),
    click.option("--delimiter", metavar="CHAR", help="What separates its cells, such as ; or tab."),
    click.option(
        "--header-line",
        type=click.IntRange(min=1),
        metavar="N",
        help="The line or sheet row, from 1, that holds the column names.",
    ),
    click.option("--no-header", is_flag=True, help="It has none: columns are column_1 and so on."),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet that holds the table."),
    click.option(
        "--skip-empty-rows", is_flag=True, help="Give no row number to rows of blank cells."
    ),
)


def file_options(command: Command) -> Command:
    """Adds the options, and hands them to the command as one argument, `reading`."""

    @wraps(command)
    def gathered(*args: Any, **flags: Any) -> None:
        reading = ReadOptions(**{f.name: flags.pop(f.name) for f in fields(ReadOptions)})
        command(*args, reading=reading, **flags)

    return _OPTIONS(gathered)
