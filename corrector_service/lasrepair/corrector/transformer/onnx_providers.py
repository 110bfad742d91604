"""Opens an ONNX Runtime session on the device that was asked for, or fails."""

import contextlib
import sys
from functools import cache
from typing import Any

import onnx
import onnxruntime
import torch
from onnx.helper import make_graph, make_model_gen_version, make_node, make_opsetid

from lasrepair.corrector.transformer.memory import is_out_of_memory
from lasrepair.corrector.transformer.onnx_export import OPSET
from lasrepair.serving.errors import PreconditionError

_CPU, _CUDA = "CPUExecutionProvider", "CUDAExecutionProvider"


def open_session(model: onnx.ModelProto, options: Any, device: torch.device) -> Any:
    """A session on `device`. Left alone, ONNX Runtime moves to the CPU when CUDA does not load."""
    if device.type != "cuda":
        return onnxruntime.InferenceSession(model.SerializeToString(), options, [_CPU])
    if not has_cuda_provider():
        raise PreconditionError(
            "this ONNX Runtime has no CUDA provider; uninstall onnxruntime and install the "
            "transformer-gpu extra, or start the corrector with --engine torch"
        )
    _preload_cuda_libraries()
    providers = [(_CUDA, {"device_id": device.index or 0, "use_tf32": 0}), _CPU]
    try:
        session = onnxruntime.InferenceSession(
            model.SerializeToString(), options, providers, enable_fallback=False
        )
    except Exception as error:
        if is_out_of_memory(error):
            raise
        raise _not_loaded(str(error).strip().partition("\n")[0]) from error
    if _CUDA not in session.get_providers():
        raise _not_loaded("a CUDA or cuDNN library is missing, or has another major version")
    return session


def check_provider(device: torch.device) -> None:
    """Raise unless a session opens on `device`."""
    x, y = (onnx.helper.make_tensor_value_info(n, onnx.TensorProto.FLOAT, [1]) for n in "xy")
    graph = make_graph([make_node("Neg", ["x"], ["y"])], "probe", [x], [y])
    model = make_model_gen_version(graph, opset_imports=[make_opsetid("", OPSET)])
    open_session(model, onnxruntime.SessionOptions(), device)


def has_cuda_provider() -> bool:
    """Whether this build includes the provider, which says nothing of whether it loads."""
    return _CUDA in onnxruntime.get_available_providers()


@cache
def _preload_cuda_libraries() -> None:
    """pip puts them where the system's loader does not look."""
    with contextlib.redirect_stdout(sys.stderr):  # A server's stdout is for its address alone.
        onnxruntime.preload_dlls()


def _not_loaded(cause: str) -> PreconditionError:
    return PreconditionError(
        f"ONNX Runtime's CUDA provider did not load ({cause}); install "
        "'onnxruntime-gpu[cuda,cudnn]', or start the corrector with --engine torch"
    )
