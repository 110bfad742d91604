"""Writes a command's files all together or not at all."""

import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self, cast

from lasrepair.errors import InputError
from lasrepair.files.changes import Changes, rounded_down
from lasrepair.files.document import Document, Edits, Sink
from lasrepair.files.drafts import Draft, writing
from lasrepair.files.formats import (
    READ_ONLY,
    STANDARD_STREAM,
    FilePath,
    format_named,
    open_sink,
)
from lasrepair.files.parquet.parts import SUCCESS_MARKER, Folder, parts_in
from lasrepair.v1.table import Cells, Column, Floats, Table, Texts, texts


class Outputs:
    """Files that appear when the `with` block ends well. Otherwise, none does.

    Enter it before the work, so that a bad path is refused early. `None` among the paths is
    ignored, and `-` is standard output. No output may be one of `inputs`. `table` is the path that
    will take a table, with that table or its first batch. A `write_` method called again with the
    next batch of a table appends to the same file.
    """

    def __init__(
        self,
        paths: Iterable[FilePath | None],
        inputs: Iterable[FilePath | None] = (),
        table: tuple[FilePath | None, Document] | None = None,
    ) -> None:
        self._table = (str(table[0]), table[1]) if table and table[0] is not None else None
        self._others = [str(path) for path in paths if path is not None]
        self._inputs = [str(path) for path in inputs if path not in (None, STANDARD_STREAM)]
        self._drafts: dict[str, Draft] = {}
        self._parts: _Parts | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        paths = [self._table[0], *self._others] if self._table else self._others
        for i, path in enumerate(paths):
            if any(_same_file(path, other) for other in paths[:i]):
                raise InputError(f"{path} is named for two outputs; give each its own path")
            if any(_same_file(path, other) for other in self._inputs):
                raise InputError(
                    f"{path} is also an input; choose another path, "
                    "or pass --in-place to replace the table"
                )
        with ExitStack() as on_failure:
            on_failure.push(self._cleanup)
            if self._table:
                self._expect_table(*self._table)
            for path in self._others:
                with writing(path):
                    if (named := format_named(path)) in ("xls", "ods"):
                        raise _unwritable(named)
                    self._draft(path)
            on_failure.pop_all()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with self._cleanup:
            if failure:
                return
            for step in (Draft.finish, Draft.place, Draft.pour, Draft.keep):
                for path, draft in self._drafts.items():
                    with writing(path):
                        step(draft)

    def write_table(self, path: FilePath, document: Document, changes: Changes) -> None:
        """The document with its changes, which have been through `Document.fit`.

        A path that names another format gets the table in that format, with every cell as text.
        """
        changes = changes[changes.written]
        with writing(path):
            sink = self._parts or self._sink(path, _table_format(str(path), document))
            if not document.keeps_form_in(sink.format):
                sink.wants_header &= document.has_header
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
        with writing(path):
            self._drafts[str(path)].stream.write(data)

    def _write_list(
        self, path: FilePath, document: Document, cells: Cells, **fields: Iterable[str]
    ) -> None:
        columns = (
            Column.of(map(str, (cells.rows + document.first_row).tolist())),
            Column(texts(document.table.names), cells.columns),
            *map(Column.of, fields.values()),
        )
        named = format_named(path) or "csv"
        with writing(path):
            sink = self._sink(path, "csv" if named in READ_ONLY else named)
            sink.add(Table(("row", "column", *fields), columns), guarded=True)

    def _sink(self, path: FilePath, format: str) -> Sink:
        draft = self._drafts[str(path)]
        draft.sink = draft.sink or open_sink(draft.stream, format)
        return draft.sink

    def _draft(self, path: str) -> Draft:
        self._drafts[path] = draft = Draft(path)
        self._cleanup.callback(draft.discard)
        return draft

    def _expect_table(self, path: str, document: Document) -> None:
        with writing(path):
            _table_format(path, document)
            if document.folder and _is_written_in_parts(path, document):
                self._make_folders(Path(path), document.folder)
                self._parts = _Parts(path, self._draft)
            else:
                self._draft(path)

    def _make_folders(self, path: Path, folder: Folder) -> None:
        if path.exists() and not (path.is_dir() and set(parts_in(path)) <= set(folder.parts)):
            raise InputError("it holds another table; remove it, or name a new folder")
        if any(Path(other).resolve() in path.resolve().parents for other in self._inputs):
            raise InputError("it lies within the table's folder; name a folder beside it")
        for inner in sorted({path / up for part in folder.parts for up in Path(part).parents}):
            if not inner.is_dir():
                inner.mkdir()
                self._cleanup.callback(_remove_if_empty, inner)
        if folder.has_marker:
            self._draft(str(path / SUCCESS_MARKER))


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


class _Parts(Sink):
    """A folder's output. It has one part open at a time."""

    def __init__(self, path: str, draft: Callable[[str], Draft]) -> None:
        super().__init__(io.BytesIO(), "parquet")
        self._path, self._new_draft = path, draft
        self._part, self._draft = "", cast(Draft | None, None)

    def add(self, table: Table, guarded: bool) -> None:
        raise NotImplementedError("only a table that came in parts is written in parts")

    def of_part(self, part: str) -> Sink:
        if not self._draft or part != self._part:
            if self._draft:
                self._draft.finish()
            self._part, self._draft = part, self._new_draft(str(Path(self._path, part)))
            self._draft.sink = open_sink(self._draft.stream, self.format)
        assert self._draft.sink is not None
        return self._draft.sink


def _table_format(path: str, document: Document) -> str:
    named = format_named(path)
    # Text that was exported under a workbook's name stays such text.
    if not named or (named in READ_ONLY and named == document.named_format):
        named = document.format or "csv"
    if named in READ_ONLY:
        raise _unwritable(named)
    return named


def _unwritable(format: str) -> InputError:
    return InputError(
        f"LasRepair reads {READ_ONLY[format]}, but cannot write one; name the output .xlsx or .csv"
    )


def _is_written_in_parts(path: str, document: Document) -> bool:
    if not (folder := document.folder) or _table_format(path, document) != "parquet":
        return False
    is_stream = path == STANDARD_STREAM or path.lower().endswith(".gz")
    if folder.is_partitioned and is_stream:
        raise InputError("a partitioned table does not fit in one Parquet file; name a folder")
    is_folder = Path(path).is_dir() or path.endswith(("/", os.sep)) or not format_named(path)
    return not is_stream and (is_folder or folder.is_partitioned)


def _spelled(probabilities: Floats) -> Iterator[str]:
    return (f"{p:g}" for p in rounded_down(probabilities).tolist())


def _same_file(a: str, b: str) -> bool:
    if STANDARD_STREAM in (a, b):
        return a == b
    try:
        return Path(a).samefile(b) and (Path(a).is_file() or Path(a).is_dir())
    except OSError:
        return os.path.realpath(a) == os.path.realpath(b)
