"""Runs exported graphs on ONNX Runtime with one model's weights, as floats or as 8-bit integers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import onnx
import onnxruntime
import torch
from onnx.helper import np_dtype_to_tensor_dtype
from onnxruntime import OrtValue
from torch import Tensor
from torch.utils.dlpack import from_dlpack

from lasrepair.corrector.transformer.onnx_export import Graphs
from lasrepair.corrector.transformer.onnx_providers import open_session
from lasrepair.corrector.transformer.passes import Engine, torch_engine
from lasrepair.corrector.transformer.quantization import quantize

_LOG_ERRORS_ONLY = 3


def onnx_engine(
    graphs: Graphs, network: Any, device: torch.device, *, int8: bool, threads: int
) -> Engine:
    """An engine with the weights of `network`, which stays on the CPU. `int8` is for CPUs."""
    weights = network.state_dict(prefix="network.") | dict(network.named_buffers("network"))
    engine = torch_engine(network)
    return replace(
        engine,
        encode=_Session(graphs.encode, weights, device, int8, threads) if graphs.encode else None,
        decode=_Session(graphs.decode, weights, device, int8, threads),
        empty_cache=[tensor.to(device) for tensor in engine.empty_cache],
    )


class _Session:
    """One pass. It takes and returns torch tensors uncopied, so a cache stays on its device."""

    def __init__(
        self,
        template: onnx.ModelProto,
        weights: dict[str, Tensor],
        device: torch.device,
        int8: bool,
        threads: int,
    ) -> None:
        model = onnx.ModelProto()
        model.CopyFrom(template)
        if int8:
            weights = weights | quantize(model, weights)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.log_severity_level = _LOG_ERRORS_ONLY
        # An arena never shrinks, and each session would keep one as large as its largest batch.
        options.enable_cpu_mem_arena = False
        # A spinning thread would hold a core that torch needs between two steps.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        self._weights = _bind(model.graph, weights)
        options.add_external_initializers(list(self._weights), list(self._weights.values()))
        self._device = (device.type, device.index or 0)
        self._session = open_session(model, options, device)
        self._inputs = {given.name for given in self._session.get_inputs()}
        self._outputs = [output.name for output in self._session.get_outputs()]

    def __call__(self, *inputs: Tensor) -> Sequence[Tensor]:
        binding = self._session.io_binding()
        values = {f"input_{i}": OrtValue.from_dlpack(t.contiguous()) for i, t in enumerate(inputs)}
        for name in self._inputs:
            binding.bind_ortvalue_input(name, values[name])
        for name in self._outputs:
            binding.bind_output(name, *self._device)
        binding.synchronize_inputs()
        self._session.run_with_iobinding(binding)
        binding.synchronize_outputs()
        return [from_dlpack(output) for output in binding.get_outputs()]


def _bind(graph: onnx.GraphProto, weights: dict[str, Tensor]) -> dict[str, OrtValue]:
    """Turn the weight inputs into constants held outside the graph, whose size is limited."""
    for given in [given for given in graph.input if given.name in weights]:
        graph.input.remove(given)
    values = {}
    for name in sorted({name for node in graph.node for name in node.input} & weights.keys()):
        array = weights[name].contiguous().numpy()
        constant = graph.initializer.add(
            name=name,
            dims=array.shape,
            data_type=np_dtype_to_tensor_dtype(array.dtype),
            data_location=onnx.TensorProto.EXTERNAL,
        )
        constant.external_data.add(key="location", value="memory")
        values[name] = OrtValue.ortvalue_from_numpy(array)
    return values
