import pytest

pytest.importorskip("transformers", reason="needs the transformer extra")

import torch

from lasrepair.corrector.transformer import fine_tuning
from lasrepair.corrector.transformer.cross_attention import reordered_cross_attention
from lasrepair.corrector.transformer.dropout import SlicedDropout
from lasrepair.corrector.transformer.examples import Example
from lasrepair.corrector.transformer.prompts import Prompt
from lasrepair.serving.errors import CancelledError, LimitError, PreconditionError
from tests.corrector.transformer.tables import TOWNS, quietly, towns, training, values

NEEDS_CUDA = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")


def flat(model):
    return torch.nn.utils.parameters_to_vector(model.network.parameters()).detach().clone()


@pytest.mark.parametrize("kind", ["t5", "bart", "llama"])
def test_the_loss_is_the_weighted_sum_of_the_librarys_own(base, kind):
    model, expected = base(kind), 0
    network = model.network()
    cases = [((5, 6, 7, 8), (9, 2), 0.25), ((10, 11), (12, 13, 14, 2), 3.0)]
    for prompt, target, weight in cases:
        ids = prompt + target if model.causal else prompt
        labels = (-100,) * len(prompt) + target if model.causal else target
        mean = network(torch.tensor([ids]), labels=torch.tensor([labels])).loss
        expected += weight * len(target) * mean.item()
    batch = [Example(0, Prompt(p, (), 0), "", target, weight) for p, target, weight in cases]
    assert fine_tuning.weighted_loss(network, batch).item() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", ["t5", "byt5"])
@pytest.mark.parametrize(("target", "reordered"), [((9, 2), True), (tuple(range(9, 40)), False)])
def test_reordered_cross_attention_gives_the_librarys_gradients(base, kind, target, reordered):
    network, projections = base(kind, layers=2).network(), []
    keys = network.decoder.block[1].layer[1].EncDecAttention.k
    keys.register_forward_hook(lambda *_: projections.append(1))
    batch = [Example(0, Prompt(tuple(range(5, end)), (), 0), "", target, 1.0) for end in (30, 12)]

    def gradients():
        return torch.autograd.grad(fine_tuning.weighted_loss(network, batch), network.parameters())

    with reordered_cross_attention(network):
        found = gradients()
    assert len(projections) == (0 if reordered else 1)
    torch.testing.assert_close(found, gradients(), rtol=1e-3, atol=1e-4)
    assert len(projections) == (1 if reordered else 2)


def test_sliced_dropout_drops_its_share_and_keeps_the_mean():
    torch.manual_seed(0)
    dropout, ones = SlicedDropout(0.1), torch.ones(20_001, 4)
    assert (dropout(ones) == 0).float().mean(0).tolist() == pytest.approx([0.1] * 4, abs=0.01)
    assert dropout(ones).mean().item() == pytest.approx(1, abs=0.01)
    assert torch.equal(dropout.eval()(ones), ones)


@pytest.mark.parametrize(("heavy", "expected"), [(0, "A"), (1, "B")])
def test_row_weights_decide_between_rows_that_disagree(corrector, heavy, expected):
    rows, weights = [["1", "A"], ["1", "B"], ["1", "!"]], [0.2, 0.2, 1]
    weights[heavy] = 1.8
    given = training(rows, weights, epochs=30, hide_dirty_value=True)
    assert values(corrector("llama").train(given, None, quietly), rows) == [expected]


def test_training_continues_from_the_parent_and_leaves_it_alone(corrector):
    trainer, given, losses = corrector(), training(towns(), epochs=3), []

    def train(parent):
        losses.append([])
        return trainer.train(given, parent, lambda done, loss=None: losses[-1].append(loss))

    parent = train(None)
    before = flat(parent)
    child = train(parent)
    fresh, continued = (next(filter(None, run)) for run in losses)
    assert continued < 0.7 * fresh
    assert torch.equal(flat(parent), before)
    assert not torch.equal(flat(child), before)


def test_the_seed_decides_the_model(corrector):
    first, again, other = (
        flat(corrector().train(training(towns(), seed=seed), None, quietly)) for seed in (1, 1, 2)
    )
    assert torch.equal(first, again)
    assert not torch.equal(first, other)


