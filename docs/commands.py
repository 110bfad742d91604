"""Writes commands.md from the commands themselves. An option that several share is listed once."""

import inspect
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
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
    lines = []
    for name, command in commands.items():
        arguments = command.collect_usage_pieces(click.Context(command))[1:]
        summary = inspect.cleandoc(command.help or "").partition("\n\n")[0]
        lines.append(f"- `{' '.join([name, *arguments])}`: {' '.join(summary.split())}")
    return "\n".join(lines) + "\n"


def _options(commands: Commands, heading: str | None) -> str:
    """A list of options for each set of commands that takes them."""
    defaults: dict[tuple[str, bool], dict[str, str]] = defaultdict(dict)
    for name, command in commands.items():
        context = click.Context(command)
        for option in command.params:
            if not isinstance(option, click.Option) or option.hidden:
                continue
            if heading in (None, heading_of(option)):
                default = option.get_help_extra(context).get("default", "")
                defaults[_described(option, context), bool(default)][name] = default
    groups: dict[str, str] = defaultdict(str)
    for (described, has_default), by_command in defaults.items():
        ending = f" Default: {_merged(by_command, commands)}." if has_default else ""
        groups[_named(by_command, commands)] += f"- {described}{ending}\n"
    return "\n".join(f"**{named}**\n\n{lines}" for named, lines in groups.items())


def _described(option: click.Option, context: click.Context) -> str:
    """The option as `--help` spells it, and its help with its variable."""
    usage, _ = option.get_help_record(context) or ("", "")
    usage = usage.replace("INTEGER RANGE", "N").replace("FLOAT RANGE", "X")
    extra, said = option.get_help_extra(context), (option.help or "").split()
    if "required" in extra:
        said.append("Required.")
    said += [f"Also `{variable}`." for variable in extra.get("envvars", ())]
    return " ".join([f"`{usage}`:", *said])


def _merged(defaults: Mapping[str, str], commands: Commands) -> str:
    """The first command's default, and then those that differ from it."""
    takers: dict[str, list[str]] = defaultdict(list)
    for name, default in defaults.items():
        takers[default].append(name)
    first, *others = takers
    return "; ".join([first, *(f"{d} for {_named(takers[d], commands)}" for d in others)])


def _named(names: Collection[str], commands: Commands) -> str:
    """The names, with `jobs` in place of all the `jobs` commands, and so on."""
    incomplete = {name.split()[0] for name in commands if name not in names}
    shortest = (name if name.split()[0] in incomplete else name.split()[0] for name in names)
    return ", ".join(dict.fromkeys(shortest))


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
