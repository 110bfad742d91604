"""A file that is kept aside while it is written, and takes its place only at the end."""

import errno
import gzip
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, cast

from lasrepair.errors import InputError
from lasrepair.files.document import Sink
from lasrepair.files.formats import STANDARD_STREAM, FilePath

_GZIP_LEVEL = 6


class Draft:
    def __init__(self, path: str) -> None:
        self.sink: Sink | None = None
        self._path, self._target = path, Path(os.path.realpath(path))
        self._draft: Path | None = None
        self._earlier: Path | None = None
        self._is_placed = False
        if path != STANDARD_STREAM and (Path(path).is_dir() or path.endswith(("/", os.sep))):
            raise InputError("it is a folder; name a file in it")
        if path == STANDARD_STREAM or (Path(path).exists() and not Path(path).is_file()):
            # A pipe or a device is written to, never replaced.
            self._file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        else:
            if os.access(self._target, os.W_OK):
                with _held_by_another_program():
                    self._target.open("r+b").close()
            self._draft = self._target.with_name(f".lasrepair-{secrets.token_hex(8)}.part")
            self._file = self._draft.open("xb")
            with suppress(FileNotFoundError):
                shutil.copymode(self._target, self._draft)
        self.stream: IO[bytes] = self._file
        if path.lower().endswith(".gz"):
            self.stream = cast(IO[bytes], gzip.GzipFile("", "wb", _GZIP_LEVEL, self._file, mtime=0))

    def finish(self) -> None:
        if self._file.closed:
            return
        if self.sink:
            sink, self.sink = self.sink, None
            sink.close()
        if self.stream is not self._file:
            self.stream.close()
        self._file.flush()
        if self._draft:
            os.fsync(self._file.fileno())
            self._file.close()

    def pour(self) -> None:
        """Into a pipe or a device, which cannot be undone."""
        if self._draft:
            return
        self._file.seek(0)
        if self._path == STANDARD_STREAM:
            shutil.copyfileobj(self._file, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        else:
            with Path(self._path).open("wb") as device:
                shutil.copyfileobj(self._file, device)

    def place(self) -> None:
        """The file that was there is kept until `keep` or `discard`."""
        if not self._draft:
            return
        with _held_by_another_program():
            if self._target.exists():
                self._earlier = self._draft.with_suffix(".old")
                if not _linked(self._target, self._earlier):
                    self._target.replace(self._earlier)
            self._draft.replace(self._target)
        self._is_placed = True

    def keep(self) -> None:
        earlier, self._earlier, self._is_placed = self._earlier, None, False
        if earlier:
            # Hadoop would refuse the new file by the old one's checksum.
            for path in earlier, self._target.with_name(f".{self._target.name}.crc"):
                with suppress(OSError):
                    path.unlink()

    def discard(self) -> None:
        """Leave all as it was, unless the file has been kept."""
        for part in (self.sink or self.stream, self.stream, self._file):
            with suppress(OSError, ValueError):
                part.close()
        if self._earlier and self._earlier.exists():
            if self._is_placed or not self._target.exists():
                self._earlier.replace(self._target)
            self._earlier.unlink(missing_ok=True)
        elif self._is_placed:
            self._target.unlink()
        if self._draft:
            self._draft.unlink(missing_ok=True)


def _linked(path: Path, link: Path) -> bool:
    """With a link, the name is never without a file. Windows could not remove one that is open."""
    if os.name == "posix":
        with suppress(OSError):
            link.hardlink_to(path)
    return link.exists()


@contextmanager
def _held_by_another_program() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EBUSY):
            raise
        raise InputError(
            "it is open in another program, such as Excel, or is protected; close it and try again"
        ) from None


@contextmanager
def writing(path: FilePath) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"cannot write {path}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"cannot write {path}: its folder does not exist; create it") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {(error.strerror or str(error)).lower()}") from None