def test_checkpointing_gives_the_same_model(corrector):
    plain, checkpointed = (
        corrector(gradient_checkpointing=on).train(training(towns()), None, quietly)
        for on in (False, True)
    )
    assert torch.allclose(flat(plain), flat(checkpointed), atol=1e-5)


@pytest.mark.parametrize("checkpointing", [False, True])
def test_lora_changes_linear_layers_by_its_rank_and_nothing_else(corrector, base, checkpointing):
    trainer = corrector(lora_rank=2, gradient_checkpointing=checkpointing)
    model = trainer.train(training(towns(), epochs=1), None, quietly)
    old, new = base("t5").network().state_dict(), model.network.state_dict()
    assert new.keys() == old.keys()
    query = "encoder.block.0.layer.0.SelfAttention.q.weight"
    assert torch.linalg.matrix_rank(new[query] - old[query], atol=1e-5) == 2
    assert torch.equal(new["shared.weight"], old["shared.weight"])
    child = corrector().train(training(towns(), epochs=1), model, quietly)
    assert not torch.equal(child.network.state_dict()["shared.weight"], old["shared.weight"])


def limit_memory(monkeypatch, fits):
    real, sizes = fine_tuning.weighted_loss, []

    def loss(network, batch):
        sizes.append(len(batch))
        if not fits(network, batch):
            torch.empty(1 << 60, dtype=torch.uint8)
        return real(network, batch)

    monkeypatch.setattr(fine_tuning, "weighted_loss", loss)
    return sizes


def test_out_of_memory_halves_the_batch_and_accumulates_the_same_step(corrector, monkeypatch):
    given = training([*([str(i), f"v{i}"] for i in range(8)), ["9", "!"]], epochs=2)
    whole = corrector("llama").train(given, None, quietly)
    sizes = limit_memory(monkeypatch, lambda network, batch: len(batch) <= 3)
    pieces = corrector("llama").train(given, None, quietly)
    assert sizes == [8, 4, *[2] * 8]
    assert (flat(whole) - flat(pieces)).abs().mean() < 1e-5


def test_a_cpu_takes_a_large_batch_in_pieces_before_memory_runs_out(corrector, monkeypatch):
    given = training([*([str(i), f"v{i}"] for i in range(8)), ["9", "!"]], epochs=1)
    sizes = limit_memory(monkeypatch, lambda network, batch: True)
    whole = corrector("llama").train(given, None, quietly)
    monkeypatch.setattr(fine_tuning, "_CPU_ACTIVATION_BYTES", 1)
    pieces = corrector("llama").train(given, None, quietly)
    assert sizes == [8, *[1] * 8]
    assert (flat(whole) - flat(pieces)).abs().mean() < 1e-5


def test_the_last_resort_is_checkpointing_and_then_a_clear_error(corrector, monkeypatch):
    given = training(towns(copies=1), epochs=1)
    sizes = limit_memory(monkeypatch, lambda network, batch: network.is_activation_checkpointing)
    corrector().train(given, None, quietly)
    assert sizes == [3, 1, 1, 1, 1]
    limit_memory(monkeypatch, lambda network, batch: False)
    with pytest.raises(LimitError, match="--lora-rank"):
        corrector().train(given, None, quietly)


def test_cancelling_stops_training_within_a_step(corrector, monkeypatch):
    sizes = limit_memory(monkeypatch, lambda network, batch: True)

    def cancel_after_two(fraction_done, loss=None):
        if len(sizes) == 2:
            raise CancelledError

    with pytest.raises(CancelledError):
        corrector().train(training(towns(), epochs=50), None, cancel_after_two)
    assert len(sizes) == 2


def test_divergence_is_an_error_not_a_model(corrector):
    with pytest.raises(PreconditionError, match="lower --learning-rate"):
        corrector(learning_rate=1e30).train(training(towns()), None, quietly)


@pytest.mark.parametrize("device", ["cpu", pytest.param("cuda", marks=NEEDS_CUDA)])
def test_it_learns_in_bfloat16(corrector, monkeypatch, device):
    if device == "cpu":
        monkeypatch.setattr(fine_tuning, "prefers_bfloat16", lambda network: True)
    given = training(towns(), epochs=80, hide_dirty_value=True)
    model = corrector("llama", device=device).train(given, None, quietly)
    assert values(model, towns()) == list(TOWNS.values())
    assert flat(model).dtype == torch.float32
