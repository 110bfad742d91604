"""The corrector's requests to checked values, and its predictions to responses."""

from collections.abc import Iterator, Sequence

import numpy as np

from lasrepair.corrector.interface import Prediction, Training, TrainingSettings
from lasrepair.corrector.screen.evidence import Survey
from lasrepair.serving.errors import InvalidInputError
from lasrepair.serving.ranges import check_ranges
from lasrepair.serving.upload import Upload
from lasrepair.v1 import corrector_pb2 as pb
from lasrepair.v1.detection_pb2 import ColumnProfile
from lasrepair.v1.encoding import BATCH_BYTES
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Floats


def training_settings(header: pb.TrainHeader) -> TrainingSettings:
    given, default = header.settings, TrainingSettings()
    check_ranges(given)
    epochs = given.epochs if given.HasField("epochs") else default.epochs
    sample_rows = given.sample_rows if given.HasField("sample_rows") else default.sample_rows
    return TrainingSettings(
        base_model=given.base_model,
        epochs=epochs,
        sample_rows=sample_rows,
        hide_dirty_value=given.hide_dirty_value,
        all_columns=header.all_columns,
        seed=header.seed,
    )


def read_training(upload: Upload, settings: TrainingSettings) -> Training:
    contexts = _contexts(upload.header)
    snapshot, weights = _read_weighted(upload)
    if not (rows := snapshot.table.shape[0]):
        raise InvalidInputError("the table has no rows to train on")
    return Training(snapshot, contexts, _scaled(weights, rows), settings)


def read_screening(upload: Upload) -> tuple[Snapshot, Floats | None]:
    snapshot, weights = _read_weighted(upload)
    if weights is not None and not np.all((weights >= 0) & (weights <= 1)):
        raise InvalidInputError("to screen a table, row weights must be between 0 and 1")
    return snapshot, weights


def profiles(survey: Survey) -> list[ColumnProfile]:
    formats = (profile.writing.format for profile in survey.profiles)
    return [ColumnProfile(kind=each.KIND, description=each.describe()) for each in formats]


def first_tokens(request: pb.GenerateRequest, cells: int) -> list[str | None] | None:
    if len(request.first_tokens) not in (0, cells):
        raise InvalidInputError(
            f"there are {len(request.first_tokens)} first tokens for {cells} cells to repair; "
            "send one for each, or none"
        )
    return [t.token if t.HasField("token") else None for t in request.first_tokens] or None


def generate_responses(found: Sequence[Prediction], top_k: int) -> Iterator[pb.GenerateResponse]:
    for batch in _batches(found):
        response = pb.GenerateResponse()
        for each in batch:
            top = pb.TopTokens(tokens=each.tokens, logits=each.logits) if top_k else None
            response.predictions.add(
                value=each.value, confidence=each.confidence, reason=each.reason, top=top
            )
        yield response


def logit_responses(found: Sequence[Prediction]) -> Iterator[pb.TopKLogitsResponse]:
    for batch in _batches(found):
        cells = (pb.TopTokens(tokens=each.tokens, logits=each.logits) for each in batch)
        yield pb.TopKLogitsResponse(cells=cells)


def _batches(predictions: Sequence[Prediction]) -> Iterator[Sequence[Prediction]]:
    start = size = 0
    for end, each in enumerate(predictions):
        text = "".join((each.value, each.reason, *each.tokens))
        added = len(text.encode()) + 12 * len(each.tokens) + 24
        if size and size + added > BATCH_BYTES:
            yield predictions[start:end]
            start, size = end, 0
        size += added
    if size:
        yield predictions[start:]


def _contexts(header: pb.TrainHeader) -> tuple[tuple[int, ...], ...]:
    count = len(header.columns)
    if len(header.contexts) != count:
        raise InvalidInputError(
            f"there are {len(header.contexts)} contexts for {count} columns; send one for each"
        )
    contexts = tuple(tuple(each.column for each in context.columns) for context in header.contexts)
    for target, context in enumerate(contexts):
        if (
            target in context
            or len(set(context)) < len(context)
            or max(context, default=0) >= count
        ):
            raise InvalidInputError(
                f"the context of column {target} must name other columns of the table, each once"
            )
    return contexts


def _read_weighted(upload: Upload) -> tuple[Snapshot, Floats | None]:
    batches: list[Floats] = []
    snapshot = upload.snapshot(lambda batch: batches.append(np.fromiter(batch.weights, float)))
    weights, rows = np.concatenate([np.zeros(0), *batches]), snapshot.table.shape[0]
    if len(weights) not in (0, rows):
        raise InvalidInputError(
            f"there are {len(weights)} weights for {rows} rows; send one for each, or none"
        )
    return snapshot, weights if len(weights) else None


def _scaled(weights: Floats | None, rows: int) -> Floats:
    if weights is None:
        return np.ones(rows)
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise InvalidInputError("row weights must be finite and at least 0, and not all 0")
    weights /= weights.max()  # So that the mean cannot overflow.
    weights /= weights.mean()
    return weights
