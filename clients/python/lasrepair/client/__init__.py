"""The Python SDK: `repair` takes a DataFrame and gives it back repaired; `Client` does the rest.

The names in `__all__`, and those of the modules `aio` and `spark`, are the whole public API.
"""

from importlib import import_module
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from lasrepair.client.client import Client, evaluate, repair
    from lasrepair.client.jobs import Job
    from lasrepair.client.metrics import Scores
    from lasrepair.client.models import SavedModel
    from lasrepair.client.result import Result
    from lasrepair.client.settings import Settings
    from lasrepair.v1.channels import Credentials
else:
    # These load on first use: the command shares this package, and starts faster without pandas.
    _HOMES = {
        "Client": ".client",
        "Credentials": "lasrepair.v1.channels",
        "Job": ".jobs",
        "Result": ".result",
        "SavedModel": ".models",
        "Scores": ".metrics",
        "Settings": ".settings",
        "evaluate": ".client",
        "repair": ".client",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__():
        return __all__


__all__ = [
    "AccessError",
    "CancelledError",
    "Client",
    "Credentials",
    "InputError",
    "Job",
    "LasRepairError",
    "NotFoundError",
    "PreconditionError",
    "Result",
    "SavedModel",
    "Scores",
    "ServerError",
    "Settings",
    "UnavailableError",
    "evaluate",
    "repair",
]
