"""What a corrector server's operator decides. Requests cannot change any of it."""

import math
import re
from dataclasses import dataclass

from lasrepair.serving.errors import InvalidInputError, NotAllowedError

PAPER_MODEL = "google-t5/t5-large"
ENGINES = ("auto", "torch", "onnx", "onnx-int8")
FEWEST_TOKENS, MOST_TOKENS = 16, 8192
_LONGEST_QUOTED_NAME = 200


@dataclass(frozen=True)
class TransformerOptions:
    allowed_models: tuple[str, ...] = (PAPER_MODEL,)
    """The base models: hub names, folders or NAME=FOLDER. The first is the default."""
    any_model: bool = False
    """Let Train name any model: for local mode, whose one user is the operator."""
    engine: str = "auto"
    """What runs inference: one of `ENGINES`."""
    device: str = "auto"
    """Where models train and run: auto, cpu, mps, cuda or cuda:N."""
    batch_size: int = 16
    """Examples in one optimiser step."""
    learning_rate: float = 3e-4
    lora_rank: int = 0
    """The rank of the adapters to train in place of all the weights; 0 for none."""
    gradient_checkpointing: bool = False
    max_tokens: int = 256
    """The longest input, and the longest value, in tokens."""
    threads: int = 0
    """CPU threads for one operation; 0 leaves it to the libraries."""

    def __post_init__(self) -> None:
        rules = {
            "the list of allowed models must not be empty": self.allowed_models,
            f"the engine must be one of {', '.join(ENGINES)}": self.engine in ENGINES,
            "the device must be auto, cpu, mps, cuda or cuda:N": re.fullmatch(
                r"auto|cpu|mps|cuda(:\d+)?", self.device
            ),
            "the batch size must be at least 1": self.batch_size >= 1,
            "the learning rate must be above 0": 0 < self.learning_rate < math.inf,
            "the LoRA rank must be at least 0": self.lora_rank >= 0,
            f"the token limit must be from {FEWEST_TOKENS} to {MOST_TOKENS}": (
                FEWEST_TOKENS <= self.max_tokens <= MOST_TOKENS
            ),
            "the number of threads must be at least 0": self.threads >= 0,
        }
        for rule, holds in rules.items():
            if not holds:
                raise InvalidInputError(rule)

    def resolve(self, requested: str, *, stored: bool = False) -> tuple[str, str]:
        """An allowed model's name and source.

        A name `stored` in a model may be a stranger's, so `any_model` does not extend to it.
        """
        names = []
        for entry in self.allowed_models:
            name, _, source = entry.partition("=")
            if requested in ("", entry, name):
                return name, source or name
            names.append(name)
        if self.any_model and not stored:
            return requested, requested
        shown = requested[:_LONGEST_QUOTED_NAME]
        raise NotAllowedError(
            f"this corrector does not allow the base model {shown!r}; choose from "
            f"{', '.join(names)}, or add it to the corrector's --allow-model (in local mode, "
            "to LASREPAIR_ALLOW_MODEL)"
        )
