"""A model's files as one stream of bytes: the form in which it is stored and exported.

    lasrepair-model VERSION SHA256-OF-THE-NEXT-LINE
    {"corrector": ..., "columns": [...], "files": [{"name": ..., "size": ..., "sha256": ...}]}
    the files' bytes, end to end

Unlike tar or zip it has no links, modes or compression for a hostile archive to use.
"""

import hashlib
import io
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from lasrepair.serving.errors import DataLossError, PreconditionError
from lasrepair.serving.limits import Limits

VERSION = 1

_CHUNK_BYTES = 1 << 20
_MAX_MANIFEST_BYTES = 16 << 20
_MAX_FILES = 20_000
_FILE_NAME = re.compile(r"\w[\w.-]{0,99}(/\w[\w.-]{0,99}){0,3}", re.ASCII)


@dataclass(frozen=True)
class Description:
    corrector: str
    columns: tuple[str, ...]


def pack(description: Description, folder: Path) -> Iterator[bytes]:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    files = [_entry(path, folder) for path in paths]
    fields = {"corrector": description.corrector, "columns": description.columns, "files": files}
    manifest = json.dumps(fields).encode() + b"\n"
    yield f"lasrepair-model {VERSION} {hashlib.sha256(manifest).hexdigest()}\n".encode()
    yield manifest
    for path in paths:
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk


def unpack(source: BinaryIO, folder: Path, limits: Limits) -> Description:
    """Write the files into an empty folder. Raises `DataLossError` unless every byte is right."""
    description, files = _read_manifest(source)
    total = sum(size for _, size, _ in files)
    limits.check("max_model_bytes", total, "the model is larger than {} bytes")
    for name, size, checksum in files:
        path, digest = folder / name, hashlib.sha256()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            file = path.open("xb")
        except (FileExistsError, NotADirectoryError):
            raise DataLossError("its manifest names a file twice") from None
        with file:
            while size and (chunk := source.read(min(size, _CHUNK_BYTES))):
                digest.update(chunk)
                size -= file.write(chunk)
        if size or digest.hexdigest() != checksum:
            raise DataLossError(f"{name} {'is cut short' if size else 'fails its checksum'}")
    if source.read(1):
        raise DataLossError("it has bytes after its last file")
    return description


def as_file(chunks: Iterable[bytes]) -> BinaryIO:
    return io.BufferedReader(_ChunkReader(chunks))


def _entry(path: Path, folder: Path) -> dict[str, Any]:
    name = path.relative_to(folder).as_posix()
    if not _FILE_NAME.fullmatch(name):
        raise ValueError(f"a corrector saved a file that could not be read back: {name}")
    with path.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    return {"name": name, "size": path.stat().st_size, "sha256": checksum}


def _read_manifest(source: BinaryIO) -> tuple[Description, list[tuple[str, int, str]]]:
    head = re.match(rb"lasrepair-model ([1-9]\d{0,5}) (.*)\n", source.readline(200))
    if not head:
        raise DataLossError("it does not start as a model archive does")
    if int(head[1]) > VERSION:
        raise PreconditionError(
            f"the model is in format {int(head[1])}, and this corrector reads up to {VERSION}; "
            "upgrade LasRepair"
        )
    line = source.readline(_MAX_MANIFEST_BYTES)
    if hashlib.sha256(line).hexdigest().encode() != head[2]:
        raise DataLossError("its manifest fails its checksum")
    try:
        manifest = json.loads(line)
    except (ValueError, RecursionError):
        manifest = None
    match manifest:
        case {"corrector": str(corrector), "columns": list(columns), "files": list(files)} if (
            all(isinstance(column, str) and _is_unicode(column) for column in columns)
            and len(files) <= _MAX_FILES
        ):
            return Description(corrector, tuple(columns)), [_read_entry(file) for file in files]
    raise DataLossError("its manifest is malformed")


def _read_entry(entry: object) -> tuple[str, int, str]:
    match entry:
        case {"name": str(name), "size": int(size), "sha256": str(checksum)} if (
            _FILE_NAME.fullmatch(name) and size >= 0
        ):
            return name, size, checksum
    raise DataLossError("its manifest lists a file with a bad name or size")


def _is_unicode(text: str) -> bool:
    return not re.search("[\ud800-\udfff]", text)


class _ChunkReader(io.RawIOBase):
    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks, self._rest = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size
