"""How owners share the coordinators: whose job runs next, and how much each may queue and store.

A caller can make up owners below its own name, such as `ann/2`. So limits apply to a name with
all the owners below it, and slots are shared between names before they are shared within one.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

import sqlalchemy as sa

from lasrepair.coordinator.store.schema import chunks, jobs, saved_models
from lasrepair.serving.errors import BusyError, LimitError
from lasrepair.v1 import coordinator_pb2 as pb


@dataclass(frozen=True)
class Quota:
    """The limits of each name. 0 is no limit."""

    queued_jobs: int = 0
    stored_bytes: int = 0

    def check_queue(self, connection: sa.Connection, owner: str) -> None:
        """Call before a job joins the queue."""
        queued = sa.select(sa.func.count()).where(
            jobs.c.state == pb.JOB_STATE_QUEUED, _has_name_of(jobs.c.owner, owner)
        )
        if self.queued_jobs and connection.execute(queued).scalar_one() >= self.queued_jobs:
            raise BusyError(
                f"you have {self.queued_jobs:,} jobs in the queue, which is this server's "
                "--max-queued-jobs-per-owner; try again when one has started"
            )

    def check_storage(self, connection: sa.Connection, owner: str) -> None:
        """Call after storing, in a transaction that the error will undo."""
        if not self.stored_bytes:
            return
        holders = sa.union_all(
            *(sa.select(t.c.id).where(_has_name_of(t.c.owner, owner)) for t in (jobs, saved_models))
        )
        size = sa.select(sa.func.sum(sa.func.length(chunks.c.data)))
        stored = connection.scalar(size.where(chunks.c.holder.in_(holders))) or 0
        if stored > self.stored_bytes:
            raise LimitError(
                f"your jobs and saved models would take {stored:,} bytes, and this server's "
                f"--max-stored-bytes-per-owner is {self.stored_bytes:,}; delete some, or send less"
            )


def owners_in_turn(
    connection: sa.Connection, waiting: sa.ColumnElement[bool], now: float
) -> list[str]:
    """The owners of `waiting` jobs: by fewest jobs running, then by longest since one last ran."""
    oldest_first = sa.select(jobs.c.owner).where(waiting).group_by(jobs.c.owner)
    owners = list(connection.scalars(oldest_first.order_by(sa.func.min(jobs.c.created_at))))
    if len(owners) <= 1:
        return owners
    is_running = (jobs.c.state == pb.JOB_STATE_RUNNING) & (jobs.c.lease_expires_at >= now)
    # A lease is renewed for as long as its job runs, so its end tells when that last was.
    use = sa.select(
        jobs.c.owner, sa.func.count(sa.case((is_running, 1))), sa.func.max(jobs.c.lease_expires_at)
    )
    running: Counter[str] = Counter()
    last_ran: defaultdict[str, float] = defaultdict(float)
    for owner, count, lease_end in connection.execute(use.group_by(jobs.c.owner)):
        for group in _groups(owner):
            running[group] += count
            last_ran[group] = max(last_ran[group], lease_end or 0)
    return sorted(owners, key=lambda owner: [(running[g], last_ran[g]) for g in _groups(owner)])


def _name(owner: str) -> str:
    return owner.partition("/")[0]


def _groups(owner: str) -> tuple[str, str]:
    """Keys for all of the owner's name, and for the owner alone. No owner has a space."""
    return f"all of {_name(owner)}", owner


def _has_name_of(column: sa.ColumnElement[str], owner: str) -> sa.ColumnElement[bool]:
    """Without LIKE, which on SQLite would take Ann for ann."""
    prefix = f"{_name(owner)}/"
    return (column == _name(owner)) | (sa.func.substr(column, 1, len(prefix)) == prefix)
