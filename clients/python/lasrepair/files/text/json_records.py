"""JSON objects, one on each line or all in an array. Only a repaired value's bytes change."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

from lasrepair.errors import InputError
from lasrepair.files.document import Document, Edits, ReadOptions, Sink, TableBuilder
from lasrepair.files.header import column_names
from lasrepair.files.kinds import BLANK, TEXT, ColumnKinds
from lasrepair.files.text.lines import BATCH_BYTES, Encoding, Records, find_encoding, read_lines
from lasrepair.v1.table import Table

Objects = Iterator[dict[str, Any] | None]
"""Each row's members, or None for the text between rows. Its bytes are then in `seen`."""


class _Number(str):
    """A number as it is written, so that 1.10 and twenty digits survive."""


_DECODER = json.JSONDecoder(
    parse_float=_Number, parse_int=_Number, parse_constant=_Number, strict=False
)
_NUMBERS, _BOOLEANS, _NESTED = "numbers", "booleans", "lists or objects"
_KINDS = {
    str: TEXT,
    type(None): BLANK,
    _Number: _NUMBERS,
    bool: _BOOLEANS,
    list: _NESTED,
    dict: _NESTED,
}
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?|NaN|-?Infinity", re.ASCII)
_BETWEEN = re.compile(r"[\s,:]*")
_OPENING, _COMMA, _CLOSING = map(re.compile, (r"\s*\[\s*", r"\s*,\s*", r"\s*\]\s*"))
_UNICODE_ESCAPE = re.compile(r"\\u(?!00[0-7])")


class _JsonRecords(Document):
    def __init__(
        self,
        table: Table,
        keys: list[str],
        types: Counter[tuple[str, type]],
        records: Records,
        encoding: Encoding,
    ) -> None:
        super().__init__(table)
        self._keys, self._records, self._encoding = keys, records, encoding
        self.notes = encoding.notes
        counts = {key: Counter[str]() for key in keys}
        for (key, kind), count in types.items():
            counts[key][_KINDS[kind]] += count
        self._kinds = [
            ColumnKinds(column, counts[key], _looks_like)
            for key, column in zip(keys, table.columns, strict=True)
        ]

    def stored(self, row: int, column: int, value: str, restoring: bool) -> str:
        self._kinds[column].choose(value, restoring)
        return value

    def keeps_form_in(self, format: str) -> bool:
        """Lines are often named .json too."""
        return format in (self.format, "json")

    def write(self, sink: Sink, edits: Edits) -> None:
        self._records.write(sink.stream, edits, self._edit)

    def _edit(self, line: str, values: dict[int, str]) -> str:
        escaped = not self._encoding.name.startswith("utf") or bool(_UNICODE_ESCAPE.search(line))
        for column, value in values.items():
            kind, key = self._kinds[column].choose(value), self._keys[column]
            literal = json.dumps(value, ensure_ascii=escaped) if kind == TEXT else value or "null"
            spans = _value_spans(line)
            if key not in spans:
                end = line.rindex("}")
                literal = f"{', ' * bool(spans)}{json.dumps(key, ensure_ascii=escaped)}: {literal}"
                spans[key] = end, end
            line = line[: spans[key][0]] + literal + line[spans[key][1] :]
        return line


def read(stream: IO[bytes], options: ReadOptions, batch_rows: int | None) -> Iterator[Document]:
    encoding = find_encoding(stream, options.encoding)
    objects = partial(_items if options.format == "json" else _lines, stream, encoding)
    keys = _keys(objects)
    names = column_names(keys)
    records, rows, types = Records(encoding), TableBuilder(names), Counter[tuple[str, type]]()
    seen = bytearray()
    for members in objects(seen):
        if members is None:
            records.skip(seen)
            continue
        if batch_rows and (rows.row_count == batch_rows or len(records.data) > BATCH_BYTES):
            yield _JsonRecords(rows.build(), keys, types, records, encoding)
            records, rows, types = Records(encoding), TableBuilder(names), Counter()
        records.add(seen)
        rows.add(
            [value if type(value) is str else _text(value) for value in map(members.get, keys)]
        )
        types.update(zip(members, map(type, members.values()), strict=True))
    yield _JsonRecords(rows.build(), keys, types, records, encoding)


