"""Thrift's compact protocol, in which a Parquet file's footer is written.

A struct is read without its schema, so fields that are newer than this code are written back too.
"""

import io
from typing import Any, NamedTuple

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
_FIXED_BYTES = {_TRUE: 1, _FALSE: 1, _BYTE: 1, _DOUBLE: 8}
_NIBBLE = 15
"""The most that fits beside a type in one byte."""


class Field(NamedTuple):
    type: int
    value: Any


class Items(NamedTuple):
    type: int
    values: list[Any]


class Struct:
    """Fields by their numbers. A change gives a copy."""

    def __init__(self, fields: dict[int, Field]) -> None:
        self.fields = fields

    def __getitem__(self, number: int) -> Any:
        """The field's value, or None if it is not set."""
        value = self.fields[number].value if number in self.fields else None
        return value.values if isinstance(value, Items) else value

    def replaced(self, values: dict[int, Any]) -> "Struct":
        """A copy with new values in those of the fields that are set. None unsets one."""
        fields = {}
        for number, (kind, old) in self.fields.items():
            if (new := values.get(number, old)) is not None:
                fields[number] = Field(kind, Items(old.type, new) if type(new) is list else new)
        return Struct(fields)


def decode(data: bytes) -> Struct:
    """Raises `ValueError` if the bytes are no struct."""
    try:
        return _read_struct(io.BytesIO(data))
    except (IndexError, RecursionError):
        raise ValueError("the bytes are not a whole struct") from None


def encode(struct: Struct) -> bytes:
    parts, last = [], 0
    for number, (kind, value) in sorted(struct.fields.items()):
        near = 0 < number - last <= _NIBBLE
        parts.append(bytes([(number - last) << 4 | kind]) if near else bytes([kind]))
        parts.append(b"" if near else _encoded(_I16, number))
        parts.append(b"" if kind in (_TRUE, _FALSE) else _encoded(kind, value))
        last = number
    return b"".join(parts) + b"\0"


def _read_struct(stream: io.BytesIO) -> Struct:
    fields, number = {}, 0
    while head := stream.read(1)[0]:
        step, kind = divmod(head, 16)
        number = number + step if step else _read(stream, _I16)
        fields[number] = Field(kind, kind == _TRUE if kind <= _FALSE else _read(stream, kind))
    return Struct(fields)


def _read(stream: io.BytesIO, kind: int) -> Any:
    if kind in _FIXED_BYTES:
        return bytes(stream.read(1)[0] for _ in range(_FIXED_BYTES[kind]))
    if kind in (_I16, _I32, _I64):
        zigzag = _read_varint(stream)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind == _BINARY:
        return stream.read(_read_varint(stream))
    if kind in (_LIST, _SET):
        size, inner = divmod(stream.read(1)[0], 16)
        size = _read_varint(stream) if size == _NIBBLE else size
        return Items(inner, [_read(stream, inner) for _ in range(size)])
    if kind == _STRUCT:
        return _read_struct(stream)
    raise ValueError(f"Parquet uses no Thrift type {kind}")


def _read_varint(stream: io.BytesIO) -> int:
    number = shift = 0
    while (byte := stream.read(1)[0]) & 0x80:
        number, shift = number | (byte & 0x7F) << shift, shift + 7
    return number | byte << shift


def _encoded(kind: int, value: Any) -> bytes:
    if kind in _FIXED_BYTES:
        return bytes(value)
    if kind in (_I16, _I32, _I64):
        return _varint(value << 1 ^ value >> 63)
    if kind == _BINARY:
        return _varint(len(value)) + bytes(value)
    if kind == _STRUCT:
        return encode(value)
    size = len(value.values)
    head = bytes([min(size, _NIBBLE) << 4 | value.type]) + _varint(size) * (size >= _NIBBLE)
    return head + b"".join(_encoded(value.type, item) for item in value.values)


def _varint(number: int) -> bytes:
    data = bytearray()
    while number > 0x7F:
        data.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*data, number])
