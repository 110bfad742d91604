"""`lasrepair example`."""

import shutil
from collections import Counter
from pathlib import Path

import click

from lasrepair.cli.session import Session
from lasrepair.cli.summary import print_table, say, say_totals, say_written
from lasrepair.cli.table_job import read_upload
from lasrepair.errors import InputError
from lasrepair.files import open_table
from lasrepair.files.changes import UNRESOLVED
from lasrepair.v1 import coordinator_pb2 as pb

# Made-up shipments, the list of their wrong cells, and the clean table for `evaluate`.
DATA = Path(__file__).with_name("example_data")


@click.command()
@click.option(
    "--save",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Copy the example's files there instead, to try the other commands on.",
)
def example(*, save: Path | None) -> None:
    """Repair a small bundled table, and show what changed."""
    if save:
        _copy(save)
        return
    document = open_table(DATA / "shipments.csv")
    upload = read_upload(document, str(DATA / "errors.csv"), None)
    changes = Session().job(pb.JobHeader(repair=pb.RepairTask()), upload).changes
    print_table(
        ("ROW", "COLUMN", "BEFORE", "AFTER", "CONFIDENCE", "REASON"),
        (
            (
                changes.cells.rows[i],
                document.table.names[changes.cells.columns[i]],
                changes.old[i] or "(blank)",
                "(unresolved)" if changes.statuses[i] == UNRESOLVED else changes.values[i],
                f"{changes.confidences[i]:.2f}",
                changes.reasons[i],
            )
            for i in range(len(changes))
        ),
    )
    say_totals(Counter(changes.statuses), document.table.shape[0])
    say("Now your own: lasrepair repair TABLE -o OUT --report report.html")


def _copy(folder: Path) -> None:
    copies = {file: folder / file.name for file in sorted(DATA.glob("*.csv"))}
    for file, copy in copies.items():
        if copy.exists() and copy.read_bytes() != file.read_bytes():
            raise InputError(f"{copy} exists, and would be lost; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for file, copy in copies.items():
        shutil.copyfile(file, copy)
    say_written(*map(str, copies.values()))
