"""Chooses the engine that runs a model, and keeps the last few ready."""

import copy
import threading
from functools import lru_cache, partial
from importlib.util import find_spec
from typing import Any

import torch

from lasrepair.corrector.transformer.batching import Batcher
from lasrepair.corrector.transformer.decoding import decode
from lasrepair.corrector.transformer.model import TransformerModel
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.corrector.transformer.passes import Engine, torch_engine
from lasrepair.corrector.transformer.pretrained import Pretrained
from lasrepair.serving.errors import PreconditionError

_READY_ENGINES = 2
"""An engine holds its own copy of the weights, which may be on the GPU."""


class Engines:
    def __init__(self, options: TransformerOptions, device: torch.device) -> None:
        self._threads, self._device = options.threads, device
        self._automatic = options.engine == "auto"
        has_onnx = all(map(find_spec, ("onnx", "onnxruntime")))
        # A fixed rule, from benchmarks/transformer_speed.py: timing the engines here would let two
        # replicas choose differently, and so round differently.
        fastest = "onnx-int8" if has_onnx and device.type == "cpu" else "torch"
        self._kind = fastest if self._automatic else options.engine
        if self._kind != "torch" and not has_onnx:
            raise PreconditionError(
                f"--engine {self._kind} needs onnx and onnxruntime; install LasRepair's "
                "transformer extra, or start the corrector with --engine torch"
            )
        self.may_use_int8 = self._kind == "onnx-int8"
        self._ready = lru_cache(_READY_ENGINES)(self._batcher)
        self._lock = threading.Lock()

    def batcher(self, model: TransformerModel, *, int8: bool | None = None) -> Batcher:
        """In 8 bits if allowed, and if the model's accuracy holds there (unless told)."""
        int8 = self.may_use_int8 and (model.card.int8_holds if int8 is None else int8)
        with self._lock:
            return self._ready(model.base, model.network, int8)

    def release(self) -> None:
        """Leave the GPU to a Train. Requests in progress keep their engines."""
        if self._device.type == "cuda":
            self._ready.cache_clear()

    def _batcher(self, base: Pretrained, network: Any, int8: bool) -> Batcher:
        return Batcher(partial(decode, self._engine(base, network, int8), base.codec))

    def _engine(self, base: Pretrained, network: Any, int8: bool) -> Engine:
        if self._kind != "torch" and base.graphs is not None:
            from lasrepair.corrector.transformer.onnx_engine import onnx_engine

            return onnx_engine(base.graphs, network, self._device, int8=int8, threads=self._threads)
        if self._kind != "torch" and not self._automatic:
            raise PreconditionError(
                f"the base model {base.name!r} does not export to ONNX; "
                "start the corrector with --engine torch"
            )
        if self._device.type != "cpu":
            network = copy.deepcopy(network).to(self._device)
        return torch_engine(network)
