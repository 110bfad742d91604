"""Deletions that are owed to the correctors' model store.

One is recorded in the transaction that lets go of the models, and stays until a corrector has
carried it out. So neither a crash nor a corrector that is down leaves a model behind.
"""

import time
import uuid
from dataclasses import dataclass

import sqlalchemy as sa

from lasrepair.coordinator.store.database import Database
from lasrepair.coordinator.store.schema import model_deletions, saved_models


@dataclass(frozen=True)
class Deletion:
    """All models made under `job_id` go, except those in `keep`."""

    id: str
    owner: str
    job_id: str
    keep: tuple[str, ...]


def schedule(connection: sa.Connection, owner: str, job_id: str, *, delay: float = 0) -> None:
    row = {"id": uuid.uuid4().hex, "owner": owner, "job_id": job_id, "due_at": time.time() + delay}
    connection.execute(model_deletions.insert(), row)


def next_due(database: Database, job_id: str | None = None) -> Deletion | None:
    due = model_deletions.select().where(model_deletions.c.due_at <= time.time())
    if job_id:
        due = due.filter_by(job_id=job_id)
    with database.reading() as connection:
        if not (row := connection.execute(due.order_by("due_at").limit(1)).first()):
            return None
        saved = sa.select(saved_models.c.corrector_model).where(
            saved_models.c.owner == row.owner,
            saved_models.c.job_id == row.job_id,
            saved_models.c.description.is_not(None),
        )
        return Deletion(row.id, row.owner, row.job_id, tuple(connection.scalars(saved)))


def postpone(database: Database, deletion: Deletion, seconds: float) -> None:
    with database.writing() as connection:
        update = model_deletions.update().filter_by(id=deletion.id)
        connection.execute(update.values(due_at=time.time() + seconds))


def done(database: Database, deletion: Deletion) -> None:
    with database.writing() as connection:
        connection.execute(model_deletions.delete().filter_by(id=deletion.id))
