"""The `transformer` corrector's entry point, which imports torch only once it is used."""

from __future__ import annotations

from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from lasrepair.corrector.interface import Model, Progress, Training
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.serving.errors import PreconditionError

if TYPE_CHECKING:
    from lasrepair.corrector.transformer.trainer import Trainer


class TransformerCorrector:
    def __init__(self, options: TransformerOptions | None = None) -> None:
        self._options = options or TransformerOptions()

    def check_device(self) -> None:
        """Raise now if the operator named a GPU that cannot be used. Only then is torch needed."""
        if self._options.device not in ("auto", "cpu"):
            _ = self._trainer

    def train(self, training: Training, parent: Model | None, progress: Progress) -> Model:
        self._options.resolve(training.settings.base_model)
        return self._trainer.train(training, parent, progress)

    def load(self, folder: Path) -> Model:
        return self._trainer.load(folder)

    @cached_property
    def _trainer(self) -> Trainer:
        for package in ("torch", "transformers"):
            if find_spec(package) is None:
                raise PreconditionError(
                    f"the transformer corrector needs {package}; install LasRepair's extra "
                    "where the corrector runs: pip install '.[transformer]'"
                )
        from lasrepair.corrector.transformer.trainer import Trainer

        return Trainer(self._options)
