"""Writes a command's files all together or not at all."""

import gzip
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Self, cast

from lasrepair.client.errors import InputError
from lasrepair.client.files.changes import Changes, rounded_down
from lasrepair.client.files.document import Document, Edits, Sink
from lasrepair.client.files.formats import STANDARD_STREAM, FilePath, format_named, open_sink
from lasrepair.v1.table import Cells, Column, Floats, Table, Texts, texts


class Outputs:
    """Files that appear when the `with` block ends well. Otherwise, none does.

    Enter it before the work, so that a bad path is refused early. `None` among the paths is
    ignored, and `-` is standard output. No output may be one of `inputs`. A `write_` method
    called again with the next batch of a table appends to the same file.
    """

    def __init__(
        self, paths: Iterable[FilePath | None], inputs: Iterable[FilePath | None] = ()
    ) -> None:
        self._paths = [str(path) for path in paths if path is not None]
        self._inputs = [str(path) for path in inputs if path not in (None, STANDARD_STREAM)]
        self._drafts: dict[str, _Draft] = {}

    def __enter__(self) -> Self:
        for i, path in enumerate(self._paths):
            if any(_same_file(path, other) for other in self._paths[:i]):
                raise InputError(f"{path} is named for two outputs; give each its own path")
            if any(_same_file(path, other) for other in self._inputs):
                raise InputError(
                    f"{path} is also an input; choose another path, "
                    "or pass --in-place to replace the table"
                )
        with ExitStack() as stack:
            for path in self._paths:
                with _writing(path):
                    self._drafts[path] = _Draft(path)
                stack.callback(self._drafts[path].discard)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with self._cleanup:
            if failure:
                return
            # Renaming comes last, being the step least likely to fail.
            for step in (_Draft.finish, _Draft.pour, _Draft.rename):
                for path, draft in self._drafts.items():
                    with _writing(path):
                        step(draft)

    def write_table(self, path: FilePath, document: Document, changes: Changes) -> None:
        """The document with its changes, which have been through `Document.fit`.

        A path that names another format gets the table in that format, with every cell as text.
        """
        changes = changes[changes.written]
        with self._sink(path, document.format or "csv") as sink:
            if not document.keeps_form_in(sink.format):
                sink.add(document.table.with_values(changes.cells, changes.values), guarded=False)
                return
            edits: Edits = {}
            cells, values = changes.cells, document.respell(changes.cells, changes.values)
            for i, j, value in zip(
                cells.rows.tolist(), cells.columns.tolist(), values, strict=True
            ):
                edits.setdefault(i, {})[j] = value
            document.write(sink, edits)

    def write_changes(self, path: FilePath, document: Document, changes: Changes) -> None:
        self._write_list(
            path,
            document,
            changes.cells,
            old=document.respell(changes.cells, changes.old),
            value=document.respell(changes.cells, changes.values),
            confidence=_spelled(changes.confidences),
            status=changes.statuses,
            reason=changes.reasons,
        )

    def write_suggestions(
        self, path: FilePath, document: Document, cells: Cells, values: Texts
    ) -> None:
        old = document.respell(cells, document.table.at(cells))
        self._write_list(path, document, cells, old=old, value=document.respell(cells, values))

    def write_errors(
        self,
        path: FilePath,
        document: Document,
        cells: Cells,
        reasons: Texts,
        probabilities: Floats,
    ) -> None:
        old = document.respell(cells, document.table.at(cells))
        self._write_list(
            path, document, cells, old=old, reason=reasons, probability=_spelled(probabilities)
        )

    def write_text(self, path: FilePath, text: str) -> None:
        self.write_bytes(path, text.encode())

    def write_bytes(self, path: FilePath, data: bytes) -> None:
        with _writing(path):
            self._drafts[str(path)].stream.write(data)

    def _write_list(
        self, path: FilePath, document: Document, cells: Cells, **fields: Iterable[str]
    ) -> None:
        columns = (
            Column.of(map(str, (cells.rows + document.first_row).tolist())),
            Column(texts(document.table.names), cells.columns),
            *map(Column.of, fields.values()),
        )
        with self._sink(path, "csv") as sink:
            sink.add(Table(("row", "column", *fields), columns), guarded=True)

    @contextmanager
    def _sink(self, path: FilePath, usual_format: str) -> Iterator[Sink]:
        draft = self._drafts[str(path)]
        with _writing(path):
            draft.sink = draft.sink or open_sink(draft.stream, format_named(path) or usual_format)
            yield draft.sink


class _Draft:
    """One output, kept aside until all are complete."""

    def __init__(self, path: str) -> None:
        self.sink: Sink | None = None
        self._path, self._target = path, Path(os.path.realpath(path))
        self._draft: Path | None = None
        if path != STANDARD_STREAM and (Path(path).is_dir() or path.endswith(os.sep)):
            raise InputError("it is a folder; name a file in it")
        if path == STANDARD_STREAM or (Path(path).exists() and not Path(path).is_file()):
            # A pipe or a device is written to, never replaced.
            self._file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        else:
            self._draft = self._target.with_name(f".lasrepair-{secrets.token_hex(8)}.part")
            self._file = self._draft.open("xb")
            with suppress(FileNotFoundError):
                shutil.copymode(self._target, self._draft)
        self.stream: IO[bytes] = self._file
        if path.lower().endswith(".gz"):
            self.stream = cast(IO[bytes], gzip.GzipFile("", "wb", 6, self._file, mtime=0))

    def finish(self) -> None:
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
        if self._draft:
            return
        self._file.seek(0)
        if self._path == STANDARD_STREAM:
            shutil.copyfileobj(self._file, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        else:
            with Path(self._path).open("wb") as device:
                shutil.copyfileobj(self._file, device)

    def rename(self) -> None:
        if self._draft:
            self._draft.replace(self._target)

    def discard(self) -> None:
        for part in (self.sink or self.stream, self.stream, self._file):
            with suppress(OSError, ValueError):
                part.close()
        if self._draft:
            self._draft.unlink(missing_ok=True)


def _spelled(probabilities: Floats) -> Iterator[str]:
    return (f"{p:g}" for p in rounded_down(probabilities).tolist())


@contextmanager
def _writing(path: FilePath) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"cannot write {path}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"cannot write {path}: its folder does not exist; create it") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {(error.strerror or str(error)).lower()}") from None


def _same_file(a: str, b: str) -> bool:
    if STANDARD_STREAM in (a, b):
        return a == b
    try:
        return Path(a).samefile(b) and Path(a).is_file()
    except OSError:
        return os.path.realpath(a) == os.path.realpath(b)
