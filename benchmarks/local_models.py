"""Transformers that need no model hub: small, untrained and seeded."""

import string
from pathlib import Path
from typing import Any

import torch
import transformers as hf
from tokenizers.pre_tokenizers import ByteLevel

KINDS = ("t5", "byt5", "bart", "llama", "gpt2")


def build_model(
    folder: Path, kind: str = "t5", *, width: int = 64, layers: int = 2, dropout: float = 0.1
) -> Path:
    """Save a seeded, untrained model with its family's kind of tokenizer, and return `folder`.

    Its tokens are characters or bytes.
    """
    tokenizer = _tokenizer(kind)
    config = _config(kind, tokenizer, width, layers)
    config.update({name: dropout for name in ("dropout", "dropout_rate") if hasattr(config, name)})
    family = hf.AutoModelForSeq2SeqLM if config.is_encoder_decoder else hf.AutoModelForCausalLM
    torch.manual_seed(0)
    family.from_config(config).save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    return folder


def _tokenizer(kind: str) -> Any:
    if kind == "byt5":
        return hf.ByT5Tokenizer(extra_ids=0)
    if kind == "t5":
        # Like the real T5's, it lacks these symbols and most of Unicode.
        characters = sorted(set(string.printable) - set(string.whitespace + "<\\^`{}~"))
        pieces = ["<pad>", "</s>", "<unk>", "▁", *characters]
        return hf.T5Tokenizer(vocab=[(piece, -1.0) for piece in pieces], extra_ids=0)
    pieces = ["<s>", "<pad>", "</s>", "<unk>", "<mask>", *sorted(ByteLevel.alphabet())]
    vocab = {piece: i for i, piece in enumerate(pieces)}
    if kind == "bart":
        return hf.BartTokenizer(vocab=vocab, merges=[])
    return hf.GPT2Tokenizer(
        vocab=vocab, merges=[], bos_token="<s>", eos_token="</s>", unk_token="<unk>"
    )


def _config(kind: str, tokenizer: Any, width: int, layers: int) -> Any:
    heads = max(2, width // 64)
    shared = {"vocab_size": len(tokenizer), "eos_token_id": tokenizer.eos_token_id}
    if kind in ("t5", "byt5"):
        sizes = {"d_model": width, "d_kv": width // heads, "d_ff": 4 * width, "num_heads": heads}
        activation = "gated-gelu" if kind == "byt5" else "relu"
        return hf.T5Config(
            num_layers=layers,
            feed_forward_proj=activation,
            decoder_start_token_id=0,
            **sizes,
            **shared,
        )
    if kind == "bart":
        sizes = {"layers": layers, "attention_heads": heads, "ffn_dim": 4 * width}
        both = {f"{side}_{key}": n for side in ("encoder", "decoder") for key, n in sizes.items()}
        return hf.BartConfig(d_model=width, max_position_embeddings=256, **both, **shared)
    sizes = {"hidden_size": width, "num_hidden_layers": layers, "num_attention_heads": heads}
    if kind == "llama":
        return hf.LlamaConfig(intermediate_size=4 * width, num_key_value_heads=1, **sizes, **shared)
    return hf.GPT2Config(bos_token_id=0, n_positions=512, **sizes, **shared)
