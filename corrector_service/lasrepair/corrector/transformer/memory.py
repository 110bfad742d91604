"""Recognises a failed allocation, and gives freed memory back."""

import ctypes
import sys

import torch

_OUT_OF_MEMORY_PHRASES = (
    "out of memory",  # The CUDA runtime, outside torch's allocator; MPS
    "_STATUS_ALLOC_FAILED",  # cuBLAS, cuDNN
    "can't allocate memory",  # torch on a CPU
    "not enough memory",  # The same, on Windows
    "Failed to allocate memory",  # ONNX Runtime
    "bad_alloc",  # C++, which on Windows says "bad allocation"
    "bad allocation",
)


def is_out_of_memory(error: Exception) -> bool:
    """Whether an allocation failed. Most libraries say so only in the message."""
    typed = isinstance(error, torch.OutOfMemoryError | MemoryError)
    return typed or any(phrase in str(error) for phrase in _OUT_OF_MEMORY_PHRASES)


def return_freed_memory(device: torch.device) -> None:
    """Hand back what the allocators keep for reuse, on `device` and on the host."""
    if device.type == "cuda":
        torch.cuda.empty_cache()
    elif device.type == "mps":
        torch.mps.empty_cache()
    # glibc keeps freed blocks in their thread's arena, and each call runs on another thread.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
