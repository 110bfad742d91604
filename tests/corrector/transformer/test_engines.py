from dataclasses import replace

import pytest

pytest.importorskip("onnxruntime", reason="needs the transformer extra")

import torch

from benchmarks.local_models import KINDS
from lasrepair.corrector.transformer import decoding
from lasrepair.corrector.transformer.decoding import Question, decode
from lasrepair.corrector.transformer.onnx_engine import onnx_engine
from lasrepair.corrector.transformer.onnx_providers import has_cuda_provider
from lasrepair.corrector.transformer.passes import Engine, torch_engine

CPU = torch.device("cpu")
TEXTS = {"a longer prompt than the others": 9, "b": 3, "of middle length": 12, "short": 6}


def questions(codec):
    return [Question(codec.encode(text), limit, top_k=5) for text, limit in TEXTS.items()]


def retrained(base):
    """Other weights than those that were exported, large enough for the output to vary."""
    network = base.network()
    torch.manual_seed(1)
    for weights in network.parameters():
        weights.data += 0.3 * torch.randn_like(weights)
    return network


def assert_same(answers, expected, tolerance=1e-3):
    for answer, other in zip(answers, expected, strict=True):
        assert (answer.tokens, answer.top_tokens) == (other.tokens, other.top_tokens)
        assert answer.top_logits == pytest.approx(other.top_logits, abs=tolerance)
        assert answer.log_probability == pytest.approx(other.log_probability, abs=10 * tolerance)


@pytest.mark.parametrize("kind", KINDS)
def test_cached_decoding_agrees_with_a_plain_forward_pass(base, kind):
    model = base(kind, layers=2)
    network, asked = retrained(model), questions(model.codec)
    engine = torch_engine(network)
    for question, answer in zip(asked, decode(engine, model.codec, asked), strict=True):
        written = answer.blanks + answer.tokens + [model.codec.end] * answer.ended
        if model.causal:
            logits = network(torch.tensor([[*question.prompt, *written[:-1]]])).logits
        else:
            previous = torch.tensor([[engine.start_token, *written[:-1]]])
            logits = network(torch.tensor([question.prompt]), decoder_input_ids=previous).logits
        logits = logits[0, -len(written) :]
        assert logits.argmax(1).tolist() == written
        top = logits[len(answer.blanks)].topk(5).values.tolist()
        assert answer.top_logits == pytest.approx(top, abs=1e-3)
        total = logits.log_softmax(1).max(1).values.sum().item()
        assert answer.log_probability == pytest.approx(total, abs=1e-2)


@pytest.mark.parametrize("kind", KINDS)
def test_one_export_serves_other_weights_with_torchs_tokens_and_logits(base, kind):
    model = base(kind, layers=2)
    network, asked = retrained(model), questions(model.codec)
    engine = onnx_engine(model.graphs, network, CPU, int8=False, threads=1)
    expected = decode(torch_engine(network), model.codec, asked)
    assert_same(decode(engine, model.codec, asked), expected)
    assert_same([decode(engine, model.codec, [question])[0] for question in asked], expected)


@pytest.mark.parametrize("kind", ["t5", "bart", "llama", "gpt2"])
def test_int8_is_close_to_floats_and_does_not_depend_on_the_batch(base, kind):
    model = base(kind, layers=2)
    network, asked = model.network(), questions(model.codec)
    engine = onnx_engine(model.graphs, network, CPU, int8=True, threads=1)
    together = decode(engine, model.codec, asked)
    assert_same([decode(engine, model.codec, [q])[0] for q in asked], together, tolerance=1e-4)
    for rough, exact in zip(
        together, decode(torch_engine(network), model.codec, asked), strict=True
    ):
        assert rough.top_logits == pytest.approx(exact.top_logits, abs=0.1)
        assert rough.top_logits != pytest.approx(exact.top_logits, abs=1e-4)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("use_onnx", [False, True])
def test_cuda_agrees_with_the_cpu(base, kind, use_onnx):
    if use_onnx and not has_cuda_provider():
        pytest.skip("needs the transformer-gpu extra")
    model, cuda = base(kind, layers=2), torch.device("cuda")
    network, asked = retrained(model), questions(model.codec)
    expected = decode(torch_engine(network), model.codec, asked)
    if use_onnx:
        engine = onnx_engine(model.graphs, network, cuda, int8=False, threads=1)
    else:
        engine = torch_engine(network.to(cuda))
    assert_same(decode(engine, model.codec, asked), expected, tolerance=1e-2)


def scripted(codec, *steps):
    """An engine whose logits at each step are the given {spelling: logit}, and 0 elsewhere."""

    def step(ids, mask, cache):
        logits = torch.zeros(1, codec.size)
        for spelling, logit in steps[cache.shape[2]].items():
            logits[0, codec.token(spelling)] = logit
        return logits, torch.zeros(1, 1, cache.shape[2] + 1, 1)

    return Engine(lambda ids, mask: (), step, 0, [torch.zeros(1, 1, 0, 1)])


@pytest.mark.parametrize(("kind", "blanks"), [("t5", ["▁"]), ("bart", ["<s>", "Ġ"])])
def test_logits_and_forced_tokens_apply_at_the_first_position_with_content(base, kind, blanks):
    codec = base(kind).codec
    steps = *({blank: 30} for blank in blanks), {"4": 21, "7": 20}, {"2": 30}, {"</s>": 30}
    engine, question = scripted(codec, *steps), Question((5,), limit=9, top_k=2)
    (free,) = decode(engine, codec, [question])
    (forced,) = decode(engine, codec, [replace(question, first_token=codec.token("7"))])
    assert [codec.spelling(token) for token in free.top_tokens] == ["4", "7"]
    assert free.top_logits == forced.top_logits == [21, 20]
    assert (codec.decode(free.tokens), codec.decode(forced.tokens)) == ("42", "72")
    assert free.log_probability - forced.log_probability == pytest.approx(1)


def test_a_long_answer_hands_its_freed_caches_back_as_it_goes(base, monkeypatch):
    trims = []
    monkeypatch.setattr(decoding, "return_freed_memory", trims.append)
    monkeypatch.setattr(decoding, "_BYTES_BETWEEN_TRIMS", 500)
    codec = base("t5").codec
    engine = scripted(codec, *[{"4": 30}] * 40)
    decode(engine, codec, [Question((5,), limit=3)])
    assert trims == []
    decode(engine, codec, [Question((5,), limit=40)])
    assert len(trims) == 5  # The caches of 39 steps hold 3,120 bytes in all.
