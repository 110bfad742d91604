"""What commands tell the user. Summaries go to standard error, since output may be a table."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any

import click

from lasrepair.client.exchange import Outcome
from lasrepair.files import Document
from lasrepair.files.changes import LABELLED, REPAIRED, UNRESOLVED

json_list_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON array.")


def say(text: str) -> None:
    click.echo(printable(text), err=True)


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a cell cannot drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def say_totals(statuses: Counter[str], rows: int) -> None:
    parts = [f"{statuses[REPAIRED]:,} repaired"]
    parts += [f"{statuses[s]:,} {s}" for s in (LABELLED, UNRESOLVED) if statuses[s]]
    flagged = counted(statuses.total(), "flagged cell")
    say(f"{flagged} in {counted(rows, 'row')}: {', '.join(parts)}.")


def say_notes(document: Document, outcome: Outcome) -> None:
    for task, part in (
        ("LLM", outcome.summary.instruction),
        ("LLM review by", outcome.summary.review),
    ):
        if part.HasField("llm_usage"):
            usage = part.llm_usage
            tokens = f"{usage.input_tokens:,} tokens in, {usage.output_tokens:,} out"
            cost = "a cached reply, so no tokens" if usage.cached else tokens
            say(f"{task} {usage.model}: {cost}.")
    for note in (*document.notes, *outcome.notes):
        say(f"Note: {note}")


def say_written(*paths: str | None) -> None:
    if files := [path for path in paths if path not in (None, "-")]:
        say(f"Wrote {', '.join(map(str, files))}.")


def print_json(records: Iterable[Any]) -> None:
    """Dataclasses as one array on standard output."""
    click.echo(json.dumps([asdict(record) for record in records], default=datetime.isoformat))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns on standard output."""
    lines = [list(map(_shown, row)) for row in (header, *rows)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())


def _shown(cell: object) -> str:
    if isinstance(cell, datetime):
        return f"{cell.astimezone():%Y-%m-%d %H:%M:%S}"
    return printable(str(cell))
