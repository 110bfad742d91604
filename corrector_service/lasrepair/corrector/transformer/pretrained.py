"""A base model that the operator allows: its tokenizer, its architecture and its first weights."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import torch
import transformers as hf

from lasrepair.corrector.transformer.codec import Codec
from lasrepair.corrector.transformer.decoding import MOST_BLANKS
from lasrepair.serving.errors import PreconditionError

if TYPE_CHECKING:
    from lasrepair.corrector.transformer.onnx_export import Graphs

_log = logging.getLogger(__name__)
_LONGEST_CAUSE = 160
_LOADING = threading.Lock()
"""While it loads, transformers changes torch's global defaults."""


class Pretrained:
    def __init__(self, name: str, source: str) -> None:
        self.name, self._source = name, source
        config = self._load(hf.AutoConfig.from_pretrained)
        tokenizer = self._load(hf.AutoTokenizer.from_pretrained, split_special_tokens=True)
        if tokenizer.eos_token_id is None or len(tokenizer) <= len(tokenizer.all_special_ids) + 1:
            raise PreconditionError(
                f"the base model {name!r} has no tokenizer with an end token; "
                "use an encoder-decoder or causal model, with its tokenizer's files"
            )
        self.codec = Codec(tokenizer)
        self.fingerprint = self.codec.fingerprint()
        self.causal = not config.is_encoder_decoder
        self._positions: int | None = getattr(config, "max_position_embeddings", None)

    def token_limit(self, wanted: int) -> int:
        """The longest prompt or value: `wanted`, unless the architecture has too few positions."""
        if self._positions is None:
            return wanted
        # A batch runs as long as its longest prompt, then its longest value and leading blanks.
        return min(wanted, self._positions // (2 if self.causal else 1) - MOST_BLANKS - 1)

    def network(self) -> Any:
        """A new copy of the network on the CPU, ready for inference."""
        family = hf.AutoModelForCausalLM if self.causal else hf.AutoModelForSeq2SeqLM
        # Eager attention is the kind that exports, and on a CPU it also trains faster.
        network = self._load(
            family.from_pretrained, dtype=torch.float32, attn_implementation="eager"
        )
        # The loader leaves weights mapped from their file, at alignments that change the rounding.
        for weights in network.parameters():
            weights.data = weights.data.clone()
        return network

    @cached_property
    def graphs(self) -> Graphs | None:
        """The ONNX graphs of all models that descend from this one, or None if export fails."""
        from lasrepair.corrector.transformer.onnx_export import export

        network = self.network()
        try:
            return export(network)
        except Exception:
            _log.warning("the base model %r does not export to ONNX", self.name, exc_info=True)
            return None

    def _load(self, loader: Callable[..., Any], **settings: Any) -> Any:
        try:
            with _LOADING:
                return loader(self._source, trust_remote_code=False, **settings)
        except Exception as error:
            cause = str(error).strip().partition("\n")[0][:_LONGEST_CAUSE]
            raise PreconditionError(
                f"the base model {self.name!r} did not load ({cause}); where the corrector runs, "
                "fetch it with `hf download NAME`, or put its config.json, weights and tokenizer "
                "in a folder and name that folder"
            ) from error
