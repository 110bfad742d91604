"""Makes models: by training, or by loading a stored one."""

import contextlib
import logging
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import safetensors.torch
import torch
import transformers as hf

from lasrepair.corrector.interface import Model, Progress, Training
from lasrepair.corrector.transformer.calibration import fit_calibration
from lasrepair.corrector.transformer.card import Card, ColumnCard
from lasrepair.corrector.transformer.column_facts import column_facts
from lasrepair.corrector.transformer.decoding import Answer
from lasrepair.corrector.transformer.devices import choose_device
from lasrepair.corrector.transformer.engines import Engines
from lasrepair.corrector.transformer.examples import Example, Sample
from lasrepair.corrector.transformer.fine_tuning import fine_tune
from lasrepair.corrector.transformer.memory import (
    is_out_of_memory,
    limit_kernel_caches,
    return_freed_memory,
)
from lasrepair.corrector.transformer.model import WEIGHTS_FILE, TransformerModel, serializer_for
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.corrector.transformer.pretrained import Pretrained
from lasrepair.serving.errors import DataLossError, InvalidInputError, LimitError, PreconditionError
from lasrepair.v1.table import Mask

_log = logging.getLogger(__name__)
_TRAINING = threading.Lock()
"""Dropout draws from torch's one generator, and one Train can fill a GPU."""
_POLL_SECONDS = 0.5
_FINE_TUNING_SHARE = 0.95
"""The share of a Train's progress that comes before calibration."""
_INT8_LEAST_CELLS = 30
"""Fewer held-out cells cannot show that 8 bits are safe."""
_INT8_TOLERANCE = 0.01
"""The share of held-out cells that 8-bit weights may get wrong and floats right."""


