"""Chooses the engine that runs a model, and keeps the last few ready."""

import copy
import threading
from functools import lru_cache, partial
from importlib.util import find_spec
from typing import Any

import torch

from lasrepair.corrector.transformer.batching import CPU_BATCH_TOKENS, GPU_BATCH_TOKENS, Batcher
from lasrepair.corrector.transformer.card import Card
from lasrepair.corrector.transformer.decoding import decode
from lasrepair.corrector.transformer.devices import prefers_int8
from lasrepair.corrector.transformer.model import TransformerModel
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.corrector.transformer.passes import Engine, torch_engine
from lasrepair.corrector.transformer.pretrained import Pretrained
from lasrepair.serving.errors import PreconditionError

_READY_ENGINES = 2
"""An engine holds its own copy of the weights, which may be on the GPU."""


class Engines:
    """The engines of one replica.

    Float engines agree to rounding, but 8 bits can change an answer. So a model's card says
    whether it runs in 8 bits, and the processor of the replica that runs it has no say.
    """

    def __init__(self, options: TransformerOptions, device: torch.device) -> None:
        self._threads, self._automatic = options.threads, options.engine == "auto"
        has_onnx = all(map(find_spec, ("onnx", "onnxruntime")))
        if self._automatic:
            self._uses_onnx = has_onnx and device.type == "cpu"
        else:
            self._uses_onnx = options.engine != "torch"
        if self._uses_onnx and not has_onnx:
            raise PreconditionError(
                f"--engine {options.engine} needs onnx and onnxruntime; install LasRepair's "
                "transformer extra, or start the corrector with --engine torch"
            )
        if self._uses_onnx and device.type == "cuda":
            from lasrepair.corrector.transformer.onnx_providers import check_provider

            check_provider(device)
        if self._uses_onnx and device.type == "mps":
            device = torch.device("cpu")  # ONNX Runtime has no provider for it.
        self._device = device
        self.can_run_int8 = self._uses_onnx and device.type == "cpu" and options.engine != "onnx"
        self._ready = lru_cache(_READY_ENGINES)(self.new_batcher)
        self._lock = threading.Lock()

    def tries_int8(self, parent: Card | None) -> bool:
        """Whether a new model should try 8 bits. With `auto`, the first Train decides for all."""
        if not self._automatic:
            return self.can_run_int8
        return parent.tries_int8 if parent else self.can_run_int8 and prefers_int8()

    def batcher(self, model: TransformerModel) -> Batcher:
        """The batcher that all requests to `model` share."""
        int8 = self.can_run_int8 and model.card.tries_int8 and model.card.int8_holds
        with self._lock:
            return self._ready(model.base, model.network, int8)

    def new_batcher(self, base: Pretrained, network: Any, int8: bool) -> Batcher:
        """A batcher with an engine of its own, which is freed with it."""
        tokens = CPU_BATCH_TOKENS if self._device.type == "cpu" else GPU_BATCH_TOKENS
        return Batcher(partial(decode, self._engine(base, network, int8), base.codec), tokens)

    def release(self) -> None:
        """Leave the memory to a Train. Requests in progress keep their engines."""
        self._ready.cache_clear()

    def _engine(self, base: Pretrained, network: Any, int8: bool) -> Engine:
        if self._uses_onnx and base.graphs is not None:
            from lasrepair.corrector.transformer.onnx_engine import onnx_engine

            return onnx_engine(base.graphs, network, self._device, int8=int8, threads=self._threads)
        if self._uses_onnx and not self._automatic:
            raise PreconditionError(
                f"the base model {base.name!r} does not export to ONNX; "
                "start the corrector with --engine torch"
            )
        if self._device.type != "cpu":
            network = copy.deepcopy(network).to(self._device)
        return torch_engine(network)
