"""The names of `lasrepair.errors`, at the place where they were first released."""

from lasrepair.errors import (
    AccessError,
    CancelledError,
    InputError,
    LasRepairError,
    NotFoundError,
    PreconditionError,
    ServerError,
    UnavailableError,
)

__all__ = [
    "AccessError",
    "CancelledError",
    "InputError",
    "LasRepairError",
    "NotFoundError",
    "PreconditionError",
    "ServerError",
    "UnavailableError",
]
