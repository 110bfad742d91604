"""Texts and columns as the arrays that safetensors can hold."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from lasrepair.v1.table import Column, Texts, texts

Arrays = Mapping[str, np.ndarray]


def text_arrays(name: str, values: Texts) -> dict[str, np.ndarray]:
    return {
        f"{name}.lengths": np.fromiter(map(len, values), dtype=np.int32),
        f"{name}.text": np.frombuffer("".join(values).encode(), dtype=np.uint8),
    }


def read_texts(name: str, arrays: Arrays) -> Texts:
    joined, ends = arrays[f"{name}.text"].tobytes().decode(), arrays[f"{name}.lengths"].cumsum()
    return texts(joined[start:stop] for start, stop in pairwise([0, *ends.tolist()]))


def column_arrays(name: str, column: Column) -> dict[str, np.ndarray]:
    codes = column.codes.astype(np.min_scalar_type(len(column.values)))
    return text_arrays(name, column.values) | {f"{name}.codes": codes}


def read_column(name: str, arrays: Arrays) -> Column:
    """Raises `ValueError` for a code that names no value."""
    values, codes = read_texts(name, arrays), arrays[f"{name}.codes"].astype(np.int32)
    if codes.ndim != 1 or not np.all((codes >= 0) & (codes < len(values))):
        raise ValueError("a stored column's codes do not fit its values")
    return Column(values, codes)
