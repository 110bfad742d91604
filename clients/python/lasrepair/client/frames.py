"""A DataFrame as a table of text, and repairs back into its own types."""

from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa

from lasrepair.client.arrow_frames import ArrowDocument, arrow_document
from lasrepair.errors import InputError
from lasrepair.files import Changes, Document
from lasrepair.files.arrow_text import is_text, text_column, typed_value
from lasrepair.files.document import MisfitError
from lasrepair.files.header import column_names
from lasrepair.v1.table import Column, Table


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class LazyFrame(Protocol):
    def collect(self) -> ArrowStream: ...


Frame = pd.DataFrame | ArrowStream | LazyFrame


class FrameDocument(Document):
    """Columns are spelled as a Parquet file's are, so that one saved model serves both.

    The columns at the positions in `not_null` take no missing value, whatever their dtype.
    """

    def __init__(self, frame: pd.DataFrame, not_null: Collection[int] = ()) -> None:
        if not frame.shape[1]:
            raise InputError("the table has no columns")
        self.frame = frame.copy(deep=False)
        self.axes = frame.index, frame.columns
        self._columns = [
            _TypedColumn(frame.iloc[:, j], j in not_null) for j in range(frame.shape[1])
        ]
        names = column_names([str(label) for label in frame.columns])
        super().__init__(Table(names, tuple(column.text for column in self._columns)))

    def stored(self, row: int, column: int, value: str, restoring: bool) -> str:
        return self._columns[column].parse(value)[0]

    def repaired(self, changes: Changes) -> pd.DataFrame:
        """A copy with the changes, which have been through `fit`."""
        frame, changes = self.frame.copy(), changes[changes.written]
        for j in np.unique(changes.cells.columns).tolist():
            here, old = changes[changes.cells.columns == j], self.frame.iloc[:, j]
            new = np.fromiter((self._columns[j].parse(v)[1] for v in here.values), dtype=object)
            # Not every type of array can be assigned to, but each can be joined and picked from.
            both = pd.concat([old, pd.Series(new, dtype=old.dtype)], ignore_index=True)
            picks = np.arange(len(old))
            picks[here.cells.rows] = len(old) + np.arange(len(new))
            frame.isetitem(j, both.take(picks).set_axis(frame.index))
        return frame


AnyDocument = FrameDocument | ArrowDocument


def document_of(table: Frame) -> AnyDocument:
    if isinstance(table, pd.DataFrame):
        return FrameDocument(table)
    if isinstance(table, pd.Series) or not (document := arrow_document(table)):
        raise TypeError(
            "the table must be a pandas DataFrame, or a table of polars, pyarrow or any library "
            f"with the Arrow stream interface, not {type(table).__module__}.{type(table).__name__}"
        )
    return document


def text_of(value: Any) -> str:
    """A missing value is blank."""
    if type(value) is str:
        return value
    return "" if pd.api.types.is_scalar(value) and pd.isna(value) else str(value)


class _TypedColumn:
    def __init__(self, series: "pd.Series[Any]", not_null: bool) -> None:
        self._series, self._not_null = series, not_null
        self._parsed: dict[str, tuple[str, Any]] = {}
        self._kind: pa.DataType | None = None
        if _has_arrow_type(series.dtype):
            array = pa.array(series, from_pandas=True)
            array = pa.chunked_array([array]) if isinstance(array, pa.Array) else array
            self._kind, self.text = array.type, text_column(array)
        else:
            self.text = Column.of(map(text_of, series.astype(object).to_numpy()))

    def parse(self, value: str) -> tuple[str, Any]:
        """The text that the cell will read as, and what to put in it. Raises `MisfitError`."""
        if value not in self._parsed:
            self._parsed[value] = self._parse(value) if value else ("", self._blank())
        return self._parsed[value]

    def _parse(self, value: str) -> tuple[str, Any]:
        dtype = self._series.dtype
        if isinstance(dtype, pd.StringDtype) or (self._kind and is_text(self._kind)):
            return value, value
        if self._kind:
            typed = typed_value(value, self._kind)
            return text_column(pa.chunked_array([typed])).cells()[0], typed[0].as_py()
        if value in self._examples:
            return value, self._examples[value]
        if isinstance(dtype, pd.CategoricalDtype):
            raise MisfitError("the value is not one of the column's categories")
        if not pd.api.types.is_object_dtype(dtype):
            raise MisfitError(f"the column's type, {dtype}, cannot hold this value")
        return self._parse_object(value)

    def _parse_object(self, value: str) -> tuple[str, Any]:
        """The value in the column's commonest type or, failing that, as text if it has any."""
        usual, kind, has_text = self._object_types
        if kind is not None:
            with suppress(MisfitError):
                parsed = typed_value(value, kind)[0].as_py()
                return str(parsed), parsed
        if not has_text:
            raise MisfitError(f"the column's type, {usual.__name__}, cannot hold this value")
        return value, value

    @cached_property
    def _object_types(self) -> tuple[type, pa.DataType | None, bool]:
        """The commonest type, its Arrow type unless it is text, and whether any value is text."""
        examples = [example for text, example in self._examples.items() if text]
        counts = Counter(map(type, examples)) or Counter([str])
        usual, kind = counts.most_common(1)[0][0], None
        if not issubclass(usual, str):
            with suppress(pa.ArrowException, OverflowError):
                kind = pa.array([example for example in examples if type(example) is usual]).type
        return usual, kind, any(issubclass(each, str) for each in counts)

    def _blank(self) -> Any:
        dtype = self._series.dtype
        # Spark's batches are of Arrow types, and a row must not depend on the others in its batch.
        if not isinstance(dtype, pd.ArrowDtype) and "" in self._examples:
            return self._examples[""]
        if self._not_null and self._kind and is_text(self._kind):
            return ""
        if self._not_null or (isinstance(dtype, np.dtype) and dtype.kind in "iub"):
            raise MisfitError(f"the column's type, {dtype}, cannot hold a blank")
        return None

    @cached_property
    def _examples(self) -> dict[str, Any]:
        """For each text, a value of the column that reads so."""
        codes, rows = np.unique(self.text.codes, return_index=True)
        values = self._series.iloc[rows].astype(object)
        examples = dict(zip(self.text.values[codes], values, strict=True))
        if isinstance(dtype := self._series.dtype, pd.CategoricalDtype):
            examples |= zip(map(text_of, dtype.categories), dtype.categories, strict=True)
        return examples


def _has_arrow_type(dtype: Any) -> bool:
    if isinstance(dtype, pd.StringDtype):
        return str(dtype.storage).startswith("pyarrow")
    if isinstance(dtype, pd.SparseDtype | pd.CategoricalDtype):
        return False
    return isinstance(dtype, pd.ArrowDtype) or (dtype.kind in "iufbM" and dtype != np.longdouble)
