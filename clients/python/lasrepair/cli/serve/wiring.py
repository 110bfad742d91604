"""What a service's module in this package is given.

Each such module has `OPTIONS`, its own flags, and `service(flags, wiring) -> Service`. It imports
its service inside that function, so that `--help` and the other services do not pay for it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import grpc

    from lasrepair.serving.limits import Limits


@dataclass(frozen=True)
class Wiring:
    limits: Limits
    data_dir: Path
    """Where files go unless a flag says otherwise. It may not exist yet."""
    connect: Callable[[str], grpc.Channel]
    """For the coordinator: a channel to the "instructor" or the "corrector"."""
    private: bool = False
    """Local mode: one user, and `data_dir` is removed on exit."""
