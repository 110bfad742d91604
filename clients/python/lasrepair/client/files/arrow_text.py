"""Arrow's typed values as text, and text as a value of a given type."""

import math
import re
from datetime import time

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lasrepair.client.files.document import MisfitError
from lasrepair.v1.table import Column

_UNSUPPORTED = (pa.ArrowException, ValueError, OverflowError)


def text_column(array: pa.ChunkedArray) -> Column:
    """A null reads as blank."""
    try:
        strings = array.cast(pa.large_string())
    except _UNSUPPORTED:
        return Column.of("" if value is None else str(value) for value in array.to_pylist())
    encoded = pc.fill_null(strings, "").combine_chunks().dictionary_encode()
    values = encoded.dictionary.to_numpy(zero_copy_only=False).astype(object)
    return Column(values, encoded.indices.to_numpy().astype(np.int32))


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def typed_value(value: str, kind: pa.DataType) -> pa.Array:
    """An array of one value. Raises `MisfitError` rather than lose a part of it."""
    misfit = MisfitError(f"the column's type, {kind}, cannot hold this value")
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
