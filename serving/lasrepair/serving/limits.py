"""The largest input that a server takes."""

from dataclasses import dataclass

from lasrepair.serving.errors import LimitError


@dataclass(frozen=True)
class Limits:
    """Each has a flag of the same name."""

    max_rows: int = 20_000_000
    max_columns: int = 2_000
    max_cell_bytes: int = 1 << 20
    max_upload_bytes: int = 4 << 30
    max_model_bytes: int = 16 << 30

    def check(self, limit: str, amount: int, what: str) -> None:
        """`what` has a place for the limit, as in "the table has more than {} rows"."""
        if amount > (most := getattr(self, limit)):
            flag = f"--{limit.replace('_', '-')}"
            raise LimitError(f"{what.format(f'{most:,}')}, which is this server's {flag}")
