"""Recognises a failed allocation, and keeps the libraries from hoarding memory."""

import ctypes
import os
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
_KERNEL_CACHE_VARIABLES = ("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY")
_CACHED_KERNELS = 64
"""One step needs about 20. The default of 1,024 was measured to hold 0.8 GB more."""


def is_out_of_memory(error: Exception) -> bool:
    """Whether an allocation failed. Most libraries say so only in the message."""
    typed = isinstance(error, torch.OutOfMemoryError | MemoryError)
    return typed or any(phrase in str(error) for phrase in _OUT_OF_MEMORY_PHRASES)


def limit_kernel_caches() -> None:
    """oneDNN keeps a bfloat16 kernel for each shape, and nearly every batch has new shapes.

    It and torch's wrapper of it read these variables at their first use.
    """
    for variable in _KERNEL_CACHE_VARIABLES:
        os.environ.setdefault(variable, str(_CACHED_KERNELS))


def return_freed_memory(device: torch.device) -> None:
    """Hand back what the allocators keep for reuse, on `device` and on the host."""
    if device.type == "cuda":
        torch.cuda.empty_cache()
    elif device.type == "mps":
        torch.mps.empty_cache()
    # glibc keeps freed blocks in their thread's arena, and each call runs on another thread.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
