"""A progress bar on standard error, when that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lasrepair.client.jobs import Job, Progress


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float | None], None]]:
    """Gives a function that shows a text and a fraction done, or None where that is unknown."""
    if not sys.stderr.isatty():
        yield lambda text, fraction: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(bar_width=24),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)

        def show(text: str, fraction: float | None) -> None:
            # A bar that has once been full would stop its clock.
            total = None if fraction is None else 1.001
            bar.update(task, description=text, total=total, completed=fraction)

        yield show


@contextmanager
def job_progress() -> Iterator[Progress]:
    with progress_bar() as show:
        yield lambda job: show(activity(job), job.fraction_done)


def activity(job: Job) -> str:
    if job.state != "running" or not job.stage:
        return job.state
    return f"iteration {job.iteration}: {job.stage}" if job.iteration else job.stage
