"""Builds a Parquet file from the column chunks of others.

Writing a table through Arrow changes what Arrow has no word for: INT96 beside INT64 timestamps,
intervals, enums, some decimals. So the schema and every chunk without a repair are copied as bytes.
"""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import IO

from lasrepair.errors import InputError
from lasrepair.files.parquet import thrift
from lasrepair.files.parquet.thrift import Struct

MAGIC = b"PAR1"
_LENGTH_BYTES = 4
_COPY_BYTES = 1 << 20

# Field numbers from parquet.thrift.
_SCHEMA, _FILE_ROWS, _ROW_GROUPS = 2, 3, 4  # FileMetaData
_CHUNKS, _GROUP_BYTES, _GROUP_ROWS, _SORTED_BY, _GROUP_OFFSET, _GROUP_STORED_BYTES = range(1, 7)
_ORDINAL = 7  # RowGroup, as are those above
_CHUNK_OFFSET, _CHUNK_METADATA, _PAGE_INDEXES = 2, 3, (4, 5, 6, 7)  # ColumnChunk
_TYPE, _PATH, _BYTES, _STORED_BYTES = 1, 3, 6, 7  # ColumnMetaData, as are those below
_DATA_PAGE, _INDEX_PAGE, _DICTIONARY_PAGE, _BLOOM_FILTER = 9, 10, 11, (14, 15)
_CHILDREN = 5  # SchemaElement


@dataclass(frozen=True)
class Chunks:
    """A file's bytes, and the footer that says where each chunk lies in them."""

    stream: IO[bytes]
    footer: Struct

    @staticmethod
    def of(stream: IO[bytes]) -> Chunks:
        end = stream.seek(0, io.SEEK_END) - len(MAGIC) - _LENGTH_BYTES
        stream.seek(end)
        length = int.from_bytes(stream.read(_LENGTH_BYTES), "little")
        stream.seek(end - length)
        return Chunks(stream, thrift.decode(stream.read(length)))

    @property
    def first_leaves(self) -> list[int]:
        """For each column, the position of its first chunk. A nested column has several."""
        firsts, leaves, awaited = [], 0, 0
        for element in self.footer[_SCHEMA][1:]:
            if not awaited:
                firsts.append(leaves)
            awaited = max(awaited - 1, 0) + (element[_CHILDREN] or 0)
            leaves += not element[_CHILDREN]
        return firsts


class Splicer:
    """The file takes the schema and the metadata of the first source."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._size = stream, stream.write(MAGIC)
        self._footer: Struct | None = None
        self._groups: list[Struct] = []

    def begin(self, source: Chunks) -> None:
        self._footer = self._footer or source.footer

    def add_row_group(self, source: Chunks, number: int, new: Mapping[int, Chunks]) -> None:
        """`new` has a file of one chunk for each chunk that is to be replaced."""
        group, start, chunks = source.footer[_ROW_GROUPS][number], self._size, []
        for leaf, chunk in enumerate(group[_CHUNKS]):
            if leaf in new:
                names = {field: chunk[_CHUNK_METADATA][field] for field in (_TYPE, _PATH)}
                chunk = new[leaf].footer[_ROW_GROUPS][0][_CHUNKS][0]
                chunk = chunk.replaced({_CHUNK_METADATA: chunk[_CHUNK_METADATA].replaced(names)})
            chunks.append(self._copied(new.get(leaf, source).stream, chunk))
        changes = {
            _CHUNKS: chunks,
            _GROUP_BYTES: sum(chunk[_CHUNK_METADATA][_BYTES] for chunk in chunks),
            _GROUP_OFFSET: start,
            _GROUP_STORED_BYTES: self._size - start,
            _ORDINAL: None,
        }
        self._groups.append(group.replaced(changes | ({_SORTED_BY: None} if new else {})))

    def close(self) -> None:
        assert self._footer is not None
        rows = sum(group[_GROUP_ROWS] for group in self._groups)
        footer = thrift.encode(self._footer.replaced({_FILE_ROWS: rows, _ROW_GROUPS: self._groups}))
        self._stream.write(footer + len(footer).to_bytes(_LENGTH_BYTES, "little") + MAGIC)

    def _copied(self, source: IO[bytes], chunk: Struct) -> Struct:
        """Page indexes and Bloom filters lie outside the chunk, and are left behind."""
        metadata = chunk[_CHUNK_METADATA]
        pages = {f: metadata[f] for f in (_DATA_PAGE, _DICTIONARY_PAGE) if metadata[f]}
        start, left = source.seek(min(pages.values())), metadata[_STORED_BYTES]
        shift, self._size = self._size - start, self._size + left
        while left:
            if not (block := source.read(min(left, _COPY_BYTES))):
                raise InputError("the table's file is cut short, or changed while it was read")
            left -= self._stream.write(block)
        moved = {field: offset + shift for field, offset in pages.items()}
        metadata = metadata.replaced(moved | dict.fromkeys((_INDEX_PAGE, *_BLOOM_FILTER)))
        changes = {_CHUNK_OFFSET: start + shift, _CHUNK_METADATA: metadata}
        return chunk.replaced(changes | dict.fromkeys(_PAGE_INDEXES))
