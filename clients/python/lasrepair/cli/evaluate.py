"""`lasrepair evaluate`."""

import json
from dataclasses import asdict

import click

from lasrepair.cli.file_options import file_options
from lasrepair.client.metrics import score
from lasrepair.files import ReadOptions, open_table

_SPELLINGS = {"f1": "F1", "edr": "EDR", "rdrr": "RDRR"}


@click.command()
@click.option("--dirty", metavar="FILE", required=True, help="The table before the repair.")
@click.option("--clean", metavar="FILE", required=True, help="The table as it should be.")
@click.option("--repaired", metavar="FILE", required=True, help="The table after the repair.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@file_options
def evaluate(*, dirty: str, clean: str, repaired: str, as_json: bool, reading: ReadOptions) -> None:
    """Score a repair against the clean table."""
    scores = asdict(score(*(open_table(path, reading).table for path in (dirty, clean, repaired))))
    if as_json:
        click.echo(json.dumps(scores))
        return
    for name, value in scores.items():
        figure = f"{value:.3f}" if isinstance(value, float) else f"{value:,}"
        click.echo(f"{_SPELLINGS.get(name, name):<10} {figure}")
