"""The method's parameters, with their defaults and ranges."""

from dataclasses import dataclass, fields

from lasrepair.serving.errors import InvalidInputError
from lasrepair.serving.ranges import check_ranges
from lasrepair.v1 import coordinator_pb2 as pb


@dataclass(frozen=True)
class Settings:
    """What the coordinator itself reads. Each other service has the defaults of its own part."""

    max_iterations: int = 10
    weighted: bool = True
    tolerance: float = 0.001
    top_k: int = 5
    temperature: float = 1.0
    from_accepted_token: bool = False
    min_confidence: float | None = None
    """Unless it is given, it depends on who flagged the cell: see `flags`."""

    @staticmethod
    def of(given: pb.Settings) -> "Settings":
        """Raises `InvalidInputError` on a value out of range."""
        if given.variant not in pb.Variant.values():
            raise InvalidInputError(f"variant {given.variant} is not base, plus or plusplus")
        check_ranges(given, given.instructor, given.corrector)
        own = {field.name for field in fields(Settings)}
        chosen = {field.name: value for field, value in given.ListFields() if field.name in own}
        if given.variant == pb.VARIANT_BASE:
            chosen["max_iterations"] = 1
        return Settings(weighted=given.variant != pb.VARIANT_PLUS, **chosen)


def min_confidence(given: pb.RepairRowsRequest) -> float | None:
    check_ranges(given)
    return given.min_confidence if given.HasField("min_confidence") else None
