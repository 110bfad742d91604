"""Facts about the hardware."""

from typing import Any

import torch

from lasrepair.serving.errors import PreconditionError

_SMALLEST_BFLOAT16_MODEL = 10_000_000
"""Parameters. On a CPU, smaller models lose more to the conversions than they gain."""


def choose_device(name: str) -> torch.device:
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    device = torch.device(name)
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise PreconditionError(
            f"torch finds no device {name}; install a CUDA build of torch, "
            "or start the corrector with --device cpu"
        )
    return device


def prefers_bfloat16(network: Any) -> bool:
    """Whether the network's device has bfloat16 instructions that would pay."""
    if network.device.type == "cuda":
        return bool(torch.cuda.is_bf16_supported(including_emulation=False))
    large = network.num_parameters() >= _SMALLEST_BFLOAT16_MODEL
    return bool(large and torch.cpu._is_avx512_bf16_supported())


def is_out_of_memory(error: Exception) -> bool:
    # Torch on a CPU, and ONNX Runtime anywhere, say so only in the message.
    phrases = ("can't allocate memory", "Failed to allocate memory", "bad_alloc")
    typed = isinstance(error, torch.OutOfMemoryError | MemoryError)
    return typed or any(phrase in str(error) for phrase in phrases)
