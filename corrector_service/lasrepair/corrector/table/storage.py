"""A `table` model on disk: what was learned as JSON, and the table and weights as safetensors.

Indexes and language models are not stored. They follow from these, and are rebuilt on loading.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import load_file, save_file

from lasrepair.corrector.census import Census
from lasrepair.corrector.stored_text import column_arrays, read_column
from lasrepair.corrector.table.column import ColumnModel
from lasrepair.corrector.table.context.estimates import Estimate
from lasrepair.corrector.table.context.prior import Ensemble, Prior
from lasrepair.corrector.table.context.ranker import Ranker
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.context.selection import PREDICTORS
from lasrepair.corrector.table.errors import rewrites
from lasrepair.corrector.table.errors.conventions import has_one_unit
from lasrepair.corrector.table.errors.error_types import ERROR_TYPES
from lasrepair.corrector.table.errors.flagged import FlaggedValues
from lasrepair.corrector.table.errors.pairs import Channel
from lasrepair.corrector.table.errors.rules import Rule
from lasrepair.corrector.table.errors.typos import TypoModel
from lasrepair.corrector.table.text.pieces import Piece
from lasrepair.corrector.values.numerals import NumberStyle
from lasrepair.serving.errors import PreconditionError
from lasrepair.v1.table import Column, Table, texts

FORMAT_VERSION = 3

_LEARNED, _ARRAYS = "table-model.json", "table-model.safetensors"
_UNKNOWN = "\ud800"  # No upload holds a lone surrogate.
# The only records that a file can name. These names and the records' fields are part of the format.
_RECORDS: dict[str, type] = {
    **{each.STORED_AS: each for each in PREDICTORS},
    "Estimate": Estimate,
    "Piece": Piece,
    "NumberStyle": NumberStyle,
    "Channel": Channel,
    "TypoModel": TypoModel,
    "Rule": Rule,
    "Named": rewrites.Named,
    "Constant": rewrites.Constant,
    "Replace": rewrites.Replace,
    "Cut": rewrites.Cut,
    "Template": rewrites.Template,
    "Regroup": rewrites.Regroup,
    "Restyle": rewrites.Restyle,
}
_NAMES = {record: name for name, record in _RECORDS.items()}
_ERROR_TYPES_OF_FORMAT_2 = (
    *("false flag", "placeholder", "swap", "foreign text"),
    *("typo", "noise", "shortening", "shared error"),
)


def save(
    memory: Rows,
    models: Mapping[int, ColumnModel],
    uploaded: Table,
    failures: Mapping[int, str],
    folder: Path,
) -> None:
    arrays: dict[str, NDArray[Any]] = {"trust": memory.trust}
    used = {k for j, model in models.items() for k in (j, *model.prior.ensemble.inputs)}
    for k in used:
        arrays |= column_arrays(str(k), memory.table.columns[k])
        arrays[f"{k}.uploaded"] = uploaded.columns[k].codes.astype(arrays[f"{k}.codes"].dtype)
    columns = []
    for j, model in models.items():
        ensemble = model.prior.ensemble
        arrays["weights"] = model.prior.target.weights
        arrays[f"{j}.inner"], arrays[f"{j}.outer"] = ensemble.ranker.inner, ensemble.ranker.outer
        columns.append(
            {
                "index": j,
                "predictors": ensemble.predictors,
                "smoothings": ensemble.smoothings,
                "strength": ensemble.ranker.strength,
                "dirty_sample": model.flagged.sample,
                "formats": model.flagged.formats,
                "channel": model.channel,
                "rules": model.rules,
                "reads_dirty": model.reads_dirty,
            }
        )
    typos = next((model.typos for model in models.values()), TypoModel())
    learned = {
        "names": memory.table.names,
        "error_types": [each.STORED_AS for each in ERROR_TYPES],
        "typos": typos,
        "columns": columns,
        "failures": tuple(failures.items()),
    }
    document = {"format_version": FORMAT_VERSION, "model": _encode(learned)}
    (folder / _LEARNED).write_text(json.dumps(document), encoding="utf-8")
    save_file({name: np.ascontiguousarray(a) for name, a in arrays.items()}, folder / _ARRAYS)


def load(folder: Path) -> tuple[Rows, dict[int, ColumnModel], Table, dict[int, str]]:
    document = json.loads((folder / _LEARNED).read_text(encoding="utf-8"))
    if document["format_version"] > FORMAT_VERSION:
        raise PreconditionError(
            f"the model has table format {document['format_version']}, and this release reads "
            f"up to {FORMAT_VERSION}; upgrade the corrector"
        )
    learned, arrays = _decode(document["model"]), load_file(folder / _ARRAYS)
    for migrate in (_from_format_1, _from_format_2)[document["format_version"] - 1 :]:
        learned = migrate(learned)
    names, trust = learned["names"], arrays["trust"]
    table = Table(names, tuple(_column(arrays, k, len(trust)) for k in range(len(names))))
    memory = Rows(table, trust, np.arange(len(trust)))
    uploaded = Table(names, tuple(_uploaded(arrays, k, memory) for k in range(len(names))))
    census, models = Census(uploaded), {}
    for stored in learned["columns"]:
        j = stored["index"]
        target = Target.of(memory, j, arrays["weights"])
        ranker = Ranker(arrays[f"{j}.inner"], arrays[f"{j}.outer"], stored["strength"])
        models[j] = ColumnModel(
            j,
            Prior(Ensemble(stored["predictors"], stored["smoothings"], ranker), memory, target),
            FlaggedValues(stored["dirty_sample"], stored["formats"], target.lexicon),
            _with_todays_types(stored["channel"], learned["error_types"]),
            learned["typos"],
            stored["rules"],
            stored["reads_dirty"],
            census,
        )
    return memory, models, uploaded, dict(learned["failures"])


def _column(arrays: Mapping[str, NDArray[Any]], k: int, rows: int) -> Column:
    if f"{k}.codes" not in arrays:  # No model reads it, so it was not stored.
        return Column(texts([""]), np.zeros(rows, dtype=np.int32))
    return read_column(str(k), arrays)


def _uploaded(arrays: Mapping[str, NDArray[Any]], k: int, memory: Rows) -> Column:
    """Column k as uploaded. Format 1 lacks flagged cells' old values, so those match no value."""
    column = memory.table.columns[k]
    if f"{k}.uploaded" in arrays:
        return Column(column.values, arrays[f"{k}.uploaded"].astype(np.int32))
    codes = np.where(memory.trust[:, k] == 1, column.codes, len(column.values))
    return Column(texts([*column.values, _UNKNOWN]), codes)


