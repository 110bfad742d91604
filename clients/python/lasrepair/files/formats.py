"""Opens a file in the format that its content or its name shows."""

import gzip
import re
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
from types import ModuleType
from typing import IO, cast

import numpy as np

from lasrepair.errors import InputError
from lasrepair.files.document import Document, ReadOptions, Sink, empty_rows
from lasrepair.files.header import HEADLESS_NOTE, looks_headless
from lasrepair.v1.table import Table

FilePath = str | PathLike[str]
STANDARD_STREAM = "-"
# Each module has a function `read`, and is imported only when it is needed.
_MODULES = {
    "csv": "text.delimited",
    "tsv": "text.delimited",
    "jsonl": "text.json_records",
    "json": "text.json_records",
    "parquet": "parquet.dataset",
    "xlsx": "spreadsheets.workbook",
    "xls": "spreadsheets.old_workbook",
    "ods": "spreadsheets.open_document",
    "html": "spreadsheets.web_page",
}
FORMATS = tuple(_MODULES)
READ_ONLY = {
    "xls": "an .xls workbook",
    "ods": "an OpenDocument spreadsheet",
    "html": "an HTML table",
}
"""The modules of all other formats have a class `Writer` too."""
_NAMES_ITS_COLUMNS = "jsonl", "json", "parquet"
_SUFFIXES = {f".{name}": name for name in FORMATS} | {
    ".tab": "tsv",
    ".ndjson": "jsonl",
    ".pq": "parquet",
    ".xlsm": "xlsx",
    ".htm": "html",
}
_SAVE_AS = "open it in a spreadsheet, and save it as .xlsx"
# Each is matched at the start of the file.
_UNSUPPORTED = {
    rb"BZh91AY": "compressed with bzip2; unpack it, or use gzip",
    rb"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip",
    rb"%PDF-": "a PDF; export the table as CSV or xlsx",
    rb"MIME-Version:": f"a web archive; {_SAVE_AS}",
    rb"\W*\?xml.*<(\w+:)?(Workbook|document)\b": f"a spreadsheet in plain XML; {_SAVE_AS}",
}
_BINARY = {b"\xd0\xcf\x11\xe0": "xls", b"PAR1\x15": "parquet"}
_ZIP = b"PK\x03\x04"
_HTML = re.compile(rb"<(!doctypehtml|!--|\?xml|html|head|meta|style|body|div|table)", re.IGNORECASE)
_SPACES_AND_MARKS = b"\0 \t\r\n\xef\xbb\xbf\xfe\xff"
_HEAD_BYTES = 4096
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
    return cast(Sink, _module(format).Writer(stream, format))


def shown(path: FilePath) -> str:
    return "standard input" if path == STANDARD_STREAM else str(path)


def _read(path: FilePath, options: ReadOptions, batch_rows: int | None) -> Iterator[Document]:
    try:
        with ExitStack() as stack:
            doubt = None
            for format, document in _documents(path, options, batch_rows, stack):
                document.format, document.named_format = format, format_named(path)
                if format not in _NAMES_ITS_COLUMNS:
                    document.has_header = not options.no_header
                    if doubt is None:
                        unsaid = not (options.no_header or options.header_line)
                        doubt = unsaid and looks_headless(document.table)
                notes = (*document.notes, HEADLESS_NOTE) if doubt else document.notes
                document.notes = tuple(f"{shown(path)}: {note}" for note in notes)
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


def _documents(
    path: FilePath, options: ReadOptions, batch_rows: int | None, stack: ExitStack
) -> Iterator[tuple[str, Document]]:
    if (options.header_line or 1) < 1:
        raise InputError("--header-line counts from 1")
    if options.header_line and options.no_header:
        raise InputError("--header-line and --no-header do not go together; leave one out")
    if path != STANDARD_STREAM and Path(path).is_dir():
        format, documents = "parquet", _module("parquet").read_folder(Path(path), batch_rows)
    else:
        stream = _open_seekable(path, stack)
        format = options.format or _find_format(stream, path)
        if format not in _MODULES:
            raise InputError(f"{format!r} is not a format; choose from {', '.join(FORMATS)}")
        documents = _module(format).read(stream, replace(options, format=format), batch_rows)
    return ((format, document) for document in documents)


def _module(format: str) -> ModuleType:
    return import_module(f"{__package__}.{_MODULES[format]}")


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
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    return head


def _find_format(stream: IO[bytes], path: FilePath) -> str:
    head, named = _head(stream), format_named(path)
    for pattern, what in _UNSUPPORTED.items():
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"it is {what}")
    for magic, format in _BINARY.items():
        if head.startswith(magic):
            return format
    if head.startswith(_ZIP):
        return "ods" if b"opendocument" in head or named == "ods" else "xlsx"
    if named in ("csv", "tsv", "parquet", "html"):
        return named
    # Many programs export text or a web page under the name of a workbook.
    text = head.translate(None, _SPACES_AND_MARKS)
    if _HTML.match(text):
        return "html"
    if named in ("json", "jsonl") or text.startswith((b'{"', b"[{")):
        return "json" if text.startswith(b"[") else "jsonl"
    return named if named in ("xlsx", "ods") else "csv"
