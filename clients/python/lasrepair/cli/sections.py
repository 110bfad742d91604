"""Help that sorts a command's many options under headings, its own first."""

from dataclasses import fields

import click

from lasrepair.client.settings import Settings
from lasrepair.files import ReadOptions
from lasrepair.v1.detection_pb2 import DetectionSettings

_OWN, _TABLE, _METHOD, _FILE, _SERVER = HEADINGS = (
    "Options",
    "What you know of the table (each can be repeated)",
    "The method",
    "Reading the file",
    "Using a server",
)


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading in HEADINGS:
            options = [p for p in self.get_params(ctx) if isinstance(p, click.Option)]
            records = (p.get_help_record(ctx) for p in options if heading_of(p) == heading)
            if lines := list(filter(None, records)):
                with formatter.section(heading):
                    formatter.write_dl(lines)


def heading_of(option: click.Option) -> str:
    if option.envvar:
        return _SERVER
    if option.name in {field.name for field in fields(ReadOptions)}:
        return _FILE
    if option.multiple and option.name in DetectionSettings.DESCRIPTOR.fields_by_name:
        return _TABLE
    return _METHOD if option.name in Settings.__annotations__ else _OWN
