"""Saved models: repairing rows with one, and keeping them."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from lasrepair.client.exchange import Outcome, Upload, joined, shifted
from lasrepair.client.link import Link
from lasrepair.client.settings import ModelSettings
from lasrepair.client.steps import Steps, work
from lasrepair.errors import InputError
from lasrepair.files import Changes, Outputs
from lasrepair.files.flags import NO_FLAGS
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1.encoding import BATCH_BYTES, encode_query, row_bytes, split_by_size
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import TableError
from lasrepair.v1.table_pb2 import UploadEnd

_MOST_ROWS_IN_A_CALL = 10_000


@dataclass(frozen=True, kw_only=True)
class SavedModel:
    """One version of a saved model. As text it is `name:version`."""

    name: str
    version: int
    columns: tuple[str, ...]
    corrector: str
    row_count: int
    """The rows of the table that it was fitted on."""
    create_time: datetime

    def __str__(self) -> str:
        return f"{self.name}:{self.version}"


def saved_model(model: pb.SavedModel) -> SavedModel:
    return SavedModel(
        name=model.name,
        version=model.version,
        columns=tuple(model.columns),
        corrector=model.corrector,
        row_count=model.row_count,
        create_time=model.create_time.ToDatetime(UTC),
    )


def model_name(model: str | SavedModel) -> pb.ModelName:
    if not (match := re.fullmatch(r"([\w.-]+)(?::([1-9]\d{0,8}))?", str(model), re.ASCII)):
        raise InputError(f"{str(model)!r} names no model; write NAME or NAME:VERSION, from 1")
    return pb.ModelName(name=match[1], version=int(match[2] or 0))


def describe(link: Link, model: str | SavedModel) -> Steps[pb.JobSummary]:
    """What a job that repaired with this model would say of it."""
    found = yield from link.call("GetSavedModel", pb.GetSavedModelRequest(model=model_name(model)))
    return pb.JobSummary(
        columns=found.model.columns, instruction=found.instruction, model=found.model
    )


def repair(
    link: Link, model: str | SavedModel, upload: Upload, settings: ModelSettings
) -> Steps[Outcome]:
    """Repair any number of rows, a call at a time, all with the version that answers first."""
    name = model_name(model)
    upload = upload.in_row_order()
    sizes = yield from work(partial(row_bytes, upload.table))
    runs = split_by_size(np.maximum(sizes, BATCH_BYTES // _MOST_ROWS_IN_A_CALL + 1))
    parts = []
    # A table without rows still has its columns checked.
    for run in runs or [slice(0, 0)]:
        request = yield from work(partial(_request, upload, run, name, settings))
        response = yield from link.call("RepairRows", request)
        name = response.model
        parts.append(shifted(Changes.of(list(response.changes)), run.start))
    used = pb.SavedModel(name=name.name, version=name.version)
    return Outcome(pb.JobSummary(columns=upload.table.names, model=used), joined(parts))


def in_column_order(summary: pb.JobSummary, names: Sequence[str]) -> pb.JobSummary:
    """What `describe` gave, with its contexts numbered for a table whose columns are `names`."""
    ordered = pb.JobSummary(columns=names, model=summary.model)
    if not summary.instruction.contexts:
        return ordered
    contexts = dict(zip(summary.columns, summary.instruction.contexts, strict=True))
    position = [names.index(name) for name in summary.columns]
    for name in names:
        tree = ordered.instruction.contexts.add().columns
        for old in contexts[name].columns:
            tree.add(column=position[old.column], score=old.score, parent=position[old.parent])
    return ordered


def saved(link: Link) -> Steps[list[SavedModel]]:
    models: list[SavedModel] = []
    request = pb.ListSavedModelsRequest()
    while True:
        page = yield from link.call("ListSavedModels", request)
        models += map(saved_model, page.models)
        request.page_token = page.next_page_token
        if not request.page_token:
            return models


def delete(link: Link, model: str | SavedModel) -> Steps[None]:
    yield from link.call("DeleteSavedModel", pb.DeleteSavedModelRequest(model=model_name(model)))


def export(link: Link, model: str | SavedModel, path: Path) -> Steps[None]:
    request = pb.ExportSavedModelRequest(model=model_name(model))
    with Outputs([path]) as outputs, tempfile.TemporaryFile() as file:

        def restart() -> None:
            file.seek(0)
            file.truncate()

        def keep() -> None:
            file.seek(0)
            while data := file.read(BATCH_BYTES):
                outputs.write_bytes(path, data)

        yield from link.call("ExportSavedModel", request, lambda p: file.write(p.data), restart)
        yield from work(keep)


def restore(link: Link, path: Path, name: str | None) -> Steps[SavedModel]:
    def messages() -> Iterator[pb.ImportSavedModelRequest]:
        yield pb.ImportSavedModelRequest(header=pb.ImportHeader(name=name or ""))
        with path.open("rb") as file:
            while data := file.read(BATCH_BYTES):
                yield pb.ImportSavedModelRequest(data=data)
        yield pb.ImportSavedModelRequest(end=UploadEnd())

    if not path.exists():
        raise InputError(f"cannot read {path}: no such file; check the path")
    return saved_model((yield from link.call("ImportSavedModel", messages)).model)


def _request(
    upload: Upload, run: slice, model: pb.ModelName, settings: ModelSettings
) -> pb.RepairRowsRequest:
    part = upload.part(upload.table.take(run), run.start)
    flags = part.flagged or NO_FLAGS
    snapshot = Snapshot(
        part.table, flags.cells, part.labels, flag_probabilities=flags.probabilities
    )
    try:
        query = encode_query(snapshot)
    except TableError as error:
        raise InputError(str(error)) from None
    return pb.RepairRowsRequest(
        model=model,
        columns=part.table.names,
        rows=query.rows,
        flagged=query.flagged,
        labels=query.labels,
        detect_errors=part.flagged is None,
        min_confidence=settings.min_confidence,
        fill_blanks=settings.fill_blanks,
    )
