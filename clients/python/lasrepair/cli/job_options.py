"""The options that hold a job's settings, in the groups that commands take them in."""

import csv
from functools import wraps
from typing import Any

import click

from lasrepair.cli.decorators import Command, Option, stacked
from lasrepair.cli.influence_file import read_influence
from lasrepair.client.settings import Settings


def _choice(name: str, choices: str, help: str) -> Option:
    return click.option(name, type=click.Choice(choices.split()), help=help)


def _count(name: str, help: str) -> Option:
    return click.option(name, type=int, metavar="N", help=help)


def _number(name: str, help: str) -> Option:
    return click.option(name, type=float, metavar="X", help=help)


def _switch(name: str, help: str) -> Option:
    return click.option(name, is_flag=True, default=None, help=help)


printed_list_option = click.option(
    "-o", "--output", metavar="FILE", default="-", help="Default: print the list."
)
dry_run_option = click.option(
    "--dry-run", is_flag=True, help="Print what would be sent to the LLM, send nothing, and stop."
)

DETECTION = (
    click.option(
        "--protect",
        "protected_columns",
        multiple=True,
        metavar="COLUMN",
        help="Never flag or repair this column.",
    ),
    click.option(
        "--null-marker",
        "null_markers",
        multiple=True,
        metavar="TEXT",
        help="This text stands for a missing value.",
    ),
    click.option(
        "--dependency",
        "dependencies",
        nargs=2,
        multiple=True,
        metavar="A[,B] C",
        help="Rows that agree on the first columns agree on the last.",
    ),
    click.option(
        "--allowed-values",
        nargs=2,
        multiple=True,
        metavar="COLUMN X,Y,Z",
        help="The only values that the column may hold.",
    ),
    _switch(
        "--fill-blanks",
        "Take missing values in mostly filled columns as wrong, and write a likely guess. "
        "Default: fill one that you did not list only where the table settles it.",
    ),
)
CONTEXT = (
    _choice("--preset", "paper", "The paper's configuration. Other options win over it."),
    _count("--seed", "The same seed gives the same result. Default: 0."),
    _choice("--instructor", "statistical llm", "What scores influence. Default: statistical."),
    click.option("--influence", metavar="FILE", help="Use this matrix, as `context -o` saves it."),
    _number("--threshold", "The least score that puts a column in a context. Default: 0.6."),
    _count("--hops", "The longest path in an influence tree. Default: 2."),
    click.option("--llm-model", metavar="NAME", help="Default: the one that the server is set to."),
    _switch("--llm-names-only", "Send the LLM the column names and no cell."),
    _switch("--llm-fallback", "If the LLM fails, go on without it."),
)
REVIEW = (
    _switch("--llm-review", "Let the LLM judge the doubtful cells. This sends it more cells."),
    _count("--llm-budget", "The most tokens that the review may use. Default: 50000."),
)
MIN_CONFIDENCE = _number(
    "--min-confidence",
    "Below it a cell stays unresolved. Default: 0.5 for cells that you listed, and 0.85 for cells "
    "that were detected or listed with a probability below 1. A value given here holds for both.",
)
METHOD = (
    _choice(
        "--variant",
        "base plus plusplus",
        "One pass, the loop, or (the default) the loop with weights.",
    ),
    _count("--max-iterations", "The most passes of the loop. Default: 10."),
    _number("--tolerance", "Stop when the row weights move less. Default: 0.001."),
    _count("--top-k", "First tokens weighed for each cell. Default: 5."),
    _number("--temperature", "Of the softmax over them. Default: 1."),
    _switch("--from-accepted-token", "Continue from the accepted first token, not the likeliest."),
    click.option(
        "--corrector",
        metavar="NAME",
        help="table (the default), transformer, or one that is installed on the server.",
    ),
    click.option(
        "--base-model",
        metavar="NAME",
        help="The transformer's hub name or folder, or an installed corrector's base model. "
        "Default: the server's.",
    ),
    _count("--epochs", "Passes over the training rows. Default: 3."),
    _count("--sample-rows", "Rows sampled for fine-tuning. Default: 2000."),
    _switch("--hide-dirty-value/--show-dirty-value", "From the corrector. Default: show."),
)


def settings_options(*options: Option) -> Option:
    """Adds the options, and hands the command those that were given, as `settings`.

    It also gets `inputs`: the files that its options name, which no output may replace.
    """

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gathered(**flags: Any) -> None:
            inputs = [flags.get(name) for name in ("table", "errors", "labels", "influence")]
            if inputs.count("-") > 1:
                raise click.UsageError("only one file can come from standard input")
            given = {name: flags.pop(name, None) for name in Settings.__annotations__}
            command(settings=_settings(given), inputs=inputs, **flags)

        return stacked(*options)(gathered)

    return decorate


def _settings(flags: dict[str, Any]) -> dict[str, Any]:
    settings = {name: value for name, value in flags.items() if value not in (None, ())}
    if "influence" in settings:
        settings["influence"] = read_influence(settings["influence"])
    if "dependencies" in settings:
        settings["dependencies"] = [(_listed(a), b) for a, b in settings["dependencies"]]
    if "allowed_values" in settings:
        allowed: dict[str, list[str]] = {}
        for column, values in settings["allowed_values"]:
            allowed.setdefault(column, []).extend(_listed(values))
        settings["allowed_values"] = allowed
    return settings


def _listed(text: str) -> list[str]:
    """The items of a list written as CSV: split at commas and line breaks, unless quoted."""
    return [item for line in csv.reader(text.splitlines(keepends=True)) for item in line] or [""]