def _with_todays_types(channel: Channel, stored_types: Sequence[str]) -> Channel:
    """The channel with today's error types. One that is newer than the model gets no weight."""
    weights = dict(zip(stored_types, channel.weights, strict=False))
    ours = (weights.get(each.STORED_AS, 0.0) for each in ERROR_TYPES)
    return replace(channel, weights=(*ours, *channel.weights[len(stored_types) :]))


def _from_format_1(learned: dict[str, Any]) -> dict[str, Any]:
    columns = [old | {"rules": _rules_of_format_1(old)} for old in learned["columns"]]
    return learned | {"columns": columns, "failures": ()}


def _from_format_2(learned: dict[str, Any]) -> dict[str, Any]:
    columns = [
        old | {"predictors": old["witnesses"], "smoothings": old["doubts"]}
        for old in learned["columns"]
    ]
    return learned | {"columns": columns, "error_types": _ERROR_TYPES_OF_FORMAT_2}


def _rules_of_format_1(stored: Mapping[str, Any]) -> tuple[Rule, ...]:
    """The rules of format 1, as today's.

    Only a rule's reason said that it came from a label, and any units were dropped.
    """
    mixed_units = not has_one_unit(stored["dirty_sample"])
    return tuple(
        replace(rule, from_label="a label" in rule.reason)
        for rule in stored["rules"]
        if not (mixed_units and rule.reason.endswith("a number with a unit"))
    )


def _encode(value: object) -> object:
    """The value as JSON. Every object is `{kind: content}`, so no text is taken for a class."""
    if is_dataclass(value):
        content = {field.name: _encode(getattr(value, field.name)) for field in fields(value)}
        return {_NAMES[type(value)]: content}
    if isinstance(value, dict):
        return {"map": {key: _encode(item) for key, item in value.items()}}
    return [_encode(item) for item in value] if isinstance(value, tuple | list) else value


def _decode(value: Any) -> Any:
    if isinstance(value, dict):
        ((kind, content),) = value.items()
        items = {key: _decode(item) for key, item in content.items()}
        return items if kind == "map" else _RECORDS[kind](**items)
    return tuple(map(_decode, value)) if isinstance(value, list) else value
