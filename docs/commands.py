"""Writes commands.md from the commands themselves. An option that several share is listed once."""

import inspect
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import click

from lasrepair.cli.main import lasrepair
from lasrepair.cli.sections import HEADINGS, heading_of

PAGE = Path(__file__).with_suffix(".md")
SERVING = "Flags of the servers"
INTRODUCTION = """\
# Command reference

`python docs/commands.py` writes this page from the commands. [The command](cli.md) and
[servers](servers.md) show them in use.
"""
SERVING_NOTE = "Each can be set in the environment: `--max-rows` is `LASREPAIR_MAX_ROWS`.\n"
Commands = Mapping[str, click.Command]


def reference() -> str:
    commands = dict(_leaves(lasrepair, ()))
    serving = {name: command for name, command in commands.items() if name.startswith("serve ")}
    others = {name: command for name, command in commands.items() if name not in serving}
    parts = [INTRODUCTION, _overview(commands)]
    for heading in HEADINGS:
        parts += [f"## {heading}\n", _options(others, heading)]
    return "\n".join([*parts, f"## {SERVING}\n", SERVING_NOTE, _options(serving, None)])


def _leaves(command: click.Command, path: Sequence[str]) -> Iterator[tuple[str, click.Command]]:
    if not isinstance(command, click.Group):
        yield " ".join(path), command
        return
    context = click.Context(command)
    for name in command.list_commands(context):
        if child := command.get_command(context, name):
            yield from _leaves(child, [*path, name])


def _overview(commands: Commands) -> str:
    lines = ["| Command | What it does |", "| --- | --- |"]
    for name, command in commands.items():
        arguments = command.collect_usage_pieces(click.Context(command))[1:]
        summary = inspect.cleandoc(command.help or "").partition("\n\n")[0]
        lines.append(_row(f"`{' '.join([name, *arguments])}`", summary))
    return "\n".join(lines) + "\n"


def _options(commands: Commands, heading: str | None) -> str:
    """One table, in which the options that the same commands take stand together."""
    takers: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, command in commands.items():
        for option in command.params:
            if not isinstance(option, click.Option) or option.hidden:
                continue
            if heading in (None, heading_of(option)):
                takers[_described(option, click.Context(command))].append(name)
    groups: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for described, names in takers.items():
        groups[", ".join(names)].append(described)
    lines = ["| Option | Meaning |", "| --- | --- |"]
    for named, options in groups.items():
        lines.append(f"| **{named}** | |")
        lines += [_row(f"`{usage}`", meaning) for usage, meaning in options]
    return "\n".join(lines) + "\n"


def _described(option: click.Option, context: click.Context) -> tuple[str, str]:
    """The option as `--help` spells it, and its help with its default and its variable."""
    usage, _ = option.get_help_record(context) or ("", "")
    extra, said = option.get_help_extra(context), [option.help or ""]
    if "default" in extra:
        said.append(f"Default: {extra['default']}.")
    if "required" in extra:
        said.append("Required.")
    said += [f"Also `{variable}`." for variable in extra.get("envvars", ())]
    return usage.replace("INTEGER RANGE", "N").replace("FLOAT RANGE", "X"), " ".join(said)


def _row(*cells: str) -> str:
    escaped = (" ".join(cell.split()).replace("|", "\\|") for cell in cells)
    return f"| {' | '.join(escaped)} |"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
