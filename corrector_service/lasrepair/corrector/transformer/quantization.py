"""Rewrites an ONNX graph's linear layers as products of 8-bit integers.

    x W' = (x H)(W H)' ~ step(x H) * integers(x H) integers(W H)' * step(W H)

Each token and each row of W has its own step. ONNX Runtime's dynamic quantisation has one for a
whole batch, which would let one request change another's result. H is a block-diagonal Hadamard
rotation: it spreads a token's few large activations over a block, so the step can be finer.
"""

import math
from typing import Any

import onnx
import torch
from onnx.helper import make_node, make_opsetid
from torch import Tensor

_BLOCK = 64
"""The rotation's width. Measured on T5-small, 64 leaves a fifth of the error, and 32 two fifths."""
_LARGEST_ACTIVATION = 127
_ACTIVATION_ZERO = 128
"""Activations are unsigned, as the x86 instructions want them."""
_LARGEST_WEIGHT = 63
"""Without VNNI, x86 adds two products in 16 bits. 2 * 255 * 63 fits, so no processor saturates."""
_SMALLEST_STEP = 1e-12
_CONTRIB = "com.microsoft"


def quantize(model: onnx.ModelProto, weights: dict[str, Tensor]) -> dict[str, Tensor]:
    """Rewrite `model` in place, and return the constants that its new nodes read."""
    graph, rewriter = model.graph, _Rewriter()
    transposed = {
        node.output[0]: node.input[0]
        for node in graph.node
        if node.op_type == "Transpose" and node.input[0] in weights
    }
    for node in graph.node:
        if node.op_type == "MatMul" and (name := transposed.get(node.input[1])):
            rewriter.linear(node.input[0], name, weights[name], node.output[0])
        else:
            rewriter.nodes.append(node)
    unread = transposed.keys() - {name for node in rewriter.nodes for name in node.input}
    del graph.node[:]
    graph.node.extend(node for node in rewriter.nodes if node.output[0] not in unread)
    model.opset_import.append(make_opsetid(_CONTRIB, 1))
    return rewriter.constants


class _Rewriter:
    """Collects the new graph's nodes and constants."""

    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: dict[str, Tensor] = {}
        self._quantized: dict[str, tuple[str, str]] = {}
        self._one = self._literal(value_float=1.0)
        unsigned = torch.tensor(_ACTIVATION_ZERO, dtype=torch.uint8).numpy()
        self._zero = self._literal(value=onnx.numpy_helper.from_array(unsigned))

    def linear(self, source: str, name: str, weight: Tensor, output: str) -> None:
        """Add nodes that compute `output` = `source` times the transpose of `weight`."""
        rotation = _hadamard(math.gcd(weight.shape[1], _BLOCK))
        if source not in self._quantized:  # Queries, keys and values have one source.
            self._quantized[source] = self._activations(source, rotation)
        integers, steps = self._quantized[source]
        names = f"{name}.int8", f"{name}.steps"
        self.constants.update(zip(names, _quantized_weight(weight, rotation), strict=True))
        inputs = integers, names[0], self._one, names[1], self._zero
        product = self._add("MatMulIntegerToFloat", *inputs, domain=_CONTRIB)
        self.nodes.append(make_node("Mul", [product, steps], [output]))

    def _activations(self, source: str, rotation: Tensor) -> tuple[str, str]:
        """The names of the rotated activations as integers, and of each token's step."""
        self.constants[matrix := f"hadamard.{len(rotation)}"] = rotation
        blocks = self._add("Reshape", source, self._literal(value_ints=[-1, len(rotation)]))
        product = self._add("MatMul", blocks, matrix)
        rotated = self._add("Reshape", product, self._add("Shape", source))
        largest = self._add("ReduceMax", self._add("Abs", rotated), self._literal(value_ints=[-1]))
        steps = self._add("Div", largest, self._literal(value_float=float(_LARGEST_ACTIVATION)))
        steps = self._add("Max", steps, self._literal(value_float=_SMALLEST_STEP))
        scaled = self._add("Div", rotated, steps)
        return self._add("QuantizeLinear", scaled, self._one, self._zero), steps

    def _literal(self, **value: Any) -> str:
        return self._add("Constant", **value)

    def _add(self, operator: str, *inputs: str, **attributes: Any) -> str:
        output = f"int8.{len(self.nodes)}"
        self.nodes.append(make_node(operator, inputs, [output], **attributes))
        return output


def _quantized_weight(weight: Tensor, rotation: Tensor) -> tuple[Tensor, Tensor]:
    """The rotated weight as integers, (inputs, outputs), and each output's step."""
    rotated = (weight.reshape(-1, len(rotation)) @ rotation).reshape(weight.shape)
    steps = (rotated.abs().amax(dim=1) / _LARGEST_WEIGHT).clamp(min=_SMALLEST_STEP)
    return rotated.div_(steps[:, None]).round_().to(torch.int8).T.contiguous(), steps


def _hadamard(size: int) -> Tensor:
    """The orthonormal Hadamard matrix of a size that is a power of two, by Sylvester's rule."""
    matrix = torch.ones(1, 1)
    while len(matrix) < size:
        matrix = torch.kron(torch.tensor([[1.0, 1.0], [1.0, -1.0]]), matrix)
    return matrix / math.sqrt(size)
