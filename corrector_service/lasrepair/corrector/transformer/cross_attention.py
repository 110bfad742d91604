"""T5's attention over the prompt, reordered for values that are much shorter than their prompts.

For a head with queries Q, encoded prompt E and attention A:

    Q (E Wk')' = (Q Wk) E'        A (E Wv') = (A E) Wv'

The right sides project the value's few tokens, where the left sides project all of the prompt's.
"""

import contextlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import torch
from torch import Tensor
from transformers.models.t5.modeling_t5 import T5LayerCrossAttention


@contextlib.contextmanager
def reordered_cross_attention(network: torch.nn.Module) -> Iterator[None]:
    """Reorder the attention for passes with no cache. Other architectures and adapters stay."""
    layers = [
        module.EncDecAttention
        for module in network.modules()
        if isinstance(module, T5LayerCrossAttention)
        and type(module.EncDecAttention.k) is torch.nn.Linear
    ]
    for layer in layers:
        vars(layer)["forward"] = partial(_attend, layer)
    try:
        yield
    finally:
        for layer in layers:
            del vars(layer)["forward"]


def _attend(layer: Any, hidden: Tensor, **given: Any) -> Any:
    encoded, mask = given["key_value_states"], given["mask"]
    heads, head_size, tokens = layer.n_heads, layer.key_value_proj_dim, hidden.shape[1]
    # Multiplications for each head and hidden unit, in the reordered form and in the usual one.
    if tokens * (encoded.shape[1] + head_size) >= encoded.shape[1] * head_size:
        return type(layer).forward(layer, hidden, **given)
    to_keys, to_values = (each.weight.view(heads, head_size, -1) for each in (layer.k, layer.v))
    queries = layer.q(hidden).unflatten(2, (heads, head_size))
    queries = torch.einsum("bthd,hdm->bhtm", queries, to_keys)
    scores = torch.einsum("bhtm,bpm->bhtp", queries, encoded)
    attention = (scores if mask is None else scores + mask).softmax(dim=-1)
    attention = torch.nn.functional.dropout(attention, layer.dropout, layer.training)
    mixed = torch.einsum("bhtp,bpm->bhtm", attention, encoded)
    output = layer.o(torch.einsum("bhtm,hdm->bthd", mixed, to_values).flatten(2))
    return output, given.get("position_bias"), attention
