"""Repair a Spark DataFrame: fit on a sample, then repair each partition where it lies."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Unpack

from lasrepair.client.client import Client
from lasrepair.client.models import SavedModel
from lasrepair.client.partitions import CHANGES, FLAGGED, LABELS, PartitionRepair, unpack
from lasrepair.client.settings import ModelSettings, Settings, saved_model_settings
from lasrepair.errors import InputError
from lasrepair.files.flags import CERTAIN, PROBABILITY, bad_probability
from lasrepair.v1.channels import Credentials

try:
    from pyspark.sql import Column, DataFrame, functions
    from pyspark.sql.types import ArrayType, DoubleType, StringType, StructField, StructType
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("this needs PySpark; install lasrepair's extra 'spark'") from error

__all__ = ["Result", "repair"]

_CHANGE = StructType(
    [
        StructField(name, DoubleType() if name == "confidence" else StringType())
        for name in ("column", "old", "value", "confidence", "status", "reason")
    ]
)


@dataclass(frozen=True, kw_only=True)
class Result:
    """A repaired Spark table. Both DataFrames are lazy, and share one cached pass over it."""

    table: DataFrame
    """The table with the repairs in it, and the same schema."""
    changes: DataFrame
    """row, column, old, value, confidence, status and reason. `row` is a struct of the keys."""
    model: SavedModel
    _cached: DataFrame = field(repr=False)

    def unpersist(self) -> None:
        """Free the cache. A later action repairs the rows again, to the same result."""
        self._cached.unpersist()


def repair(
    table: DataFrame,
    *,
    server: str,
    credentials: Credentials | None = None,
    keys: Sequence[str] = (),
    errors: DataFrame | None = None,
    labels: DataFrame | None = None,
    model: str | SavedModel | None = None,
    name: str = "spark",
    fit_rows: int = 100_000,
    **settings: Unpack[Settings],
) -> Result:
    """Repair a table of any size. Only the sample comes to the driver.

    Args:
        server: A coordinator that the driver and the executors can reach.
        credentials: Any files that it names must exist on the executors too.
        keys: The columns that identify a row. Without any, `changes.row` holds the whole
            repaired row.
        errors: The wrong cells: the key columns, `column` and perhaps `probability`.
            Default: detect them.
        labels: Values known to be right: the key columns, `column` and `value`.
        model: A saved model to use. Default: fit one, and save it as the next version of `name`.
        fit_rows: About how many rows to fit on, besides those with labels.

    With a Spark `session`, and a coordinator's `address`:

    >>> rows = [("75001", "Paris"), ("69001", "Lyon")] * 30 + [("69001", "Lyno")]
    >>> result = repair(session.createDataFrame(rows, ["zip", "city"]), server=address)
    >>> result.changes.select("old", "value", "status").collect()
    [Row(old='Lyno', value='Lyon', status='repaired')]
    >>> result.unpersist()
    """
    names, keys = tuple(table.columns), [keys] if isinstance(keys, str) else list(keys)
    _check(names, server, keys, fit_rows)
    rows = _with_known_cells(table, keys, errors, labels)
    with Client(server, credentials=credentials) as client:
        if model is None:
            fraction = min(1.0, fit_rows / max(table.count(), 1))
            drawn = functions.rand((settings.get("seed") or 0) % 2**63) < fraction
            frame, known = unpack(rows.where(drawn | rows[LABELS].isNotNull()).toArrow(), names)
            model = client.fit(frame, name=name, **known, **settings)
        else:
            saved_model_settings(settings)
            model = client.get_model(model)
            # Other columns are refused now, rather than in every task.
            client.repair(unpack(rows.limit(0).toArrow(), names)[0], model=model)

    fields = rows.schema.fields[: len(names)]
    not_null = tuple(j for j, each in enumerate(fields) if not each.nullable)
    task = PartitionRepair(
        server, credentials, str(model), ModelSettings.among(settings), names, not_null
    )
    schema = StructType([*fields, StructField(CHANGES, ArrayType(_CHANGE))])
    repaired = rows.mapInArrow(task, schema).persist()
    columns = {name: repaired[_slot(j)].alias(name) for j, name in enumerate(names)}
    row = functions.struct(*(columns[key] for key in keys or names)).alias("row")
    return Result(
        table=repaired.drop(CHANGES).toDF(*names),
        changes=repaired.select(row, functions.inline(CHANGES)),
        model=model,
        _cached=repaired,
    )


def _check(names: Sequence[str], server: str, keys: Sequence[str], fit_rows: int) -> None:
    if not server:
        raise InputError("Spark needs a server, since executors cannot reach local mode")
    if len(set(names)) < len(names):
        raise InputError("two columns have the same name; give each its own")
    if unknown := [key for key in keys if key not in names]:
        raise InputError(f"keys names the column {unknown[0]!r}, which the table lacks")
    if fit_rows < 1:
        raise InputError(f"fit_rows is {fit_rows}, but must be at least 1")


def _with_known_cells(
    table: DataFrame, keys: Sequence[str], errors: DataFrame | None, labels: DataFrame | None
) -> DataFrame:
    """The table's columns under plain names, then each row's flagged cells and labels."""
    slots = [_slot(table.columns.index(key)) for key in keys]
    rows = table.toDF(*map(_slot, range(len(table.columns))))

    def joined(cells: DataFrame, what: str, fields: Sequence[str], item: Column) -> DataFrame:
        if not keys or not {*keys, *fields} <= set(cells.columns):
            raise InputError(
                f"{what} needs keys, and must have the key columns and {' and '.join(fields)}"
            )
        renamed = [f"key_{slot}" for slot in slots]
        by_key = [_named(key).alias(alias) for key, alias in zip(keys, renamed, strict=True)]
        lists = cells.groupBy(*by_key).agg(functions.collect_set(item).alias(what))
        same = [_named(a).eqNullSafe(_named(b)) for a, b in zip(slots, renamed, strict=True)]
        return rows.join(lists, same, "left").drop(*renamed)

    column, value = (_named(each).cast("string").alias(each) for each in ("column", "value"))
    if errors is not None:
        flag = functions.struct(column, _probability(errors, keys).alias(PROBABILITY))
        flag = functions.when(_named("column").isNotNull(), flag)
        rows = joined(errors, "errors", ["column"], flag).withColumnRenamed("errors", FLAGGED)
        _check_probabilities(errors, keys)
    if labels is None:
        return rows.withColumn(LABELS, functions.lit(None).cast("array<string>"))
    return joined(labels, LABELS, ["column", "value"], functions.struct(column, value))


def _probability(errors: DataFrame, keys: Sequence[str]) -> Column:
    """The probability on each line of `errors`; null for a text that is no number."""
    if PROBABILITY not in errors.columns or PROBABILITY in keys:
        return functions.lit(CERTAIN)
    text = functions.trim(_named(PROBABILITY).cast("string"))
    number = functions.translate(text, ",", ".").try_cast("double")
    is_blank = text.isNull() | (text == "") | functions.isnan(number)
    return functions.when(is_blank, CERTAIN).otherwise(number)


def _check_probabilities(errors: DataFrame, keys: Sequence[str]) -> None:
    """Refuses a bad probability on the driver, so that no task fails on it later."""
    if PROBABILITY not in errors.columns or PROBABILITY in keys:
        return
    is_valid = _probability(errors, keys).between(0, CERTAIN).eqNullSafe(True)
    fields = [_named(each).cast("string") for each in (PROBABILITY, "column", *keys)]
    if line := errors.where(~is_valid).select(*fields).first():
        text, column, *values = line
        row = ", ".join(f"{key} {value!r}" for key, value in zip(keys, values, strict=True))
        raise InputError(f"errors: {bad_probability(f'{row} and column {column!r}', text)}")


def _slot(position: int) -> str:
    return f"c{position}"


def _named(name: str) -> Column:
    """Quoted, since Spark would read a dot as a field of a struct."""
    return functions.col("`" + name.replace("`", "``") + "`")
