"""A network's two passes as functions of plain tensors, which torch runs and ONNX can export.

A cache is flat: the keys, then the values, of each layer, each (batch, heads, tokens, head size).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from transformers import DynamicCache, EncoderDecoderCache
from transformers.cache_utils import DynamicLayer

Pass = Callable[..., Sequence[Tensor]]


@dataclass(frozen=True, eq=False)
class Engine:
    encode: Pass | None
    """The pass that `Encode` describes; None for a causal model."""
    decode: Pass
    """The pass that `Decode` describes."""
    start_token: int | None
    empty_cache: Sequence[Tensor]
    """A cache of no tokens for a batch of one, on the engine's device."""


class Encode(torch.nn.Module):
    """The encoder's pass: (ids, mask) -> the cache of the decoder's attention over the input."""

    def __init__(self, network: Any) -> None:
        super().__init__()
        self.network = network

    def forward(self, ids: Tensor, mask: Tensor) -> tuple[Tensor, ...]:
        hidden = self.network.get_encoder()(input_ids=ids, attention_mask=mask)[0]
        cache = EncoderDecoderCache(_cache(()), _cache(()))
        # One step fills the cache for any architecture. An exported graph drops the rest of it.
        self.network.get_decoder()(
            input_ids=ids[:, :1],
            encoder_hidden_states=hidden,
            encoder_attention_mask=mask,
            cache=cache,
            use_cache=True,
        )
        return _flat(cache.cross_attention_cache)


class Decode(torch.nn.Module):
    """One step: (new ids, mask, *own cache, *encoder's cache) -> (logits, *longer own cache).

    The mask covers the encoder's input or, for a causal model, the cache and the new ids.
    """

    def __init__(self, network: Any) -> None:
        super().__init__()
        self.network = network

    def forward(self, ids: Tensor, mask: Tensor, *cache: Tensor) -> tuple[Tensor, ...]:
        if self.network.config.is_encoder_decoder:
            own, cross = _cache(cache[: len(cache) // 2]), _cache(cache[len(cache) // 2 :])
            inputs = {
                "decoder_input_ids": ids,
                "encoder_outputs": (mask[:, :, None].float(),),  # Only its shape is read.
                "cache": EncoderDecoderCache(own, cross),
            }
        else:
            own = _cache(cache)
            positions = (mask.cumsum(1) - 1).clamp(min=0)[:, -ids.shape[1] :]
            inputs = {
                "input_ids": ids,
                "position_ids": positions,
                "cache": own,
                "logits_to_keep": 1,
            }
        logits = self.network(**inputs, attention_mask=mask, use_cache=True).logits
        return (logits[:, -1], *_flat(own))


@torch.no_grad()
def torch_engine(network: Any) -> Engine:
    encode = Encode(network).eval() if network.config.is_encoder_decoder else None
    decode = Decode(network).eval()
    ids, mask = pad([(0,)], network.device)
    cache = encode(ids, mask) if encode else decode(ids, mask)[1:]
    start = network.generation_config.decoder_start_token_id
    return Engine(encode, decode, start, [tensor[:, :, :0] for tensor in cache])


def pad(
    sequences: Sequence[Sequence[int]], device: torch.device, *, left: bool = False
) -> tuple[Tensor, Tensor]:
    """Ids and a mask of ones and zeros, both (sequences, longest)."""
    longest = max(map(len, sequences))
    ids = torch.zeros((len(sequences), longest), dtype=torch.long)
    mask = torch.zeros_like(ids)
    for row, tokens in enumerate(sequences):
        place = slice(longest - len(tokens), None) if left else slice(len(tokens))
        ids[row, place], mask[row, place] = torch.tensor(tokens), 1
    return ids.to(device), mask.to(device)


def _cache(tensors: Sequence[Tensor]) -> Any:
    cache = DynamicCache()
    for keys, values in zip(tensors[::2], tensors[1::2], strict=True):
        # The constructor would copy every tensor, at every step.
        layer = DynamicLayer()  # type: ignore[no-untyped-call]
        layer.lazy_initialization(keys, values)
        layer.keys, layer.values = keys, values
        cache.layers.append(layer)
    return cache


def _flat(cache: Any) -> tuple[Tensor, ...]:
    return tuple(tensor for layer in cache.layers for tensor in (layer.keys, layer.values))
