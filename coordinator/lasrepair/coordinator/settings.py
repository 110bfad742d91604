"""The method's parameters, with their defaults and ranges."""

from dataclasses import dataclass
from typing import TypeVar

from google.protobuf.message import Message

from lasrepair.serving.errors import InvalidInputError
from lasrepair.v1 import coordinator_pb2 as pb

Number = TypeVar("Number", int, float)


@dataclass(frozen=True)
class Settings:
    """What the coordinator itself reads. Each other service has the defaults of its own part."""

    max_iterations: int = 10
    weighted: bool = True
    tolerance: float = 0.001
    top_k: int = 5
    temperature: float = 1.0
    from_accepted_token: bool = False
    min_confidence: float = 0.5

    @staticmethod
    def of(given: pb.Settings) -> "Settings":
        """Raises `InvalidInputError` on a value out of range."""
        if given.variant not in pb.Variant.values():
            raise InvalidInputError(f"variant {given.variant} is not base, plus or plusplus")
        default = Settings()
        iterations = _within(given, "max_iterations", default.max_iterations, 1, 1000)
        return Settings(
            max_iterations=1 if given.variant == pb.VARIANT_BASE else iterations,
            weighted=given.variant != pb.VARIANT_PLUS,
            tolerance=_within(given, "tolerance", default.tolerance, 0, 1),
            top_k=_within(given, "top_k", default.top_k, 1, 100),
            temperature=_within(given, "temperature", default.temperature, 0.001, 1000),
            from_accepted_token=given.from_accepted_token,
            min_confidence=min_confidence(given),
        )


def min_confidence(given: pb.Settings | pb.RepairRowsRequest) -> float:
    return _within(given, "min_confidence", Settings.min_confidence, 0, 1)


def _within(given: Message, name: str, default: Number, least: Number, most: Number) -> Number:
    value: Number = getattr(given, name) if given.HasField(name) else default
    if not least <= value <= most:
        raise InvalidInputError(f"{name} is {value:g}, but must be from {least:g} to {most:g}")
    return value