class Trainer:
    """One replica's device, engines and base models. It fails at once without the device."""

    def __init__(self, options: TransformerOptions) -> None:
        self._options = options
        self._device = choose_device(options.device)
        self._engines = Engines(options, self._device)
        self._bases: dict[str, Pretrained] = {}
        limit_kernel_caches()
        if options.threads:
            torch.set_num_threads(options.threads)
        hf.logging.disable_progress_bar()  # type: ignore[no-untyped-call]

    def train(self, training: Training, parent: Model | None, progress: Progress) -> Model:
        base = self._base(training.settings.base_model)
        assert parent is None or isinstance(parent, TransformerModel)
        if parent and parent.base.name != base.name:
            raise InvalidInputError(f"the parent model does not descend from {base.name!r}")
        card = self._card(training, base, parent)
        random = Random(f"{training.settings.seed} {card.generation}")
        sample = Sample(training, random)
        serializer = serializer_for(sample.snapshot, card, base)
        epochs = [sample.epoch(serializer, progress) for _ in range(training.settings.epochs)]
        with _turn_to_train(progress):
            self._engines.release()
            return_freed_memory(self._device)
            # Only the weights pass on, as through the store, so a cached parent trains on alike.
            network = base.network()
            if parent:
                network.load_state_dict(parent.network.state_dict())
            return_freed_memory(self._device)
            fine_tune(
                network.to(self._device),
                epochs,
                self._options,
                random,
                lambda done, loss=None: progress(_FINE_TUNING_SHARE * done, loss),
            )
            network.cpu()
            return_freed_memory(self._device)
        card = _with_lengths(card, [example for epoch in epochs for example in epoch])
        model = TransformerModel(card, base, network, self._engines.batcher)
        return self._calibrated(model, sample.held_out(serializer), progress)

    def load(self, folder: Path) -> Model:
        card = Card.read(folder)
        base = self._base(card.base_model, stored=True)
        if card.vocabulary_sha256 != base.fingerprint:
            raise PreconditionError(
                f"this corrector's {base.name!r} is not the one that the model was trained from; "
                "give it the same files, or train the model again"
            )
        network = base.network()
        try:
            safetensors.torch.load_model(network, folder / WEIGHTS_FILE)
            whole = all(weights.isfinite().all() for weights in network.parameters())
        except (OSError, RuntimeError, safetensors.SafetensorError):
            whole = False
        if not whole:
            raise DataLossError(
                f"the model's weights are damaged, or not those of {base.name!r}; train it again"
            )
        return TransformerModel(card, base, network, self._engines.batcher)

    def _base(self, requested: str, *, stored: bool = False) -> Pretrained:
        if requested in self._bases:
            return self._bases[requested]
        name, source = self._options.resolve(requested, stored=stored)
        return self._bases.get(name) or self._bases.setdefault(name, Pretrained(name, source))

    def _card(self, training: Training, base: Pretrained, parent: TransformerModel | None) -> Card:
        lengths = [column.longest_target for column in parent.card.columns] if parent else []
        if len(lengths) != len(training.contexts):
            lengths = [0] * len(training.contexts)
        return Card(
            base_model=base.name,
            vocabulary_sha256=base.fingerprint,
            generation=parent.card.generation + 1 if parent else 0,
            max_tokens=self._options.max_tokens,
            hide_dirty_value=training.settings.hide_dirty_value,
            tries_int8=self._engines.tries_int8(parent.card if parent else None),
            columns=tuple(
                ColumnCard(context=context, longest_target=length, **facts)
                for context, length, facts in zip(
                    training.contexts, lengths, column_facts(training), strict=True
                )
            ),
        )

    def _calibrated(
        self, model: TransformerModel, cells: Sequence[Example], progress: Progress
    ) -> TransformerModel:
        """Learn from held-out cells whether 8 bits will do, and how far to trust the model."""
        if not cells:
            return model
        answers, right = self._answer(model, cells, progress, int8=False)
        holds = False
        if self._engines.can_run_int8 and model.card.tries_int8 and len(cells) >= _INT8_LEAST_CELLS:
            _, still_right = self._answer(model, cells, progress, int8=True)
            spoiled = int((right & ~still_right).sum())
            holds = spoiled <= _INT8_TOLERANCE * len(cells)
            _log.info(
                "8 bits spoil %d of %d held-out cells, so the model runs in %s",
                *(spoiled, len(cells), "8 bits" if holds else "floats"),
            )
        slope, offsets = fit_calibration(
            np.array([answer.log_probability for answer in answers]),
            np.array([cell.column for cell in cells]),
            right,
            len(model.card.columns),
        )
        columns = tuple(
            column.model_copy(update={"confidence_offset": offset})
            for column, offset in zip(model.card.columns, offsets, strict=True)
        )
        changes = {"confidence_slope": slope, "columns": columns, "int8_holds": holds}
        return replace(model, card=model.card.model_copy(update=changes))

    def _answer(
        self, model: TransformerModel, cells: Sequence[Example], progress: Progress, *, int8: bool
    ) -> tuple[list[Answer], Mask]:
        """The model's answers for held-out cells, and which of them are right."""
        answers = self._engines.new_batcher(model.base, model.network, int8).ask(
            [model.question(cell.prompt, cell.column) for cell in cells],
            lambda done, loss=None: progress(_FINE_TUNING_SHARE),
        )
        return_freed_memory(self._device)
        values = [model.base.codec.decode(each.tokens) if each.ended else None for each in answers]
        return answers, np.array([v == cell.value for v, cell in zip(values, cells, strict=True)])


def _with_lengths(card: Card, examples: Sequence[Example]) -> Card:
    lengths = [column.longest_target for column in card.columns]
    for example in examples:
        lengths[example.column] = max(lengths[example.column], len(example.target))
    columns = tuple(
        column.model_copy(update={"longest_target": length})
        for column, length in zip(card.columns, lengths, strict=True)
    )
    return card.model_copy(update={"columns": columns})


@contextlib.contextmanager
def _turn_to_train(progress: Progress) -> Iterator[None]:
    while not _TRAINING.acquire(timeout=_POLL_SECONDS):
        progress(0)
    try:
        yield
    except (RuntimeError, MemoryError) as error:
        if not is_out_of_memory(error):
            raise
        raise LimitError(
            "training does not fit in the corrector's memory; start it with --lora-rank 16 "
            "or a lower --max-tokens, or choose a smaller base model"
        ) from None
    finally:
        _TRAINING.release()
