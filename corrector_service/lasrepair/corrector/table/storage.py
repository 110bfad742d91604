"""A `table` model on disk: what was learned as JSON, and the table and weights as safetensors.

Indexes and language models are not stored. They follow from these, and are rebuilt on loading.
"""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import load_file, save_file

from lasrepair.corrector.census import Census
from lasrepair.corrector.stored_text import column_arrays, read_column
from lasrepair.corrector.table.column import ColumnModel
from lasrepair.corrector.table.context.derivations import Derivation
from lasrepair.corrector.table.context.formulas import Estimate, Formula
from lasrepair.corrector.table.context.keys import Key
from lasrepair.corrector.table.context.neighbours import Neighbours
from lasrepair.corrector.table.context.prior import Panel, Prior
from lasrepair.corrector.table.context.ranker import Ranker
from lasrepair.corrector.table.context.rows import Rows, Target
from lasrepair.corrector.table.errors import rewrites
from lasrepair.corrector.table.errors.channel import Channel, Suspects
from lasrepair.corrector.table.errors.conventions import has_one_unit
from lasrepair.corrector.table.errors.rules import Rule
from lasrepair.corrector.table.errors.typos import TypoModel
from lasrepair.corrector.table.text.pieces import Piece
from lasrepair.corrector.values.numerals import NumberStyle
from lasrepair.serving.errors import PreconditionError
from lasrepair.v1.table import Column, Table, texts

FORMAT_VERSION = 2

_LEARNED, _ARRAYS = "table-model.json", "table-model.safetensors"
_UNKNOWN = "\ud800"  # No upload holds a lone surrogate.
# The only classes that a file can name. Their names and fields are part of the format.
_RECORDS: dict[str, type] = {
    record.__name__: record
    for record in (
        *(Key, Neighbours, Derivation, Formula, Estimate, Piece, NumberStyle),
        *(Channel, TypoModel, Rule, rewrites.Named, rewrites.Constant, rewrites.Replace),
        *(rewrites.Cut, rewrites.Template, rewrites.Regroup, rewrites.Restyle),
    )
}


def save(
    memory: Rows,
    models: Mapping[int, ColumnModel],
    uploaded: Table,
    failures: Mapping[int, str],
    folder: Path,
) -> None:
    arrays: dict[str, NDArray[Any]] = {"trust": memory.trust}
    used = {k for j, model in models.items() for k in (j, *model.prior.panel.columns)}
    for k in used:
        arrays |= column_arrays(str(k), memory.table.columns[k])
        arrays[f"{k}.uploaded"] = uploaded.columns[k].codes.astype(arrays[f"{k}.codes"].dtype)
    columns = []
    for j, model in models.items():
        panel = model.prior.panel
        arrays["weights"] = model.prior.target.weights
        arrays[f"{j}.inner"], arrays[f"{j}.outer"] = panel.ranker.inner, panel.ranker.outer
        columns.append(
            {
                "index": j,
                "witnesses": panel.witnesses,
                "doubts": panel.doubts,
                "strength": panel.ranker.strength,
                "dirty_sample": model.suspects.sample,
                "formats": model.suspects.formats,
                "channel": model.channel,
                "rules": model.rules,
                "reads_dirty": model.reads_dirty,
            }
        )
    typos = next((model.typos for model in models.values()), TypoModel())
    learned = {
        "names": memory.table.names,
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
            Prior(Panel(stored["witnesses"], stored["doubts"], ranker), memory, target),
            Suspects(stored["dirty_sample"], stored["formats"], target.lexicon),
            stored["channel"],
            learned["typos"],
            stored["rules"] if document["format_version"] > 1 else _rules_of_format_1(stored),
            stored["reads_dirty"],
            census,
        )
    return memory, models, uploaded, dict(learned.get("failures", ()))


def _column(arrays: Mapping[str, NDArray[Any]], k: int, rows: int) -> Column:
    if f"{k}.codes" not in arrays:  # No model reads it, so it was not stored.
        return Column(texts([""]), np.zeros(rows, dtype=np.int32))
    return read_column(str(k), arrays)


def _uploaded(arrays: Mapping[str, NDArray[Any]], k: int, memory: Rows) -> Column:
    """Format 1 lacks the flagged cells' old values, so there they count as equal to no value."""
    column = memory.table.columns[k]
    if f"{k}.uploaded" in arrays:
        return Column(column.values, arrays[f"{k}.uploaded"].astype(np.int32))
    codes = np.where(memory.trust[:, k] == 1, column.codes, len(column.values))
    return Column(texts([*column.values, _UNKNOWN]), codes)


def _rules_of_format_1(stored: Mapping[str, Any]) -> tuple[Rule, ...]:
    """Only a rule's reason said that it came from a label, and any units were dropped."""
    mixed_units = not has_one_unit(stored["dirty_sample"])
    return tuple(
        replace(rule, from_label="a label" in rule.reason)
        for rule in stored["rules"]
        if not (mixed_units and rule.reason.endswith("a number with a unit"))
    )


def _encode(value: object) -> object:
    """Every JSON object is `{kind: content}`, so no cell's text is ever taken for a class."""
    if is_dataclass(value):
        content = {field.name: _encode(getattr(value, field.name)) for field in fields(value)}
        return {type(value).__name__: content}
    if isinstance(value, dict):
        return {"map": {key: _encode(item) for key, item in value.items()}}
    return [_encode(item) for item in value] if isinstance(value, tuple | list) else value


def _decode(value: Any) -> Any:
    if isinstance(value, dict):
        ((kind, content),) = value.items()
        items = {key: _decode(item) for key, item in content.items()}
        return items if kind == "map" else _RECORDS[kind](**items)
    return tuple(map(_decode, value)) if isinstance(value, list) else value
