"""Exports an architecture's two passes as ONNX graphs without weights, to be filled per model."""

import io
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import onnx
import torch
from torch import Tensor

from lasrepair.corrector.transformer.passes import pad, torch_engine

OPSET = 18
_EXPORTING = threading.Lock()
"""The exporter keeps global state."""


@dataclass(frozen=True, eq=False)
class Graphs:
    """The two passes. Each weight is an input, named as in `passes.Encode` and `Decode`."""

    encode: onnx.ModelProto | None
    decode: onnx.ModelProto


@torch.no_grad()
def export(network: Any) -> Graphs:
    """Trace a network that is on the CPU and uses eager attention, the kind that exports."""
    engine = torch_engine(network)
    # The sizes differ and the mask has a gap, so that no shortcut is traced as the rule.
    ids, mask = pad([range(5), range(4)], network.device)
    own = [t.new_zeros(2, t.shape[1], 3, t.shape[3]) for t in engine.empty_cache]
    if engine.encode is None:
        mask = torch.cat([mask[:, -3:], torch.ones_like(mask)], dim=1)
        return Graphs(None, _trace(engine.decode, [ids, mask, *own], 1 + len(own)))
    cross = engine.encode(ids, mask)
    return Graphs(
        _trace(engine.encode, [ids, mask], len(cross)),
        _trace(engine.decode, [ids[:, :1], mask, *own, *cross], 1 + len(own)),
    )


def _trace(module: Any, inputs: Sequence[Tensor], output_count: int) -> onnx.ModelProto:
    names = [f"input_{i}" for i in range(len(inputs))]
    axes = {
        name: {0: "batch", tensor.dim() // 2: f"{name}_tokens"}
        for name, tensor in zip(names, inputs, strict=True)
    }
    file: Any = io.BytesIO()
    with _EXPORTING, warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            module,
            tuple(inputs),
            file,
            input_names=names,
            output_names=[f"output_{i}" for i in range(output_count)],
            dynamic_axes=axes,
            opset_version=OPSET,
            dynamo=False,
            export_params=False,
            do_constant_folding=False,
            # Otherwise weights that happen to be equal in this model are merged for all models.
            keep_initializers_as_inputs=True,
        )
    return onnx.load_model_from_string(file.getvalue())
