"""Model archives in a folder or at any fsspec URL, which replicas share.

A model is the one file `OWNER/JOB/RANDOM.model`, and its id is `JOB-RANDOM`. All three are hex
digits, and OWNER comes from the caller's identity, so no id reaches another owner's models or
anything outside the store.
"""

import hashlib
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem

from lasrepair.corrector.archive import as_file
from lasrepair.serving.errors import (
    InvalidInputError,
    NotFoundError,
    PreconditionError,
    ServiceError,
    UnavailableError,
)

_BLOCK_BYTES = 16 << 20
_LEAST_FREE_BYTES = 2 << 20
# Asking an object store takes longer than repairing a row, so its answer is good for this long.
_FOUND_SECONDS = 1


@dataclass(frozen=True)
class ModelKey:
    owner: str
    id: str

    def __post_init__(self) -> None:
        if not re.fullmatch("[0-9a-f]{32}-[0-9a-f]{32}", self.id):
            raise InvalidInputError("that is not a model id; use one from Train or ImportModel")

    @staticmethod
    def new(owner: str, job_id: str) -> "ModelKey":
        return ModelKey(owner, f"{_digest(job_id)}-{secrets.token_hex(16)}")


class ModelStore:
    def __init__(self, url: str) -> None:
        try:
            # Another replica may write at any moment, so no listing is remembered.
            self._files, self._root = url_to_fs(url, use_listings_cache=False)
        except Exception as error:
            cause = error if isinstance(error, ImportError) else type(error).__name__
            raise PreconditionError(
                f"cannot open the model store ({cause}); --store takes a folder or an fsspec URL"
            ) from None
        self._local = isinstance(self._files, LocalFileSystem)
        self._found_at: dict[ModelKey, float] = {}
        if self._local:
            with self._reporting("created"):
                Path(self._root).mkdir(0o700, parents=True, exist_ok=True)

    def write(self, key: ModelKey, chunks: Iterable[bytes]) -> None:
        """The model appears whole or not at all."""
        path = self._path(key)
        partial = f"{path}.partial"
        with self._reporting("written"):
            try:
                with self._create(partial) as file:
                    for chunk in chunks:
                        file.write(chunk)
                    if self._local:
                        file.flush()
                        os.fsync(file.fileno())
                self._files.mv(partial, path)
            except BaseException:
                with suppress(Exception):
                    self._files.rm_file(partial)
                raise

    @contextmanager
    def open(self, key: ModelKey) -> Iterator[BinaryIO]:
        with self._reporting("read"):
            try:
                file = self._files.open(self._path(key), "rb", block_size=_BLOCK_BYTES)
            except FileNotFoundError:
                raise NotFoundError(
                    f"there is no model {key.id}; it was deleted, or the replicas share no store"
                ) from None
            with file:
                yield as_file(iter(lambda: file.read(1 << 20), b""))

    def lacks(self, key: ModelKey) -> bool:
        """Whether the model is surely not there. A store that cannot be asked lacks nothing."""
        now, found_at = time.monotonic(), self._found_at.copy()
        if key in found_at and now - found_at[key] < _FOUND_SECONDS:
            return False
        try:
            if self._local:  # NFS may answer a stat from its cache, but checks at an open.
                os.close(os.open(self._path(key), os.O_RDONLY))
            else:
                self._files.info(self._path(key))
        except Exception as error:
            if isinstance(error, FileNotFoundError):
                return True
        if not self._local:
            recent = {each: at for each, at in found_at.items() if now - at < _FOUND_SECONDS}
            self._found_at = recent | {key: time.monotonic()}
        return False

    def is_full(self) -> bool:
        """Known only of a folder."""
        with suppress(OSError):
            if self._local and (usage := shutil.disk_usage(self._root)).total:
                return usage.free < _LEAST_FREE_BYTES
        return False

    def of_job(self, owner: str, job_id: str) -> set[ModelKey]:
        """The job's models, with any that a replica died while writing."""
        job = _digest(job_id)
        with self._reporting("listed"), suppress(FileNotFoundError):
            paths = self._files.ls(f"{self._root}/{_digest(owner)}/{job}", detail=False)
            names = (re.search(r"/([0-9a-f]{32})\.model(\.partial)?$", path) for path in paths)
            return {ModelKey(owner, f"{job}-{name[1]}") for name in names if name}
        return set()

    def delete(self, key: ModelKey) -> None:
        path = self._path(key)
        with self._reporting("written"):
            for name in path, f"{path}.partial":
                with suppress(FileNotFoundError):
                    self._files.rm_file(name)
        if self._local:
            with suppress(OSError):  # The job has other models.
                Path(path).parent.rmdir()

    def _create(self, path: str) -> Any:
        """Makes folders only where they are missed: on an object store that could make a bucket."""
        for _ in range(2):  # Another replica may remove the folder while it is still empty.
            with suppress(FileNotFoundError):
                return self._files.open(path, "wb", block_size=_BLOCK_BYTES)
            self._files.makedirs(path.rpartition("/")[0], exist_ok=True)
        return self._files.open(path, "wb", block_size=_BLOCK_BYTES)

    def _path(self, key: ModelKey) -> str:
        return f"{self._root}/{_digest(key.owner)}/{key.id.replace('-', '/')}.model"

    @contextmanager
    def _reporting(self, action: str) -> Iterator[None]:
        """Each backend has its own exceptions, and their text may hold a URL with credentials."""
        try:
            yield
        except ServiceError:
            raise
        except Exception as error:
            if self._local and not isinstance(error, OSError):
                raise
            lasting = self._local or isinstance(error, PermissionError | FileNotFoundError)
            number = getattr(error, "errno", None)
            cause = os.strerror(number) if isinstance(number, int) else type(error).__name__
            raise (PreconditionError if lasting else UnavailableError)(
                f"the model store cannot be {action} ({cause}); check the corrector's --store"
            ) from error


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:32]