def _keys(objects: Callable[[bytearray], Objects]) -> list[str]:
    """Every key in the file, in order of first use. The last line may bring a new one."""
    found: dict[str, Any] = {}
    seen = bytearray()
    for members in objects(seen):
        found.update(members or {})
        seen.clear()
    if not found:
        raise InputError("it is empty")
    return list(found)


def _items(stream: IO[bytes], encoding: Encoding, seen: bytearray) -> Objects:
    text = "".join(read_lines(stream, encoding, bytearray()))
    seen += encoding.mark
    end, gap = 0, _OPENING
    while (before := gap.match(text, end)) and not _CLOSING.fullmatch(text, end):
        seen += before[0].encode(encoding.name)
        yield None
        try:
            members, end = _DECODER.raw_decode(text, before.end())
        except (ValueError, RecursionError):
            members = None
        if not isinstance(members, dict):
            raise _no_array(text, before.end())
        seen += text[before.end() : end].encode(encoding.name)
        yield members
        gap = _COMMA
    if not _CLOSING.fullmatch(text, end):
        raise _no_array(text, end)
    seen += text[end:].encode(encoding.name)
    yield None


def _no_array(text: str, position: int) -> InputError:
    line = text.count("\n", 0, position) + 1
    return InputError(f"at line {line} it stops being an array of objects; give one for each row")


def _lines(stream: IO[bytes], encoding: Encoding, seen: bytearray) -> Objects:
    for number, line in enumerate(read_lines(stream, encoding, seen), 1):
        if line.isspace():
            yield None
            continue
        try:
            members = _DECODER.decode(line)
        except (ValueError, RecursionError):
            members = None
        if not isinstance(members, dict):
            raise InputError(
                f"line {number} is not a whole JSON object; put one on each line, or use an array"
            )
        yield members


def _text(value: object) -> str:
    if isinstance(value, str):
        return str(value)
    return "" if value is None else _json(value)


def _json(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_json, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_json(key)}: {_json(v)}" for key, v in value.items()) + "}"
    return value if isinstance(value, _Number) else json.dumps(value, ensure_ascii=False)


def _looks_like(value: str) -> str:
    if value in ("true", "false"):
        return _BOOLEANS
    if value.startswith(("[", "{")):
        try:
            return _NESTED if _json(_DECODER.decode(value)) == value else TEXT
        except (ValueError, RecursionError):
            return TEXT
    return _NUMBERS if _NUMBER.fullmatch(value) else TEXT


def _value_spans(line: str) -> dict[str, tuple[int, int]]:
    """Where each member's value lies in a line that is known to hold an object."""

    def next_token(position: int) -> int:
        gap = _BETWEEN.match(line, position)
        return gap.end() if gap else position

    spans, end = {}, line.index("{") + 1
    while line[start := next_token(end)] != "}":
        key, end = _DECODER.raw_decode(line, start)
        _, end = _DECODER.raw_decode(line, start := next_token(end))
        spans[key] = start, end
    return spans


class Writer(Sink):
    _has_rows, _ending = False, b""

    def add(self, table: Table, guarded: bool) -> None:
        for row in zip(*(column.cells() for column in table.columns), strict=True):
            text = json.dumps(dict(zip(table.names, row, strict=True)), ensure_ascii=False)
            before = ",\n" if self._has_rows else "[\n"
            self.stream.write((before + text if self.format == "json" else text + "\n").encode())
            self._has_rows = True
        self._ending = b"\n]\n" if self._has_rows else b"[]\n"

    def close(self) -> None:
        if self.format == "json":
            self.stream.write(self._ending)
