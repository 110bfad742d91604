"""The corrector, put together for a server."""

import threading

from lasrepair.corrector.cache import Cache
from lasrepair.corrector.capacity import Capacity
from lasrepair.corrector.model_store import ModelStore
from lasrepair.corrector.models import Loaded, Models
from lasrepair.corrector.registry import Registry
from lasrepair.corrector.screen.evidence import Survey
from lasrepair.corrector.screen_servicer import Detector
from lasrepair.corrector.servicer import CorrectorServicer
from lasrepair.corrector.slots import Slots
from lasrepair.serving.limits import Limits
from lasrepair.serving.metrics import publish
from lasrepair.serving.server import Service
from lasrepair.v1.corrector_pb2_grpc import add_CorrectorServiceServicer_to_server

# A model that another replica deleted must not stay in this one's memory for ever.
_CACHE_IDLE_SECONDS = 600
_SWEEP_SECONDS = 60


def corrector_service(
    correctors: Registry, store: str, capacity: Capacity, limits: Limits
) -> Service:
    cache: Cache[Loaded] = Cache(capacity.cache_models, capacity.cache_bytes)
    detectors: Cache[Detector] = Cache(capacity.cache_models, capacity.cache_bytes)
    surveys: Cache[Survey] = Cache(
        min(capacity.cache_models, capacity.max_trainings), capacity.cache_bytes
    )
    trainings = Slots("Train", capacity.max_trainings, capacity.max_queued_calls)
    generations = Slots("Generate", capacity.max_generations, capacity.max_queued_calls)
    publish("trainings_running", "Train calls at work.", lambda: trainings.running)
    publish("trainings_queued", "Train calls waiting.", lambda: trainings.queued)
    publish("generations_running", "Generate calls at work.", lambda: generations.running)
    publish("generations_queued", "Generate calls waiting.", lambda: generations.queued)
    publish("cache_models", "Models in memory.", lambda: len(cache))
    publish("cache_bytes", "The stored size of the models in memory.", lambda: cache.size)
    publish("cache_hits", "Models found in memory.", lambda: cache.hits, "counter")
    publish("cache_misses", "Models sought in the store.", lambda: cache.misses, "counter")
    closed = threading.Event()

    def sweep() -> None:
        while not closed.wait(_SWEEP_SECONDS):
            cache.discard_idle(_CACHE_IDLE_SECONDS)
            detectors.discard_idle(_CACHE_IDLE_SECONDS)
            surveys.discard_idle(_SWEEP_SECONDS)

    models = Models(correctors, ModelStore(store), cache, limits)
    return Service(
        "lasrepair.v1.CorrectorService",
        add_CorrectorServiceServicer_to_server,
        CorrectorServicer(models, trainings, generations, surveys, detectors),
        start=threading.Thread(target=sweep, name="cache", daemon=True).start,
        close=closed.set,
        trouble=lambda: "the disk of the model store is full" if models.store.is_full() else None,
    )
