"""Opens a file in the format that its content or its name shows."""

import gzip
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import IO, cast

import numpy as np

from lasrepair.client.errors import InputError
from lasrepair.client.files.document import Document, ReadOptions, Sink, empty_rows
from lasrepair.v1.table import Table

FilePath = str | PathLike[str]
STANDARD_STREAM = "-"
# Each module has a function `read` and a class `Writer`, and is imported only when it is needed.
_MODULES = {
    "csv": "delimited",
    "tsv": "delimited",
    "jsonl": "json_lines",
    "parquet": "parquet",
    "xlsx": "workbook",
}
FORMATS = tuple(_MODULES)
_SUFFIXES = {f".{name}": name for name in FORMATS} | {
    ".tab": "tsv",
    ".ndjson": "jsonl",
    ".pq": "parquet",
    ".xlsm": "xlsx",
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook; save it as a plain .xlsx",
    b"BZh91AY": "compressed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip",
    b"%PDF-": "a PDF; export the table as CSV or xlsx",
}
_DETECT = ReadOptions()


def open_table(path: FilePath, options: ReadOptions = _DETECT) -> Document:
    """Read a whole file. The path `-` is standard input."""
    (document,) = _read(path, options, None)
    if document.format in ("csv", "tsv") and _has_spacer_rows(document.table):
        document.notes += (
            f"{shown(path)}: its rows of blank cells count in row numbers; "
            "--skip-empty-rows leaves them out",
        )
    return document


def open_batches(
    path: FilePath, options: ReadOptions = _DETECT, rows: int = 20_000
) -> Iterator[Document]:
    """Read at most `rows` rows at a time, and at least one batch. A workbook is one batch."""
    first_row = 0
    for document in _read(path, options, rows):
        document.first_row, document.is_batch = first_row, True
        first_row += document.table.shape[0]
        yield document


def format_named(path: FilePath) -> str | None:
    return _SUFFIXES.get(Path(str(path).lower().removesuffix(".gz")).suffix)


def open_sink(stream: IO[bytes], format: str) -> Sink:
    return cast(Sink, import_module(f"{__package__}.{_MODULES[format]}").Writer(stream, format))


def shown(path: FilePath) -> str:
    return "standard input" if path == STANDARD_STREAM else str(path)


def _read(path: FilePath, options: ReadOptions, batch_rows: int | None) -> Iterator[Document]:
    try:
        with ExitStack() as stack:
            stream = _open_seekable(path, stack)
            format = options.format or _find_format(stream, path)
            if format not in _MODULES:
                raise InputError(f"{format!r} is not a format; choose from {', '.join(FORMATS)}")
            if (options.header_line or 1) < 1:
                raise InputError("--header-line counts from 1")
            module = import_module(f"{__package__}.{_MODULES[format]}")
            for document in module.read(stream, replace(options, format=format), batch_rows):
                document.format = format
                document.notes = tuple(f"{shown(path)}: {note}" for note in document.notes)
                yield document
    except InputError as error:
        raise InputError(f"cannot read {shown(path)}: {error}") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(
            f"cannot read {shown(path)}: the gzip file is damaged or cut short"
        ) from None
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"cannot read {shown(path)}: {cause}; check the path") from None


def _has_spacer_rows(table: Table) -> bool:
    empty = empty_rows(table)
    return bool(np.any(empty[:-1] & ~empty[1:]))


def _open_seekable(path: FilePath, stack: ExitStack) -> IO[bytes]:
    piped = path == STANDARD_STREAM
    stream: IO[bytes] = sys.stdin.buffer if piped else stack.enter_context(Path(path).open("rb"))  # noqa: SIM115
    if piped or not stream.seekable():
        copy = stack.enter_context(tempfile.SpooledTemporaryFile(16 << 20))  # noqa: SIM115
        shutil.copyfileobj(stream, copy)
        stream = copy
    if _head(stream).startswith(b"\x1f\x8b"):
        return cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream, mode="rb")))
    return stream


def _head(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    head = stream.read(64)
    stream.seek(0)
    return head


def _find_format(stream: IO[bytes], path: FilePath) -> str:
    head, named = _head(stream), format_named(path)
    for magic, what in _UNSUPPORTED.items():
        if head.startswith(magic):
            raise InputError(f"it is {what}")
    if head.startswith(b"PK\x03\x04"):
        return "xlsx"
    if head.startswith(b"PAR1\x15"):
        return "parquet"
    if named:
        return named
    text = head.translate(None, b"\0 \t\r\n\xef\xbb\xbf\xfe\xff")
    return "jsonl" if text.startswith((b'{"', b"[{")) or Path(path).suffix == ".json" else "csv"
