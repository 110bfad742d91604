"""Which device to use, and what it can do."""

import logging
from typing import Any

import torch

from lasrepair.serving.errors import PreconditionError

_log = logging.getLogger(__name__)

_SMALLEST_BFLOAT16_MODEL = 10_000_000
"""On a CPU, a model with fewer parameters loses more to the conversions than it gains."""
_INT8_INSTRUCTIONS = ("avx2", "dot")
"""With one of these, integer products beat floats: measured for AVX2, assumed for Arm's."""


def choose_device(name: str) -> torch.device:
    """The device that `--device` names. Only `auto` may fall back to the CPU."""
    if name == "auto" and not torch.cuda.is_available():
        _log.warning(
            "the transformer corrector runs on the CPU, because %s; "
            "--device cpu says that this is meant",
            _why_no_cuda(),
        )
        return torch.device("cpu")
    device = torch.device("cuda" if name == "auto" else name)
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise _missing(name, _why_no_cuda())
    if device.type == "mps" and not torch.backends.mps.is_available():
        raise _missing(name, "it needs a Mac with Apple silicon, and torch built for it")
    return device


def prefers_bfloat16(network: Any) -> bool:
    """Whether the network's device has bfloat16 instructions that would pay."""
    if network.device.type == "cuda":
        return bool(torch.cuda.is_bf16_supported(including_emulation=False))
    large = network.num_parameters() >= _SMALLEST_BFLOAT16_MODEL
    return network.device.type == "cpu" and large and _processor_has("avx512_bf16")


def prefers_int8() -> bool:
    """Whether this processor multiplies 8-bit integers faster than floats."""
    return any(map(_processor_has, _INT8_INSTRUCTIONS))


def _processor_has(instructions: str) -> bool:
    return bool(torch.cpu.get_capabilities().get(instructions))


def _why_no_cuda() -> str:
    if not torch.backends.cuda.is_built():  # type: ignore[no-untyped-call]
        return "this torch was built without CUDA"
    if count := torch.cuda.device_count():
        return f"torch cannot use it among {count} CUDA devices (is the driver too old?)"
    return "torch finds no NVIDIA driver or no GPU"


def _missing(name: str, cause: str) -> PreconditionError:
    return PreconditionError(
        f"the device {name} is not available: {cause}; "
        "mend that, or start the corrector with --device cpu"
    )
