"""What the commands that run a job on a table share: their options, and reading their input."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any

import click

from lasrepair.cli.decorators import Command, Option, stacked
from lasrepair.cli.file_options import file_options
from lasrepair.cli.job_options import settings_options
from lasrepair.cli.sections import SectionedCommand
from lasrepair.cli.session import Session, server_options
from lasrepair.client.exchange import Upload
from lasrepair.client.settings import encode_settings
from lasrepair.files import Document, ReadOptions, open_table, read_errors, read_labels
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.snapshot import Labels

_ERRORS = click.option(
    "--errors",
    metavar="FILE",
    help="The wrong cells, as row,column[,probability]. Default: detect them.",
)
_LABELS = click.option(
    "--labels", metavar="FILE", help="Values known to be right, as row,column,value."
)


@dataclass(frozen=True)
class TableJob:
    """The shared options, as the user gave them. No file but `--influence` has been read yet."""

    table: str
    errors: str | None
    labels: str | None
    settings: dict[str, Any]
    inputs: list[str | None]
    """The files that the options name, which no output may replace."""
    reading: ReadOptions
    session: Session

    def header(self, **task: Any) -> pb.JobHeader:
        return pb.JobHeader(settings=encode_settings(self.settings), **task)

    def open(self) -> Document:
        return open_table(self.table, self.reading)

    def upload(self, document: Document) -> Upload:
        return read_upload(document, self.errors, self.labels)


def table_command(
    *settings: Option, takes_errors: bool = True, keeps_models: bool = False
) -> Callable[[Command], click.Command]:
    """Makes a command of a function that takes a `TableJob`, then its own options by keyword."""
    shared = stacked(
        click.argument("table"),
        *([_ERRORS] if takes_errors else []),
        _LABELS,
        settings_options(*settings),
        file_options,
        server_options(keeps_models=keeps_models),
    )

    def decorate(command: Command) -> click.Command:
        @wraps(command)
        def gathered(**flags: Any) -> None:
            job = TableJob(
                **{field.name: flags.pop(field.name, None) for field in fields(TableJob)}
            )
            command(job, **flags)

        return click.command(cls=SectionedCommand)(shared(gathered))

    return decorate


def read_upload(document: Document, errors: str | None, labels: str | None) -> Upload:
    return Upload(
        document.table,
        None if errors is None else read_errors(errors, document),
        Labels() if labels is None else read_labels(labels, document),
        document.merged_columns,
    )
