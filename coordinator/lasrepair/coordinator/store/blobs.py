"""Named sequences of protobuf messages, of any size, stored as compressed chunks.

A chunk is zlib over whole messages, each preceded by its length. zlib's checksum finds damage.
"""

import io
import zlib
from collections.abc import Iterable, Iterator
from typing import TypeVar

import sqlalchemy as sa
from google.protobuf import proto
from google.protobuf.message import Message

from lasrepair.coordinator.store.database import Database, check_room
from lasrepair.coordinator.store.schema import chunks
from lasrepair.serving.errors import DataLossError, NotFoundError
from lasrepair.v1.encoding import BATCH_BYTES

Part = TypeVar("Part", bound=Message)
Packed = list[bytes]


class Packer:
    """Packing a large table is slow, so it is done before a transaction begins."""

    def __init__(self) -> None:
        self._packed: Packed = []
        self._buffer = io.BytesIO()

    def add(self, message: Message) -> None:
        if self._buffer.tell() >= BATCH_BYTES // 2:
            self._packed, self._buffer = self.packed(), io.BytesIO()
        proto.serialize_length_prefixed(message, self._buffer)

    def packed(self) -> Packed:
        return [*self._packed, zlib.compress(self._buffer.getvalue(), level=1)]


def pack(messages: Iterable[Message]) -> Packed:
    packer = Packer()
    for message in messages:
        packer.add(message)
    return packer.packed()


def write(connection: sa.Connection, holder: str, blob: str, packed: Packed) -> None:
    check_room(connection, sum(map(len, packed)))
    delete(connection, holder, blob)
    for position, data in enumerate(packed):
        row = {"holder": holder, "blob": blob, "position": position, "data": data}
        connection.execute(chunks.insert(), row)


def delete(connection: sa.Connection, holder: str, blob: str | None = None) -> None:
    """Without `blob`, all that the holder has."""
    statement = chunks.delete().where(chunks.c.holder == holder)
    connection.execute(statement.where(chunks.c.blob == blob) if blob else statement)


def exists(database: Database, holder: str, blob: str) -> bool:
    return _chunk_count(database, holder, blob) > 0


def read(database: Database, holder: str, blob: str, kind: type[Part]) -> Iterator[Part]:
    """One chunk at a time, holding no connection in between: the reader may be a slow client."""
    for position in range(max(_chunk_count(database, holder, blob), 1)):
        with database.reading() as connection:
            place = {"holder": holder, "blob": blob, "position": position}
            data = connection.scalar(sa.select(chunks.c.data).filter_by(**place))
        if data is None:
            raise NotFoundError("the job or model was deleted while it was being read")
        try:
            buffer = io.BytesIO(zlib.decompress(data))
        except zlib.error:
            raise DataLossError(f"the stored {blob} is damaged; submit the table again") from None
        while (message := proto.parse_length_prefixed(kind, buffer)) is not None:
            yield message


def _chunk_count(database: Database, holder: str, blob: str) -> int:
    count = sa.select(sa.func.count()).where(chunks.c.holder == holder, chunks.c.blob == blob)
    with database.reading() as connection:
        return connection.execute(count).scalar_one()
