"""Makes models: by training, or from a folder."""

import contextlib
import copy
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
from lasrepair.corrector.transformer.decoding import Answer
from lasrepair.corrector.transformer.devices import choose_device, is_out_of_memory
from lasrepair.corrector.transformer.engines import Engines
from lasrepair.corrector.transformer.examples import Example, Sample
from lasrepair.corrector.transformer.fine_tuning import fine_tune
from lasrepair.corrector.transformer.model import WEIGHTS_FILE, TransformerModel, serializer_for
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.corrector.transformer.pretrained import Pretrained
from lasrepair.corrector.transformer.writing import column_facts
from lasrepair.serving.errors import DataLossError, InvalidInputError, LimitError, PreconditionError

_TRAINING = threading.Lock()
"""Dropout draws from torch's one generator, and one Train can fill a GPU."""
_FINE_TUNING_SHARE = 0.95
_INT8_LEAST_CELLS = 30
_INT8_TOLERANCE = 0.01
"""The share of held-out cells that 8-bit weights may get wrong and floats right."""


class Workshop:
    def __init__(self, options: TransformerOptions) -> None:
        self._options = options
        self._device = choose_device(options.device)
        self._engines = Engines(options, self._device)
        self._bases: dict[str, Pretrained] = {}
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
            network = copy.deepcopy(parent.network) if parent else base.network()
            fine_tune(
                network.to(self._device),
                epochs,
                self._options,
                random,
                lambda done, loss=None: progress(_FINE_TUNING_SHARE * done, loss),
            )
            network.cpu()
            torch.cuda.empty_cache()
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
        questions, codec = [model.question(c.prompt, c.column) for c in cells], model.base.codec

        def attempt(int8: bool) -> tuple[list[Answer], np.ndarray]:
            batcher = self._engines.batcher(model, int8=int8)
            answers = batcher.ask(questions, lambda done, loss=None: progress(_FINE_TUNING_SHARE))
            values = [codec.decode(answer.tokens) if answer.ended else None for answer in answers]
            return answers, np.array([v == c.value for v, c in zip(values, cells, strict=True)])

        answers, right = attempt(int8=False)
        holds = False
        if self._engines.may_use_int8 and len(cells) >= _INT8_LEAST_CELLS:
            holds = bool((right & ~attempt(int8=True)[1]).mean() <= _INT8_TOLERANCE)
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
    while not _TRAINING.acquire(timeout=0.5):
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
