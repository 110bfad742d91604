"""Arrow's typed values as text, and text as a value of a given type."""

import math
import re
from collections.abc import Mapping
from datetime import time
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lasrepair.files.document import MisfitError
from lasrepair.v1.table import Column

_UNSUPPORTED = (pa.ArrowException, ValueError, OverflowError)
_UNREADABLE = "(unreadable)"


class TypedColumn:
    """What a column of an Arrow type can hold. One that is `closed` takes no new category."""

    def __init__(
        self, field: pa.Field, array: pa.ChunkedArray, text: Column, *, closed: bool = False
    ) -> None:
        self._field, self._array, self._text, self._closed = field, array, text, closed
        self._is_categorical = pa.types.is_dictionary(field.type)
        self._kind = field.type.value_type if self._is_categorical else field.type
        self._typed: dict[str, pa.Array] = {}

    def stored(self, value: str) -> str:
        """What a cell will read as once `value` is put in it. Raises `MisfitError`."""
        if not self._reads_as_itself:
            raise MisfitError(f"the column's type, {self._kind}, cannot be repaired as text")
        typed = self.typed(value)
        if not is_text(self._kind):
            value = text_column(pa.chunked_array([typed])).values[0]
        if self._is_categorical and not typed.null_count and value not in self._categories:
            kind = self._field.type
            full = len(self._categories) >= 2 ** (kind.index_type.bit_width - 1) - 1
            if kind.ordered or self._closed or full:
                raise MisfitError("the value is not one of the column's categories")
            self._categories.add(value)
        return value

    def typed(self, value: str) -> pa.Array:
        """An array of one value. A blank is a null, unless the column has only empty strings."""
        if value not in self._typed:
            is_null = not value and self._field.nullable and not self._uses_empty_strings
            typed = pa.nulls(1, self._kind) if is_null else typed_value(value, self._kind)
            self._typed[value] = typed
        return self._typed[value]

    @cached_property
    def _reads_as_itself(self) -> bool:
        """False where its text is only a description, as of bytes that are not UTF-8."""
        try:
            _without_views(self._array).cast(pa.large_string())
        except _UNSUPPORTED:
            return False
        return True

    @cached_property
    def _uses_empty_strings(self) -> bool:
        return is_text(self._kind) and not self._array.null_count and "" in self._text.values

    @cached_property
    def _categories(self) -> set[str]:
        known = pa.chunked_array([chunk.dictionary for chunk in self._array.chunks], self._kind)
        return set(text_column(known).values)


def text_column(array: pa.ChunkedArray) -> Column:
    """A null reads as blank."""
    try:
        strings = _without_views(array).cast(pa.large_string())
        encoded = pc.fill_null(strings, "").combine_chunks().dictionary_encode()
        values = encoded.dictionary.to_numpy(zero_copy_only=False).astype(object)
    except _UNSUPPORTED:
        return Column.of(_text(array, i) for i in range(len(array)))
    return Column(values, encoded.indices.to_numpy().astype(np.int32))


def edited(array: pa.ChunkedArray, values: Mapping[int, pa.Array]) -> pa.ChunkedArray:
    """The array with new values in some rows, each as `TypedColumn.typed` gives it."""
    old, kind = _without_views(array), array.type
    is_categorical = pa.types.is_dictionary(kind)
    new = pa.concat_arrays(list(values.values()))
    new = new.cast(old.type.value_type if is_categorical else old.type)
    picks = np.arange(len(old))
    picks[list(values)] = len(old) + np.arange(len(new))
    if is_categorical:
        both = pa.chunked_array([*old.chunks, new.dictionary_encode().cast(old.type)])
        return both.unify_dictionaries().take(picks).cast(kind)
    return pa.chunked_array([*old.chunks, new]).take(picks).cast(kind)


def _without_views(array: pa.ChunkedArray) -> pa.ChunkedArray:
    """Views cannot be picked from, and only the large type of string can pass 2 GB."""
    kind = array.type
    if pa.types.is_dictionary(kind) and is_text(kind.value_type):
        return array.cast(pa.dictionary(kind.index_type, pa.large_string(), kind.ordered))
    if kind == pa.binary_view():
        return array.cast(pa.large_binary())
    return array.cast(pa.large_string()) if is_text(kind) else array


def _text(array: pa.ChunkedArray, row: int) -> str:
    try:
        value = array[row].as_py()
    except (*_UNSUPPORTED, LookupError):  # Python has no year 10000, and may lack a time zone.
        return _UNREADABLE
    return "" if value is None else str(value)


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def typed_value(value: str, kind: pa.DataType) -> pa.Array:
    """An array of one value. Raises `MisfitError` rather than lose a part of it."""
    misfit = MisfitError(f"the column's type, {kind}, cannot hold this value")
    if pa.types.is_nested(kind) or pa.types.is_run_end_encoded(kind):
        raise misfit
    numeric = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    if numeric and re.match(r"-?0[\dxX]", value):
        raise misfit
    if pa.types.is_integer(kind):
        value = re.sub(r"\.0+\Z", "", value)
    try:
        if pa.types.is_time(kind):
            array = pa.array([time.fromisoformat(value)]).cast(kind)
        else:
            array = pa.array([value], pa.large_string()).cast(kind)
        # A narrow float rounds, or overflows to infinity, without complaint.
        if pa.types.is_floating(kind) and value.lower() != "nan":
            kept = array[0].as_py()
            if not math.isclose(kept, float(value), rel_tol=1e-6):
                raise misfit
    except _UNSUPPORTED:
        raise misfit from None
    return array
