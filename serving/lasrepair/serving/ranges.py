"""The range of each numeric setting.

The coordinator checks the other services' settings too, so that a bad one is refused before the
table is uploaded, and even if the job would never reach that service.
"""

from google.protobuf.message import Message

from lasrepair.serving.errors import InvalidInputError

MAX_K = 100

_RANGES = {
    "epochs": (1, 1000),
    "hops": (1, 1000),
    "llm_budget": (5000, 10_000_000),
    "max_iterations": (1, 1000),
    "min_confidence": (0, 1),
    "sample_rows": (1, 100_000_000),
    "temperature": (0.001, 1000),
    "threshold": (0, 1),
    "tolerance": (0, 1),
    "top_k": (1, MAX_K),
}


def check_ranges(*settings: Message) -> None:
    """Raises `InvalidInputError` if a field that is set lies outside its range."""
    for message in settings:
        for field, value in message.ListFields():
            if field.name in _RANGES:
                check_range(field.name, value, *_RANGES[field.name])


def check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InvalidInputError(f"{name} is {value:,.10g}, but must be from {least:g} to {most:,}")
