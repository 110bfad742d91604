"""Named, versioned models. The corrector's part of each stays in the correctors' own store."""

import re
import uuid
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from google.protobuf.wrappers_pb2 import BytesValue

from lasrepair.coordinator.store import blobs, model_deletions
from lasrepair.coordinator.store.database import Database, serialise
from lasrepair.coordinator.store.schema import saved_models
from lasrepair.serving.errors import InvalidInputError, NotFoundError
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.encoding import BATCH_BYTES
from lasrepair.v1.instructor_pb2 import InstructResponse

_NAME = "[A-Za-z0-9][A-Za-z0-9._-]{0,99}"
_PAGE_TOKEN = re.compile(f"({_NAME})@([0-9]{{1,10}})")


@dataclass(frozen=True)
class Contents:
    """What the coordinator holds of a model."""

    description: pb.SavedModel
    instruction: InstructResponse
    detector: bytes


@dataclass(frozen=True)
class Record:
    id: str
    description: pb.SavedModel
    corrector_model: str


def check_name(name: str) -> None:
    if not re.fullmatch(_NAME, name):
        raise InvalidInputError(
            "a model's name must be up to 100 letters, digits, '.', '_' and '-', "
            "and start with a letter or digit"
        )


def save(
    connection: sa.Connection, owner: str, contents: Contents, corrector_model: str, job_id: str
) -> pb.SavedModel:
    """Save as the name's next version. `job_id` is what `corrector_model` was made under."""
    model_id, description, detector = uuid.uuid4().hex, pb.SavedModel(), contents.detector
    starts = range(0, len(detector), BATCH_BYTES)
    pieces = (BytesValue(value=detector[start : start + BATCH_BYTES]) for start in starts)
    blobs.write(connection, model_id, "detector", blobs.pack(pieces))
    blobs.write(connection, model_id, "instruction", blobs.pack([contents.instruction]))
    serialise(connection)
    description.CopyFrom(contents.description)
    latest = sa.select(sa.func.max(saved_models.c.version))
    description.version = 1 + (
        connection.scalar(latest.filter_by(owner=owner, name=description.name)) or 0
    )
    description.create_time.GetCurrentTime()
    insert = saved_models.insert().values(
        id=model_id,
        owner=owner,
        name=description.name,
        version=description.version,
        description=description.SerializeToString(),
        corrector_model=corrector_model,
        job_id=job_id,
    )
    connection.execute(insert)
    return description


def find(database: Database, owner: str, model: pb.ModelName) -> Record:
    latest = _named(owner, model).order_by(saved_models.c.version.desc()).limit(1)
    with database.reading() as connection:
        if not (row := connection.execute(latest).first()):
            raise _missing(model)
    return Record(row.id, pb.SavedModel.FromString(row.description), row.corrector_model)


def instruction(database: Database, model_id: str) -> InstructResponse:
    return next(blobs.read(database, model_id, "instruction", InstructResponse))


def detector(database: Database, model_id: str) -> bytes:
    return b"".join(part.value for part in blobs.read(database, model_id, "detector", BytesValue))


def page(database: Database, owner: str, size: int, token: str) -> tuple[list[pb.SavedModel], str]:
    """By name and version, and the token of the next page."""
    order = saved_models.c.name, saved_models.c.version
    query = _owned(owner).order_by(*order).limit(size + 1)
    if token:
        if not (last := _PAGE_TOKEN.fullmatch(token)):
            raise InvalidInputError("page_token is not one that ListSavedModels returned")
        query = query.where(sa.tuple_(*order) > (last[1], int(last[2])))
    with database.reading() as connection:
        rows = connection.execute(query).all()
    following = f"{rows[size - 1].name}@{rows[size - 1].version}" if rows[size:] else ""
    return [pb.SavedModel.FromString(row.description) for row in rows[:size]], following


def delete(database: Database, owner: str, model: pb.ModelName) -> list[str]:
    """Returns the job ids under which the corrector's parts are now due to be deleted."""
    with database.deleting() as connection:
        if not (rows := connection.execute(_named(owner, model)).all()):
            raise _missing(model)
        for row in rows:
            connection.execute(saved_models.update().filter_by(id=row.id).values(description=None))
            blobs.delete(connection, row.id)
            model_deletions.schedule(connection, owner, row.job_id)
    return [row.job_id for row in rows]


def _owned(owner: str) -> sa.Select[Any]:
    return saved_models.select().where(
        saved_models.c.owner == owner, saved_models.c.description.is_not(None)
    )


def _named(owner: str, model: pb.ModelName) -> sa.Select[Any]:
    check_name(model.name)
    query = _owned(owner).filter_by(name=model.name)
    return query.filter_by(version=model.version) if model.version else query


def _missing(model: pb.ModelName) -> NotFoundError:
    version = f" with version {model.version}" if model.version else ""
    return NotFoundError(f"there is no saved model {model.name!r}{version}; fit or import it first")
