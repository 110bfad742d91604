"""The corrector's RPCs about models: training, running and storing them."""

from collections.abc import Callable, Iterator
from functools import partial

from grpc import ServicerContext

from lasrepair.corrector import messages
from lasrepair.corrector.archive import Description
from lasrepair.corrector.combination import combined
from lasrepair.corrector.interface import Model, Prediction, Progress
from lasrepair.corrector.model_store import ModelKey
from lasrepair.corrector.models import Loaded
from lasrepair.corrector.progress import with_progress
from lasrepair.corrector.registry import DEFAULT_CORRECTOR
from lasrepair.corrector.screen_servicer import ScreenServicer
from lasrepair.serving.caller import check_cancelled, current_caller
from lasrepair.serving.errors import InvalidInputError
from lasrepair.serving.ranges import MAX_K, check_range
from lasrepair.serving.upload import Upload, read_query
from lasrepair.v1 import corrector_pb2 as pb
from lasrepair.v1.snapshot import Snapshot


class CorrectorServicer(ScreenServicer):
    def Train(
        self, request_iterator: Iterator[pb.TrainRequest], context: ServicerContext
    ) -> Iterator[pb.TrainResponse]:
        upload = Upload(request_iterator, self._models.limits)
        header: pb.TrainHeader = upload.header
        description = Description(header.settings.name or DEFAULT_CORRECTOR, tuple(header.columns))
        corrector = self._models.correctors[description.corrector]
        settings = messages.training_settings(header)
        key = ModelKey.new(current_caller().owner, header.job_id)
        # The table is read only once there is a slot, so a waiting call holds no memory.
        with self._trainings.take(partial(check_cancelled, context)):
            parent = self._parent(header.parent_model_id, description)
            training = messages.read_training(upload, settings)
            self._surveys.discard_idle(0)  # Screening is over by now, and training needs the room.
            train = partial(corrector.train, training, parent)
            model = yield from with_progress(train, context, _training)
            self._models.add(key, Loaded(description, model))
        self._drop_if_abandoned(key, context)
        if parent:
            self._models.cache.discard(_key(header.parent_model_id))
        yield pb.TrainResponse(fraction_done=1, model_id=key.id)

    def Generate(
        self, request: pb.GenerateRequest, context: ServicerContext
    ) -> Iterator[pb.GenerateResponse]:
        check_range("top_k", top_k := request.top_k, 0, MAX_K)

        def generate(model: Model, query: Snapshot, progress: Progress) -> list[Prediction]:
            first_tokens = messages.first_tokens(request, len(query.pending))
            found = model.generate(query, progress, top_k=top_k, first_tokens=first_tokens)
            return combined(found, query)

        return messages.generate_responses(self._predict(request, context, generate), top_k)

    def TopKLogits(
        self, request: pb.TopKLogitsRequest, context: ServicerContext
    ) -> Iterator[pb.TopKLogitsResponse]:
        check_range("k", k := request.k, 1, MAX_K)

        def score(model: Model, query: Snapshot, progress: Progress) -> list[Prediction]:
            return model.top_k_logits(query, progress, k)

        return messages.logit_responses(self._predict(request, context, score))

    def DeleteModels(
        self, request: pb.DeleteModelsRequest, context: ServicerContext
    ) -> pb.DeleteModelsResponse:
        owner, store = current_caller().owner, self._models.store
        keys = set(map(_key, request.model_ids))
        if request.job_id:
            keys |= store.of_job(owner, request.job_id)
        keys -= set(map(_key, request.keep_model_ids))
        self._models.delete(keys)
        for key in keys:
            self._detectors.discard(key)
        return pb.DeleteModelsResponse()

    def ExportModel(
        self, request: pb.ExportModelRequest, context: ServicerContext
    ) -> Iterator[pb.ExportModelResponse]:
        with self._trainings.take(partial(check_cancelled, context)):
            for data in self._models.export(_key(request.model_id)):
                yield pb.ExportModelResponse(data=data)

    def ImportModel(
        self, request_iterator: Iterator[pb.ImportModelRequest], context: ServicerContext
    ) -> pb.ImportModelResponse:
        upload = Upload(request_iterator, self._models.limits)
        key = ModelKey.new(current_caller().owner, upload.header.job_id)
        with self._trainings.take(partial(check_cancelled, context)):
            description = self._models.import_(key, upload.parts())
        self._drop_if_abandoned(key, context)
        return pb.ImportModelResponse(model_id=key.id, columns=description.columns)

    def _parent(self, model_id: str, description: Description) -> Model | None:
        if not model_id:
            return None
        parent = self._models.get(_key(model_id))
        if parent.description != description:
            raise InvalidInputError("the parent model has another corrector or other columns")
        return parent.model

    def _predict(
        self,
        request: pb.GenerateRequest | pb.TopKLogitsRequest,
        context: ServicerContext,
        predict: Callable[[Model, Snapshot, Progress], list[Prediction]],
    ) -> list[Prediction]:
        def progress(fraction_done: float, loss: float | None = None) -> None:
            check_cancelled(context)

        with self._generations.take(partial(check_cancelled, context)):
            loaded = self._models.get(_key(request.model_id))
            query = read_query(loaded.description.columns, request.query, self._models.limits)
            return predict(loaded.model, query, progress) if len(query.pending) else []

    def _drop_if_abandoned(self, key: ModelKey, context: ServicerContext) -> None:
        """A caller that hung up may already have deleted its job's models, and missed this one."""
        if not context.is_active():
            self._models.delete([key])
            check_cancelled(context)


def _key(model_id: str) -> ModelKey:
    return ModelKey(current_caller().owner, model_id)


def _training(fraction_done: float, loss: float | None) -> pb.TrainResponse:
    return pb.TrainResponse(fraction_done=fraction_done, loss=loss)
