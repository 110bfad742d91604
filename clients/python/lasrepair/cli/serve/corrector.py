"""`lasrepair serve corrector`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from lasrepair.cli.serve.options import count, from_flags, option
from lasrepair.cli.serve.wiring import Wiring
from lasrepair.corrector.capacity import Capacity
from lasrepair.corrector.transformer.options import ENGINES, FEWEST_TOKENS, TransformerOptions

if TYPE_CHECKING:
    from lasrepair.serving.server import Service

OPTIONS = [
    option(
        "--store",
        "The model store: a folder or an fsspec URL. Default: models in the data folder.",
        metavar="URL",
    ),
    option("--threads", "CPU threads for one call. Default: all cores.", type=click.IntRange(1)),
    count("--max-trainings", "Train, export and import calls at work at once.", Capacity),
    count("--max-generations", "Generate and TopKLogits calls at work at once.", Capacity),
    count("--max-queued-calls", "Calls of each kind that may wait their turn.", Capacity, 0),
    count("--cache-models", "The most models kept in memory.", Capacity, 0),
    count("--cache-bytes", "Their largest total size, as stored.", Capacity, 0),
    option(
        "--allow-model",
        "A base model that requests may name: a hub name, a folder or NAME=FOLDER. "
        "Repeat it for more; the first is the default.",
        multiple=True,
        default=TransformerOptions.allowed_models,
        metavar="MODEL",
    ),
    option(
        "--engine",
        "What runs a transformer's inference.",
        type=click.Choice(ENGINES),
        default=TransformerOptions.engine,
    ),
    option(
        "--device",
        "Where a transformer runs: auto, cpu, mps, cuda or cuda:N.",
        default=TransformerOptions.device,
    ),
    count("--batch-size", "Examples in one fine-tuning step.", TransformerOptions),
    option("--learning-rate", "For fine-tuning.", default=TransformerOptions.learning_rate),
    count("--lora-rank", "Above 0, fine-tune adapters of this rank alone.", TransformerOptions, 0),
    option("--gradient-checkpointing", "Fine-tune in less memory, more slowly.", is_flag=True),
    count(
        "--max-tokens",
        "A transformer's longest input and value.",
        TransformerOptions,
        FEWEST_TOKENS,
    ),
]


def service(flags: Mapping[str, Any], wiring: Wiring) -> Service:
    from lasrepair.corrector.registry import built_in
    from lasrepair.corrector.service import corrector_service

    # In local mode the user is the operator, and may name any model.
    allowed = {"allowed_models": flags["allow_model"], "any_model": wiring.private}
    options = from_flags(TransformerOptions, {**flags, **allowed})
    store = flags["store"] or str(wiring.data_dir / "models")
    correctors = built_in(flags["threads"], options, check_device=not wiring.private)
    return corrector_service(correctors, store, from_flags(Capacity, flags), wiring.limits)
