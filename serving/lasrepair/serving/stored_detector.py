"""The part of a saved model's detector that both the coordinator and the corrector read.

A detector is safetensors. Every format has the arrays `version` and `document`, and that JSON
document has the column names and the user's rules. The rest is the corrector's.
"""

from dataclasses import dataclass

import numpy as np
from pydantic import TypeAdapter
from safetensors import SafetensorError
from safetensors import numpy as safetensors

from lasrepair.serving.errors import DataLossError, PreconditionError
from lasrepair.serving.rules import Rules

VERSION = 2
DAMAGED = "the saved detector is damaged; fit or import the model again"


@dataclass(frozen=True)
class Heading:
    names: tuple[str, ...]
    rules: Rules


_JSON = TypeAdapter(Heading)


def pack(heading: Heading, arrays: dict[str, np.ndarray]) -> bytes:
    document = np.frombuffer(_JSON.dump_json(heading), np.uint8)
    return safetensors.save(arrays | {"version": np.array([VERSION]), "document": document})


def unpack(data: bytes) -> tuple[Heading, dict[str, np.ndarray]]:
    """The bytes may come from anywhere."""
    try:
        arrays = safetensors.load(data)
        if (version := int(arrays["version"][0])) > VERSION:
            raise PreconditionError(
                f"the detector is in format {version}, and this server reads up to {VERSION}; "
                "upgrade LasRepair"
            )
        heading = _JSON.validate_json(arrays["document"].tobytes())
    except (SafetensorError, ValueError, LookupError, TypeError, OverflowError):
        raise DataLossError(DAMAGED) from None
    rules = heading.rules
    named = {
        *rules.allowed,
        *rules.protected,
        *(j for key, b in rules.dependencies for j in (*key, b)),
    }
    keyed = all(key for key, _ in rules.dependencies)
    if not (heading.names and keyed and named <= set(range(len(heading.names)))):
        raise DataLossError(DAMAGED)
    return heading, arrays
