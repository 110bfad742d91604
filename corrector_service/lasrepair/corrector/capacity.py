"""How much one replica takes on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Capacity:
    """Each has a flag of the same name."""

    max_trainings: int = 2
    max_generations: int = 8
    max_queued_calls: int = 64
    cache_models: int = 16
    cache_bytes: int = 2 << 30
