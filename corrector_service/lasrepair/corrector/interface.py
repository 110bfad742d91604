"""What a corrector must do. The servicer and the model store know correctors by this alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Floats


@dataclass(frozen=True)
class TrainingSettings:
    base_model: str = ""
    epochs: int = 3
    sample_rows: int = 2000
    hide_dirty_value: bool = False
    all_columns: bool = False
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Training:
    snapshot: Snapshot
    contexts: tuple[tuple[int, ...], ...]
    """For each column, the columns that may inform it, the most influential first."""
    weights: Floats
    """(rows,), scaled to mean 1."""
    settings: TrainingSettings = TrainingSettings()


@dataclass(frozen=True, slots=True)
class Prediction:
    """With nothing to offer: the dirty value, confidence 0, the cause, and no tokens."""

    value: str
    confidence: float
    reason: str
    tokens: tuple[str, ...] = ()
    """The likeliest first tokens, best first."""
    logits: tuple[float, ...] = ()


class Progress(Protocol):
    def __call__(self, fraction_done: float, loss: float | None = None) -> None:
        """Report progress, from any thread. Raises once the caller has cancelled."""


class Model(Protocol):
    """Immutable, and safe to use from many threads."""

    def generate(
        self,
        query: Snapshot,
        progress: Progress,
        *,
        top_k: int = 0,
        first_tokens: Sequence[str | None] | None = None,
    ) -> list[Prediction]:
        """One prediction for each of `query.pending`, with up to `top_k` first tokens."""

    def top_k_logits(self, query: Snapshot, progress: Progress, k: int) -> list[Prediction]:
        """As `generate`, but only `tokens` and `logits` need be filled."""

    def save(self, folder: Path) -> None:
        """Write plain files, with a format version, into an empty folder."""


class Corrector(Protocol):
    def train(self, training: Training, parent: Model | None, progress: Progress) -> Model:
        """A new model, continued from `parent` if given. The parent stays as it is."""

    def load(self, folder: Path) -> Model:
        """Read what `Model.save` wrote. The folder may be removed afterwards."""
