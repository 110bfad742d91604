"""A coordinator's right to run one job, which it keeps by renewing it.

Each write checks the lease's token in the same transaction. So a coordinator that has stalled,
or whose job was cancelled, can change nothing.
"""

import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import sqlalchemy as sa

from lasrepair.coordinator.store.database import Database
from lasrepair.coordinator.store.schema import jobs
from lasrepair.coordinator.store.shares import owners_in_turn
from lasrepair.serving.errors import CancelledError
from lasrepair.v1 import coordinator_pb2 as pb


@dataclass(frozen=True)
class Lease:
    database: Database
    job_id: str
    owner: str
    lapses: int
    """How many coordinators have died holding this job since its last checkpoint."""
    token: str
    seconds: float

    @contextmanager
    def writing(self, **values: object) -> Iterator[sa.Connection]:
        """A transaction that renews the lease and sets `values` on the job, or `CancelledError`."""
        update = jobs.update().filter_by(id=self.job_id, lease_token=self.token)
        with self.database.writing() as connection:
            renewal = {"lease_expires_at": time.time() + self.seconds}
            if not connection.execute(update.values(renewal | values)).rowcount:
                raise CancelledError("the job was cancelled, deleted or taken over")
            yield connection

    def update(self, **values: object) -> None:
        with self.writing(**values):
            pass


def claim(
    database: Database,
    seconds: float,
    running: Collection[str],
    only: Collection[str] | None = None,
) -> Lease | None:
    """The oldest waiting job of the owner whose turn it is, but none that the caller is running.

    A job waits if it is queued, or if its lease ran out.
    """
    now, token = time.time(), uuid.uuid4().hex
    lapsed = (jobs.c.state == pb.JOB_STATE_RUNNING) & (jobs.c.lease_expires_at < now)
    waiting = sa.and_(
        (jobs.c.state == pb.JOB_STATE_QUEUED) | lapsed,
        jobs.c.id.not_in(running),
        sa.true() if only is None else jobs.c.id.in_(only),
    )
    oldest = jobs.select().where(waiting).order_by(jobs.c.created_at).limit(1)
    with database.writing() as connection:
        for owner in owners_in_turn(connection, waiting, now):
            query = oldest.filter_by(owner=owner).with_for_update(skip_locked=True)
            if row := connection.execute(query).first():
                break
        else:
            return None
        lapses = row.lapses + (row.state == pb.JOB_STATE_RUNNING)
        update = jobs.update().filter_by(id=row.id)
        connection.execute(
            update.values(
                state=pb.JOB_STATE_RUNNING,
                stage="starting",
                lease_token=token,
                lease_expires_at=time.time() + seconds,
                lapses=lapses,
            )
        )
    return Lease(database, row.id, row.owner, lapses, token, seconds)
