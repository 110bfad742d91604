"""What the coordinator's operator chooses. Each field but the last has a flag of the same name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    database: str
    max_running_jobs: int = 2
    max_queued_jobs: int = 1000
    retention_days: float = 7
    lease_seconds: float = 30
    batches_in_flight: int = 8
    retry_seconds: float = 60
    call_timeout_seconds: float = 1200
    train_timeout_seconds: float = 6 * 3600
    max_queued_jobs_per_owner: int = 0
    max_stored_bytes_per_owner: int = 0
    private: bool = False
    """Local mode: a job belongs to the command that submitted it, and no other takes it over."""
