"""Minimises the paper's row-weighted loss, within whatever memory there is."""

import contextlib
from collections.abc import Iterator, Sequence
from random import Random
from typing import Any

import torch
from torch import Tensor

from lasrepair.corrector.interface import Progress
from lasrepair.corrector.transformer.devices import is_out_of_memory, prefers_bfloat16
from lasrepair.corrector.transformer.examples import Example
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.corrector.transformer.passes import pad
from lasrepair.serving.errors import PreconditionError

_BATCHES_PER_POOL = 8
"""Examples are sorted by length within a pool: larger pools pad less, smaller ones mix better."""
_WARM_UP_SHARE = 0.1


def fine_tune(
    network: Any,
    epochs: Sequence[Sequence[Example]],
    options: TransformerOptions,
    random: Random,
    progress: Progress,
) -> None:
    """Train `network` in place. Uses torch's global generator, so run one at a time."""
    steps = [batch for epoch in epochs for batch in _batches(epoch, options.batch_size, random)]
    if not steps:
        return
    torch.manual_seed(random.getrandbits(63))
    # One divisor for all steps, so that weights count between batches as well as within them.
    scale = len(steps) / sum(e.weight * len(e.target) for batch in steps for e in batch)
    with _trainable(network, options):
        parameters = [p for p in network.parameters() if p.requires_grad]
        optimizer = torch.optim.AdamW(parameters, weight_decay=0, betas=(0.9, 0.98), fused=True)
        accumulator, mean_loss = _Accumulator(network, options.batch_size), None
        for step, batch in enumerate(steps):
            loss = accumulator.backward(batch, scale)
            if not torch.nn.utils.clip_grad_norm_(parameters, 1.0).isfinite():
                raise PreconditionError(
                    "training diverged; start the corrector with a lower --learning-rate"
                )
            optimizer.param_groups[0]["lr"] = options.learning_rate * _schedule(step, len(steps))
            optimizer.step()
            mean_loss = loss if mean_loss is None else 0.9 * mean_loss + 0.1 * loss
            progress((step + 1) / len(steps), mean_loss)


def weighted_loss(network: Any, batch: Sequence[Example]) -> Tensor:
    """The sum over examples of weight * -log p(target | prompt)."""
    device = network.device
    prompts, targets = [e.prompt.tokens for e in batch], [e.target for e in batch]
    if network.config.is_encoder_decoder:
        ids, mask = pad(prompts, device)
        start = network.generation_config.decoder_start_token_id
        previous, scored = pad([(start, *target[:-1]) for target in targets], device)
        inputs = {"input_ids": ids, "attention_mask": mask, "decoder_input_ids": previous}
    else:
        # Padding follows the text, where causal attention cannot see it.
        ids, scored = pad([p + t[:-1] for p, t in zip(prompts, targets, strict=True)], device)
        for row, prompt in enumerate(prompts):
            scored[row, : len(prompt) - 1] = 0
        inputs = {"input_ids": ids}
    # The output layer is a large part of a small model, so it sees only the scored positions.
    head = network.get_output_embeddings()
    with head.register_forward_pre_hook(lambda _, given: (given[0][scored.bool()],)):
        logits = network(**inputs, use_cache=False).logits
    labels = torch.tensor([token for target in targets for token in target], device=device)
    weights = torch.tensor([e.weight for e in batch for _ in e.target], device=device)
    losses = torch.nn.functional.cross_entropy(logits.float(), labels, reduction="none")
    return (losses * weights).sum()


class _Accumulator:
    """Computes a batch's gradient in pieces, which halve whenever memory runs out."""

    def __init__(self, network: Any, piece_size: int) -> None:
        self._network, self._piece_size = network, piece_size
        self._bfloat16 = prefers_bfloat16(network)

    def backward(self, batch: Sequence[Example], scale: float) -> float:
        while True:
            self._network.zero_grad()
            try:
                starts = range(0, len(batch), self._piece_size)
                return sum(self._piece(batch[i : i + self._piece_size], scale) for i in starts)
            except (RuntimeError, MemoryError) as error:
                if not (is_out_of_memory(error) and self._use_less_memory(len(batch))):
                    raise
            torch.cuda.empty_cache()

    def _piece(self, piece: Sequence[Example], scale: float) -> float:
        with torch.autocast(self._network.device.type, torch.bfloat16, enabled=self._bfloat16):
            loss = weighted_loss(self._network, piece) * scale
        torch.autograd.backward(loss)
        return loss.item()

    def _use_less_memory(self, batch_size: int) -> bool:
        if (failed := min(self._piece_size, batch_size)) > 1:
            self._piece_size = failed // 2
        elif not self._network.is_activation_checkpointing:
            _enable_checkpointing(self._network)
        else:
            return False
        return True


@contextlib.contextmanager
def _trainable(network: Any, options: TransformerOptions) -> Iterator[None]:
    """Adapters are merged afterwards, so a model has one form however it was trained."""
    adapted = _with_adapters(network, options.lora_rank) if options.lora_rank else None
    if options.gradient_checkpointing:
        _enable_checkpointing(network)
    network.train()
    yield
    network.zero_grad()
    if network.is_activation_checkpointing:
        network.activation_checkpointing_disable()
    if adapted is not None:
        adapted.merge_and_unload().requires_grad_(True)
    network.eval()


def _with_adapters(network: Any, rank: int) -> Any:
    from peft import LoraConfig, get_peft_model

    config = LoraConfig(r=rank, lora_alpha=2 * rank, target_modules="all-linear")
    return get_peft_model(network, config)


def _enable_checkpointing(network: Any) -> None:
    network.activation_checkpointing_enable({"use_reentrant": False})


def _batches(examples: Sequence[Example], size: int, random: Random) -> list[list[Example]]:
    shuffled, batches = random.sample(examples, len(examples)), []
    for start in range(0, len(shuffled), size * _BATCHES_PER_POOL):
        pool = shuffled[start : start + size * _BATCHES_PER_POOL]
        pool.sort(key=lambda example: len(example.prompt.tokens) + len(example.target))
        batches += [pool[i : i + size] for i in range(0, len(pool), size)]
    random.shuffle(batches)
    return batches


def _schedule(step: int, steps: int) -> float:
    """A linear rise, then a linear fall."""
    rise = max(1, round(_WARM_UP_SHARE * steps))
    return min((step + 1) / rise, (steps - step) / (steps - rise + 1))
