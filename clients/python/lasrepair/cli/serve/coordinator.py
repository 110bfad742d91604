"""`lasrepair serve coordinator`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from lasrepair.cli.serve.options import count, from_flags, option
from lasrepair.cli.serve.wiring import Wiring
from lasrepair.coordinator.options import Options

if TYPE_CHECKING:
    from lasrepair.serving.server import Service


def _duration(flag: str, help: str) -> click.Option:
    default = getattr(Options, flag.removeprefix("--").replace("-", "_"))
    return option(flag, help, type=click.FloatRange(0, 1e7, min_open=True), default=default)


OPTIONS = [
    option(
        "--database",
        "Where jobs are kept: a SQLite file, or a postgresql:// URL, which several coordinators "
        "can share. Default: jobs.sqlite in the data folder.",
        metavar="FILE|URL",
    ),
    count("--max-running-jobs", "Jobs that this coordinator runs at once.", Options),
    count("--max-queued-jobs", "Jobs that may wait; one more is refused.", Options),
    count("--max-queued-jobs-per-owner", "The same, for one owner. 0 is no limit.", Options, 0),
    count(
        "--max-stored-bytes-per-owner",
        "What one owner's jobs and saved models may take in the database. 0 is no limit.",
        Options,
        0,
    ),
    count("--batches-in-flight", "Generate calls that one job makes at once.", Options),
    _duration("--retention-days", "From a job's end until it is removed, with all of its data."),
    _duration("--lease-seconds", "How long a dead coordinator's jobs wait to be taken over."),
    _duration("--retry-seconds", "How long a job waits for a service that is down."),
    _duration("--call-timeout-seconds", "The deadline of a call to another service."),
    _duration("--train-timeout-seconds", "The deadline of a Train call."),
]


def service(flags: Mapping[str, Any], wiring: Wiring) -> Service:
    from lasrepair.coordinator.service import coordinator_service

    database = flags["database"] or str(wiring.data_dir / "jobs.sqlite")
    options = from_flags(Options, {**flags, "database": database, "private": wiring.private})
    channels = wiring.connect("instructor"), wiring.connect("corrector")
    return coordinator_service(options, *channels, wiring.limits)
