"""A detector as bytes: safetensors, with the dependencies' arrays and one JSON document."""

from dataclasses import dataclass

import numpy as np
from pydantic import ConfigDict, TypeAdapter
from safetensors import SafetensorError
from safetensors import numpy as safetensors

from lasrepair.coordinator.detection.dependency import Dependency
from lasrepair.coordinator.detection.detector import Detector
from lasrepair.coordinator.detection.discovery import Exemption
from lasrepair.coordinator.detection.habits import Habits
from lasrepair.coordinator.detection.profile import Profile
from lasrepair.coordinator.detection.rules import Rules
from lasrepair.serving.errors import DataLossError, PreconditionError

VERSION = 1
_ARRAYS = {  # in the order of `Dependency`'s fields
    "keys": np.int64,
    "expected": np.int32,
    "certainty": np.float32,
    "blank_certainty": np.float32,
    "agreeing": np.int32,
    "sizes": np.int32,
}


@dataclass(frozen=True)
class _Document:
    __pydantic_config__ = ConfigDict(allow_inf_nan=False)

    names: tuple[str, ...]
    rules: Rules
    profiles: list[Profile]
    habits: list[Habits]
    dependencies: list[tuple[tuple[int, ...], int, bool, Exemption | None]]


_JSON = TypeAdapter(_Document)


def dump(detector: Detector) -> bytes:
    heads = [(d.key, d.dependent, d.confirmed, d.exemption) for d in detector.dependencies]
    parts = detector.names, detector.rules, detector.profiles, detector.habits
    document = _JSON.dump_json(_Document(*parts, heads))
    arrays = {
        f"{number}.{name}": getattr(dependency, name)
        for number, dependency in enumerate(detector.dependencies)
        for name in _ARRAYS
    }
    header = {"version": np.array([VERSION]), "document": np.frombuffer(document, np.uint8)}
    return safetensors.save(arrays | header)


def load(data: bytes) -> Detector:
    """The bytes may come from anywhere, so all that is used as an index is checked."""
    try:
        arrays = safetensors.load(data)
        if (version := int(arrays["version"][0])) > VERSION:
            raise PreconditionError(
                f"the detector is in format {version}, and this server reads up to {VERSION}; "
                "upgrade LasRepair"
            )
        document = _JSON.validate_json(arrays["document"].tobytes())
        dependencies = [
            Dependency(*head, *(arrays[f"{k}.{name}"].astype(t) for name, t in _ARRAYS.items()))
            for k, head in enumerate(document.dependencies)
        ]
        parts = document.names, document.rules, document.profiles, document.habits
        detector = Detector(*parts, dependencies)
        if _is_consistent(detector):
            return detector
    except (SafetensorError, ValueError, LookupError, TypeError, OverflowError):
        pass
    raise DataLossError("the saved detector is damaged; fit or import the model again")


def _is_consistent(detector: Detector) -> bool:
    profiles, habits, dependencies = detector.profiles, detector.habits, detector.dependencies
    exemptions = [e for h in habits for e in (h.blank_with, h.spelt_with)]
    exemptions += [dependency.exemption for dependency in dependencies]
    columns = {e.column for e in exemptions if e} | set(detector.rules.allowed)
    columns.update(a for d in dependencies for a in (*d.key, d.dependent))
    return (
        0 < len(profiles) == len(detector.names) == len(habits)
        and columns <= set(range(len(profiles)))
        and all(len(p.vocabulary) == len(p.counts) for p in profiles)
        and all(0 < n < 2**62 for p in profiles for n in (*p.counts, *p.word_counts.values()))
        and all(
            d.key
            and {getattr(d, name).shape for name in _ARRAYS} == {(len(d.keys),)}
            and (d.expected < len(profiles[d.dependent].vocabulary)).all()
            and all(((c >= 0) & (c <= 1)).all() for c in (d.certainty, d.blank_certainty))
            for d in dependencies
        )
    )
