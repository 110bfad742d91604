"""Minimises the paper's row-weighted loss, within whatever memory there is."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from random import Random
from typing import Any

import torch
from torch import Tensor

from lasrepair.corrector.interface import Progress
from lasrepair.corrector.transformer.cross_attention import reordered_cross_attention
from lasrepair.corrector.transformer.devices import prefers_bfloat16
from lasrepair.corrector.transformer.dropout import use_sliced_dropout
from lasrepair.corrector.transformer.examples import Example
from lasrepair.corrector.transformer.memory import is_out_of_memory, return_freed_memory
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.corrector.transformer.passes import pad
from lasrepair.serving.errors import PreconditionError

_BATCHES_PER_POOL = 8
"""Examples are sorted by length within a pool: larger pools pad less, smaller ones mix better."""
# The usual settings for fine-tuning a transformer.
_WARM_UP_SHARE = 0.1
_ADAM_BETAS = (0.9, 0.98)
_LARGEST_GRADIENT_NORM = 1.0
_LORA_SCALE = 2
_LOSS_SMOOTHING = 0.1
"""The newest step's share in the loss that progress reports."""
_CPU_ACTIVATION_BYTES = 600_000_000
"""The budget of one backward pass. A host kills a process rather than fail an allocation."""
_BYTES_PER_UNIT = 75
"""Activations kept for each token, layer and hidden unit. Measured on SmolLM2-135M."""


def fine_tune(
    network: Any,
    epochs: Sequence[Sequence[Example]],
    options: TransformerOptions,
    random: Random,
    progress: Progress,
) -> None:
    """Train `network` in place. Uses torch's global generator, so run one at a time."""
    steps = [batch for epoch in epochs for batch in batches(epoch, options.batch_size, random)]
    if not steps:
        return
    torch.manual_seed(random.getrandbits(63))
    # One divisor for all steps, so that weights count between batches as well as within them.
    scale = len(steps) / sum(e.weight * len(e.target) for batch in steps for e in batch)
    with _trainable(network, options), reordered_cross_attention(network):
        parameters = [p for p in network.parameters() if p.requires_grad]
        optimizer = torch.optim.AdamW(parameters, weight_decay=0, betas=_ADAM_BETAS, fused=True)
        accumulator, mean_loss = _Accumulator(network, options.batch_size), 0.0
        for step, batch in enumerate(steps):
            loss = accumulator.backward(batch, scale)
            if not torch.nn.utils.clip_grad_norm_(parameters, _LARGEST_GRADIENT_NORM).isfinite():
                raise PreconditionError(
                    "training diverged; start the corrector with a lower --learning-rate"
                )
            optimizer.param_groups[0]["lr"] = options.learning_rate * _schedule(step, len(steps))
            optimizer.step()
            mean_loss += (loss - mean_loss) * (_LOSS_SMOOTHING if step else 1)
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
            size = min(self._piece_size, self._affordable(batch))
            try:
                starts = range(0, len(batch), size)
                return sum(self._piece(batch[i : i + size], scale) for i in starts)
            except (RuntimeError, MemoryError) as error:
                if not (is_out_of_memory(error) and self._use_less_memory(size)):
                    raise
            return_freed_memory(self._network.device)

    def _affordable(self, batch: Sequence[Example]) -> int:
        """The size of the fewest equal pieces that each fit the CPU's budget."""
        network, config = self._network, self._network.config
        if network.device.type != "cpu" or network.is_activation_checkpointing:
            return len(batch)
        units = (
            len(batch) * max(map(_length, batch)) * config.num_hidden_layers * config.hidden_size
        )
        pieces: int = math.ceil(units * _BYTES_PER_UNIT / _CPU_ACTIVATION_BYTES)
        return math.ceil(len(batch) / pieces)

    def _piece(self, piece: Sequence[Example], scale: float) -> float:
        with torch.autocast(self._network.device.type, torch.bfloat16, enabled=self._bfloat16):
            loss = weighted_loss(self._network, piece) * scale
        torch.autograd.backward(loss)
        return loss.item()

    def _use_less_memory(self, failed_size: int) -> bool:
        if failed_size > 1:
            self._piece_size = failed_size // 2
        elif not self._network.is_activation_checkpointing:
            _enable_checkpointing(self._network)
        else:
            return False
        return True


@contextlib.contextmanager
def _trainable(network: Any, options: TransformerOptions) -> Iterator[None]:
    """Set the network up to train. Adapters are merged afterwards, so all models have one form."""
    use_sliced_dropout(network)
    if network.device.type == "cpu":
        _use_sparse_lookups(network)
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


def _use_sparse_lookups(network: Any) -> None:
    """Let token lookups add their few rows to the output layer's gradient, where both share it.

    Otherwise each lookup fills a gradient as large as the vocabulary.
    """
    shared = network.get_output_embeddings().weight
    for module in network.modules():
        if isinstance(module, torch.nn.Embedding) and module.weight is shared:
            module.sparse = True


def _with_adapters(network: Any, rank: int) -> Any:
    from peft import LoraConfig, get_peft_model

    config = LoraConfig(r=rank, lora_alpha=_LORA_SCALE * rank, target_modules="all-linear")
    return get_peft_model(network, config)


def _enable_checkpointing(network: Any) -> None:
    network.activation_checkpointing_enable({"use_reentrant": False})


def batches(examples: Sequence[Example], size: int, random: Random) -> list[list[Example]]:
    """One epoch's batches in random order, each of examples of similar length."""
    shuffled, found = random.sample(examples, len(examples)), []
    for start in range(0, len(shuffled), size * _BATCHES_PER_POOL):
        pool = shuffled[start : start + size * _BATCHES_PER_POOL]
        pool.sort(key=_length)
        found += [pool[i : i + size] for i in range(0, len(pool), size)]
    random.shuffle(found)
    return found


def _length(example: Example) -> int:
    return len(example.prompt.tokens) + len(example.target)


def _schedule(step: int, steps: int) -> float:
    """The share of the peak learning rate at a step: a linear rise, then a linear fall."""
    rise = max(1, round(_WARM_UP_SHARE * steps))
    return min((step + 1) / rise, (steps - step) / (steps - rise + 1))
