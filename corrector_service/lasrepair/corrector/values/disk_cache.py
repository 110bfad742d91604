"""Keeps what is compiled from other packages' data, which would take a second at every start.

The files hold nothing of any table. Without a folder to write to, each process compiles its own.
"""

import json
import os
import secrets
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save_file

_VERSION = 3
"""The version of the cached files. Raise it with any change to what is compiled."""

_DRAFT_NAME_BYTES = 8  # Random, so that two processes never write one draft.

Arrays = dict[str, np.ndarray]


def compiled(name: str, packages: tuple[str, ...], make: Callable[[], Arrays]) -> Arrays:
    """What `make` gives, for as long as the same `packages` stay installed."""
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        path = home / "lasrepair" / "values" / f"{name}-{_fingerprint(packages)}.safetensors"
    except (OSError, RuntimeError):  # A user with no home.
        return make()
    with suppress(OSError, SafetensorError):
        return load_file(path)
    arrays, draft = make(), path.with_suffix(f".{secrets.token_hex(_DRAFT_NAME_BYTES)}")
    with suppress(OSError, SafetensorError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            save_file(arrays, draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    return arrays


def compiled_json(name: str, packages: tuple[str, ...], make: Callable[[], object]) -> Any:
    def encoded() -> Arrays:
        return {"json": np.frombuffer(json.dumps(make()).encode(), np.uint8)}

    return json.loads(compiled(name, packages, encoded)["json"].tobytes())


def _fingerprint(packages: tuple[str, ...]) -> str:
    """A checksum of the packages' installed releases. `importlib.metadata` is slow to import."""
    specs = (find_spec(package) for package in packages)
    folders = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    releases = [sorted(p.name for p in f.parent.glob(f"*{f.name}-*-info")) for f in folders]
    return f"{crc32(repr((_VERSION, releases)).encode()):08x}"
