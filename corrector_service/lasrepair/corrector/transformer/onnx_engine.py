"""Runs exported graphs on ONNX Runtime with one model's weights, as floats or as 8-bit integers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import onnx
import onnxruntime
import torch
from onnx.helper import make_node, make_opsetid, np_dtype_to_tensor_dtype
from onnxruntime import OrtValue
from torch import Tensor
from torch.utils.dlpack import from_dlpack

from lasrepair.corrector.transformer.onnx_export import Graphs
from lasrepair.corrector.transformer.passes import Engine, torch_engine
from lasrepair.serving.errors import PreconditionError

_BLOCK_SIZES = (256, 128, 64, 32)


def onnx_engine(
    graphs: Graphs, network: Any, device: torch.device, *, int8: bool, threads: int
) -> Engine:
    """`network` stays on the CPU; the sessions copy what they need."""
    if device.type == "cuda" and not has_cuda_provider():
        raise PreconditionError(
            "this ONNX Runtime has no CUDA provider; uninstall onnxruntime and install the "
            "transformer-gpu extra, or start the corrector with --engine torch"
        )
    weights = network.state_dict(prefix="network.") | dict(network.named_buffers("network"))
    engine = torch_engine(network)
    return replace(
        engine,
        encode=_Session(graphs.encode, weights, device, int8, threads) if graphs.encode else None,
        decode=_Session(graphs.decode, weights, device, int8, threads),
        empty_cache=[tensor.to(device) for tensor in engine.empty_cache],
    )


def has_cuda_provider() -> bool:
    return "CUDAExecutionProvider" in onnxruntime.get_available_providers()


class _Session:
    """Takes and returns torch tensors without copying, so a cache never leaves its device."""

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
            weights = weights | _quantize(model, weights)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.log_severity_level = 3
        # A spinning thread would hold a core that torch needs between two steps.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        self._weights = _bind(model.graph, weights)
        options.add_external_initializers(list(self._weights), list(self._weights.values()))
        self._device = (device.type, device.index or 0)
        cuda = ("CUDAExecutionProvider", {"device_id": device.index or 0, "use_tf32": 0})
        providers = [cuda] * (device.type == "cuda") + ["CPUExecutionProvider"]
        self._session = onnxruntime.InferenceSession(model.SerializeToString(), options, providers)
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


def _quantize(model: onnx.ModelProto, weights: dict[str, Tensor]) -> dict[str, Tensor]:
    """Make each linear layer an 8-bit product, and return the weights that those read.

    MatMulNBits scales each token's activations by themselves. The usual dynamic quantisation
    scales a whole batch at once, which would let one request change another's result.
    """
    model.opset_import.append(make_opsetid("com.microsoft", 1))
    nodes, quantized = model.graph.node, {}
    transposes = {
        node.output[0]: node
        for node in nodes
        if node.op_type == "Transpose" and node.input[0] in weights
    }
    for node in nodes:
        if node.op_type != "MatMul" or node.input[1] not in transposes:
            continue
        name = transposes[node.input[1]].input[0]
        rows, width = weights[name].shape
        if block := next((size for size in _BLOCK_SIZES if width % size == 0), 0):
            blocks = weights[name].reshape(rows, -1, block)
            scales = blocks.abs().amax(dim=2, keepdim=True).clamp(min=1e-12) / 127
            quantized[f"{name}.int8"] = (blocks / scales).add_(128).round_().to(torch.uint8)
            quantized[f"{name}.scales"] = scales[:, :, 0]
            inputs = [node.input[0], f"{name}.int8", f"{name}.scales"]
            sizes: dict[str, Any] = {"K": width, "N": rows, "bits": 8, "block_size": block}
            node.CopyFrom(
                make_node(
                    "MatMulNBits",
                    inputs,
                    node.output,
                    domain="com.microsoft",
                    accuracy_level=4,
                    **sizes,
                )
            )
    read = {name for node in nodes for name in node.input}
    for name in transposes.keys() - read:
        nodes.remove(transposes[name])
    return quantized
