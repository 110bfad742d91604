"""Lists of cells, and the influence matrix, to and from DataFrames.

A row is always a position from 0, never an index label. A column is given by its label.
"""

from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from lasrepair.client.exchange import Upload
from lasrepair.client.frames import AnyDocument, ArrowStream, text_of
from lasrepair.errors import InputError
from lasrepair.files.document import MisfitError
from lasrepair.files.flags import PROBABILITY, Flags
from lasrepair.v1.instructor_pb2 import InfluenceMatrix
from lasrepair.v1.snapshot import Labels
from lasrepair.v1.table import Cells, Column, Mask, TableError, texts

ErrorList = pd.DataFrame | ArrowStream | NDArray[np.bool_] | Iterable[tuple[int, Hashable]]
LabelList = pd.DataFrame | ArrowStream | Iterable[tuple[int, Hashable, object]]


def upload_of(document: AnyDocument, errors: ErrorList | None, labels: LabelList | None) -> Upload:
    errors, labels = _in_pandas(errors), _in_pandas(labels)
    flagged = None if errors is None else _flagged(document, errors)
    return Upload(
        document.table, flagged, Labels() if labels is None else _labels(document, labels)
    )


def cells_frame(document: AnyDocument, cells: Cells, **fields: Any) -> pd.DataFrame:
    labels = document.axes[1]
    names = labels.to_flat_index() if labels.is_unique else pd.Index(document.table.names)
    return pd.DataFrame({"row": cells.rows, "column": names.take(cells.columns), **fields})


def influence_frame(matrix: InfluenceMatrix) -> pd.DataFrame:
    names = list(matrix.columns)
    scores = np.reshape(list(matrix.scores), (len(names), len(names)))
    return pd.DataFrame(scores, index=names, columns=names)


def influence_matrix(frame: pd.DataFrame) -> InfluenceMatrix:
    try:
        scores = frame.loc[frame.columns].to_numpy(float).reshape(frame.shape[1] ** 2)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            "influence must be a DataFrame of numbers, with the same names as index and columns"
        ) from None
    return InfluenceMatrix(columns=map(str, frame.columns), scores=scores.tolist())


def _in_pandas(listing: Any) -> Any:
    if isinstance(listing, pd.DataFrame | pd.Series) or not hasattr(listing, "__arrow_c_stream__"):
        return listing
    return pa.table(listing).to_pandas(integer_object_nulls=True)


def _flagged(document: AnyDocument, errors: ErrorList) -> Flags:
    if _is_mask(errors):
        return Flags(Cells.where(_aligned(errors, document)))
    cells = _cells(document, _listing(errors, "errors", "row", "column"), "errors")
    probabilities = None
    if isinstance(errors, pd.DataFrame) and PROBABILITY in errors.columns:
        given = errors[[PROBABILITY]].to_numpy(object)[:, 0]
        probabilities = Column.of(map(text_of, given))
    try:
        return Flags.listed(cells, document.table.names, probabilities)
    except InputError as error:
        raise InputError(f"errors: {error}") from None


def _is_mask(errors: ErrorList) -> bool:
    if isinstance(errors, np.ndarray):
        return bool(errors.dtype == bool)
    if not isinstance(errors, pd.DataFrame):
        return False
    is_list = {"row", "column"} <= set(errors.columns)
    return not is_list or all(map(pd.api.types.is_bool_dtype, errors.dtypes))


def _aligned(mask: Any, document: AnyDocument) -> Mask:
    """An axis that has the table's labels in another order is put in the table's order."""
    if mask.shape != document.table.shape:
        raise InputError(
            f"errors has the shape {mask.shape}, but the table has {document.table.shape}; "
            "give a true/false table of the same shape, or a list with the columns row and column"
        )
    if isinstance(mask, np.ndarray):
        return mask
    for axis, wanted in enumerate(document.axes):
        labels = mask.axes[axis]
        if labels.is_unique and wanted.is_unique and not labels.equals(wanted):
            positions = labels.get_indexer(wanted)
            mask = mask.take(positions, axis=axis) if (positions >= 0).all() else mask
    true, false = mask.isin([True]).to_numpy(bool), mask.isin([False]).to_numpy(bool)
    if not (true | false | mask.isna().to_numpy()).all():
        raise InputError("errors must hold only true and false, or have the columns row and column")
    return np.asarray(true)


def _labels(document: AnyDocument, labels: LabelList) -> Labels:
    listing = _listing(labels, "labels", "row", "column", "value")
    cells, values = _cells(document, listing, "labels"), texts(map(text_of, listing["value"]))
    for i, column in enumerate(cells.columns.tolist()):
        # The label 5.0 must teach the column's own spelling, 5.
        with suppress(MisfitError):
            values[i] = document.stored(0, column, values[i], False)
    return Labels(cells, values)


def _listing(given: Any, what: str, *fields: str) -> pd.DataFrame:
    with suppress(TypeError, ValueError, KeyError):
        if isinstance(given, pd.DataFrame):
            return given[list(fields)]
        rows = [row if isinstance(row, str) else tuple(row) for row in given]
        if all(isinstance(row, tuple) and len(row) == len(fields) for row in rows):
            return pd.DataFrame(rows, columns=list(fields), dtype=object)
    listed = ", ".join(fields)
    raise InputError(f"{what} must be a DataFrame with the columns {listed}, or tuples ({listed})")


def _cells(document: AnyDocument, listing: pd.DataFrame, what: str) -> Cells:
    rows = pd.to_numeric(listing["row"], errors="coerce").to_numpy(float, na_value=np.nan)
    if len(odd := listing["row"][~(np.abs(rows) < 2**53) | (rows != np.floor(rows))]):
        raise InputError(
            f"{what} names row {odd.iloc[0]!r}; a row is a position from 0, not an index label"
        )
    spellings = (document.axes[1], document.table.names)
    positions = {str(name): j for names in spellings for j, name in enumerate(names)}
    try:
        cells = Cells.of(
            rows, [positions[str(name)] for name in listing["column"].to_numpy(object)]
        )
        document.table.check_cells(cells, what)
    except KeyError as error:
        raise InputError(f"{what} names the column {error}, which the table lacks") from None
    except TableError as error:
        raise InputError(str(error)) from None
    return cells
