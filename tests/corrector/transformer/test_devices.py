import subprocess
import sys
from types import SimpleNamespace

import pytest

pytest.importorskip("onnxruntime", reason="needs the transformer extra")

import onnxruntime
import torch

from benchmarks.harness.processes import Servers, clean_environment
from lasrepair.corrector.transformer import devices, onnx_providers
from lasrepair.corrector.transformer.engines import Engines
from lasrepair.corrector.transformer.memory import is_out_of_memory
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.serving.errors import PreconditionError

CUDA, CPU = "CUDAExecutionProvider", "CPUExecutionProvider"


def test_a_server_told_to_use_cuda_does_not_start_without_it(tmp_path):
    with Servers(tmp_path) as servers:
        server = servers.start("corrector", "--device", "cuda", env={"CUDA_VISIBLE_DEVICES": ""})
        assert server.process.stdout.readline() == b""
        assert server.process.wait() == 1
        assert "Error: the device cuda is not available" in server.log()


def test_no_other_start_imports_torch(tmp_path):
    code = """
import collections, pathlib, sys
from lasrepair.cli.serve import corrector
from lasrepair.cli.serve.wiring import Wiring
from lasrepair.serving.limits import Limits

for device, local in ("auto", False), ("cpu", False), ("cuda", True):
    flags = collections.defaultdict(lambda: None, device=device)
    corrector.service(flags, Wiring(Limits(), pathlib.Path(sys.argv[1]), None, local))
print("torch" in sys.modules)
"""
    output = subprocess.check_output(
        [sys.executable, "-c", code, tmp_path], env=clean_environment()
    )
    assert output.strip() == b"False"


@pytest.mark.parametrize(("name", "warns"), [("auto", True), ("cpu", False)])
def test_auto_says_when_it_falls_back_to_the_cpu(monkeypatch, caplog, name, warns):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert devices.choose_device(name).type == "cpu"
    assert ("runs on the CPU, because" in caplog.text) is warns


def test_mps_is_taken_only_where_torch_has_it(monkeypatch):
    name = TransformerOptions(device="mps").device
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    assert devices.choose_device(name).type == "mps"
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    with pytest.raises(PreconditionError, match="Apple silicon"):
        devices.choose_device(name)


@pytest.mark.parametrize(
    ("has", "expected"), [({"avx2": True}, True), ({"dot": True}, True), ({"avx2": False}, False)]
)
def test_int8_is_preferred_by_the_processors_instructions(monkeypatch, has, expected):
    monkeypatch.setattr(torch.cpu, "get_capabilities", lambda: has)
    assert devices.prefers_int8() is expected


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("CUDA error: out of memory", True),
        ("CUDA error: CUBLAS_STATUS_ALLOC_FAILED when calling `cublasCreate(handle)`", True),
        ("MPS backend out of memory (MPS allocated: 9.00 GB)", True),
        ("CUDA error: an illegal memory access was encountered", False),
        ("CUDA error: CUBLAS_STATUS_EXECUTION_FAILED", False),
    ],
)
def test_out_of_memory_is_told_from_other_faults(message, expected):
    assert is_out_of_memory(RuntimeError(message)) is expected


@pytest.mark.parametrize(
    ("built", "loaded", "message"),
    [([CPU], [CPU], "has no CUDA provider"), ([CUDA, CPU], [CPU], "provider did not load")],
)
def test_onnx_on_cuda_fails_at_once_unless_the_provider_loads(monkeypatch, built, loaded, message):
    fake_runtime(monkeypatch, built, loaded)
    with pytest.raises(PreconditionError, match=message):
        Engines(TransformerOptions(engine="onnx"), torch.device("cuda"))


def test_cuda_libraries_are_preloaded_before_the_first_session(monkeypatch):
    calls = fake_runtime(monkeypatch, [CUDA, CPU], [CUDA, CPU])
    Engines(TransformerOptions(engine="onnx"), torch.device("cuda"))
    assert calls == ["preload", "session"]


def fake_runtime(monkeypatch, built, loaded):
    """Sessions really open, on the CPU, and claim to have the providers in `loaded`."""
    real, calls = onnxruntime.InferenceSession, []

    def session(model, options, providers, **more):
        calls.append("session")
        real(model, options, [CPU], **more)
        return SimpleNamespace(get_providers=lambda: loaded)

    onnx_providers._preload_cuda_libraries.cache_clear()
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: built)
    monkeypatch.setattr(onnxruntime, "preload_dlls", lambda: calls.append("preload"))
    monkeypatch.setattr(onnxruntime, "InferenceSession", session)
    return calls
