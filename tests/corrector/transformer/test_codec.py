import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

pytest.importorskip("transformers", reason="needs the transformer extra")

import transformers as hf
from tokenizers.normalizers import Lowercase

from lasrepair.corrector.transformer.codec import Codec

AWKWARD = "Zoë {a}  東京\t"


@pytest.mark.parametrize("kind", ["t5", "byt5", "bart", "llama"])
@settings(derandomize=True, deadline=None, max_examples=60)
@given(text=st.text(max_size=12) | st.text("&#;41a \n", max_size=8))
@example(text=AWKWARD)
@example(text="a</s>b<pad><unk>")
@example(text="&#41; \ufffd \u2581 e\u0301")
def test_any_text_comes_back_whole(base, kind, text):
    codec = base(kind).codec
    tokens = codec.encode(text)
    assert codec.decode(tokens) == text
    assert codec.end not in tokens


def test_the_tokenizer_alone_would_lose_text(tiny):
    tokenizer = hf.AutoTokenizer.from_pretrained(tiny("t5"))
    assert tokenizer.decode(tokenizer.encode(AWKWARD), skip_special_tokens=True).strip() == "Zo a"


def test_an_uncased_tokenizer_keeps_capitals(tiny):
    tokenizer = hf.AutoTokenizer.from_pretrained(tiny("t5"))
    tokenizer.backend_tokenizer.normalizer = Lowercase()
    codec = Codec(tokenizer)
    assert codec.decode(codec.encode("McCoy")) == "McCoy"


def test_text_that_cannot_be_spelled_is_refused():
    pieces = ["<pad>", "</s>", "<unk>", "▁", "a"]
    codec = Codec(hf.T5Tokenizer(vocab=[(piece, -1.0) for piece in pieces], extra_ids=0))
    assert codec.decode(codec.encode("a a")) == "a a"
    assert codec.encode("aé") is None


@pytest.mark.parametrize("kind", ["t5", "byt5", "bart"])
def test_half_a_character_is_no_text(base, kind):
    codec = base(kind).codec
    assert codec.decode(codec.encode("a東")[:-1]) is None


def test_an_unknown_token_is_no_text(base):
    codec = base("t5").codec
    assert codec.decode([*codec.encode("a"), codec.token("<unk>")]) is None
