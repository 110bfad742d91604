"""The transformer corrector's throughput beside a plain baseline, on a model of T5-small's shape.

    python -m benchmarks.transformer_speed DATA_FOLDER/hospital WORK_FOLDER inference|training

The baseline is eager float32 torch in batches of 8, with inputs and targets padded to 128 tokens.
It runs one forward pass for the logits, then `generate`. Both sides get the same prompts. The
weights are untrained, so each cell is made to write as many tokens as its clean value has.

Rates are by the CPU time of one thread, and the sides take turns, so other load falls on all alike.
"""

import argparse
import csv
import json
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import torch
import transformers as hf

from benchmarks.transformer_learning import SMOLLM2
from lasrepair.corrector.interface import Training, TrainingSettings
from lasrepair.corrector.transformer.batching import Batcher
from lasrepair.corrector.transformer.codec import Tokens
from lasrepair.corrector.transformer.decoding import Question, decode
from lasrepair.corrector.transformer.examples import Example, Sample
from lasrepair.corrector.transformer.fine_tuning import batches, fine_tune
from lasrepair.corrector.transformer.onnx_engine import onnx_engine
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.corrector.transformer.passes import torch_engine
from lasrepair.corrector.transformer.pretrained import Pretrained
from lasrepair.corrector.transformer.prompts import Serializer
from lasrepair.instructor.context_tree import context_tree
from lasrepair.instructor.statistical import statistical_influence
from lasrepair.v1.snapshot import Snapshot
from lasrepair.v1.table import Cells, Table

_BATCH, _PADDED, _TOP_K, _VOCABULARY = 8, 128, 5, 32128
_TRAINING_ROWS = 24
_CELLS_PER_TURN = 32
"""About as many as one Generate call brings."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pair", type=Path)
    parser.add_argument("work", type=Path, help="keeps the model")
    parser.add_argument("what", choices=("inference", "training"))
    parser.add_argument("--turns", type=int, default=4, help="how often each side runs")
    args = parser.parse_args()
    torch.set_num_threads(1)
    hf.logging.disable_progress_bar()
    base = Pretrained("t5-small-shape", str(_build_model(args.work)))
    dirty, clean = _read(args.pair / "dirty.csv"), _read(args.pair / "clean.csv")
    wrong = np.array(dirty.to_rows()) != np.array(clean.to_rows())
    snapshot = Snapshot(dirty, Cells.where(wrong))
    influence = statistical_influence(snapshot)
    trees = (context_tree(influence, j, threshold=0.6, hops=2) for j in range(len(influence)))
    contexts = tuple(tuple(branch.column for branch in tree) for tree in trees)
    serialize = partial(
        Serializer, contexts=contexts, codec=base.codec, max_tokens=_PADDED, causal=False
    )
    if args.what == "inference":
        cells, serializer = snapshot.pending[: args.turns * _CELLS_PER_TURN], serialize(snapshot)
        parts = zip(cells.rows, cells.columns, dirty.at(cells), clean.at(cells), strict=True)
        _inference(
            base,
            [(serializer.prompt(i, j, d).tokens, serializer.target(c)) for i, j, d, c in parts],
        )
    else:
        settings = TrainingSettings(sample_rows=_TRAINING_ROWS)
        sample = Sample(Training(snapshot, contexts, np.ones(len(wrong)), settings), Random(0))
        _training(base, sample.epoch(serialize(sample.snapshot), _ignore), args.turns)


def _inference(base: Pretrained, cells: Sequence[tuple[Tokens, Tokens]]) -> None:
    _describe(cells)
    network, cpu = base.network(), torch.device("cpu")
    print(f"export, once per architecture: {_seconds(lambda: base.graphs):.1f} s")
    questions = [Question(prompt, len(target), _TOP_K) for prompt, target in cells]
    onnx = partial(onnx_engine, base.graphs, network, cpu, threads=1)
    makers = {
        "torch": partial(torch_engine, network),
        "onnx": partial(onnx, int8=False),
        "onnx-int8": partial(onnx, int8=True),
    }
    batchers = {}
    for name, make in makers.items():
        start = time.process_time()
        batchers[name] = Batcher(partial(decode, make(), base.codec))
        print(f"{name} set-up, once per model: {time.process_time() - start:.1f} s")
        batchers[name].ask(questions[:1], _ignore)
    _plain_inference(network, cells[:1])
    seconds: dict[str, float] = defaultdict(float)
    for first in range(0, len(cells), _CELLS_PER_TURN):
        turn = slice(first, first + _CELLS_PER_TURN)
        seconds["baseline"] += _seconds(partial(_plain_inference, network, cells[turn]))
        for name, batcher in batchers.items():
            start = time.process_time()
            answers = batcher.ask(questions[turn], _ignore)
            seconds[name] += time.process_time() - start
            assert [len(answer.tokens) for answer in answers] == [len(t) for _, t in cells[turn]]
    _report({name: len(cells) / total for name, total in seconds.items()}, "cells")


@torch.inference_mode()
def _plain_inference(network: Any, cells: Sequence[tuple[Tokens, Tokens]]) -> None:
    for start in range(0, len(cells), _BATCH):
        batch = cells[start : start + _BATCH]
        inputs, length = _padded(batch), max(len(target) for _, target in batch)
        network(**inputs).logits[:, 0].topk(_TOP_K)
        del inputs["labels"]
        network.generate(**inputs, min_new_tokens=length, max_new_tokens=length)


def _training(base: Pretrained, examples: list[Example], turns: int) -> None:
    """The corrector takes an epoch's first steps, and the baseline one after each of them."""
    cells = [(example.prompt.tokens, example.target) for example in examples]
    _describe(cells)
    options, plain = TransformerOptions(), base.network().train()
    steps = batches(examples, options.batch_size, Random(0))[: 1 + turns]
    optimizer = torch.optim.AdamW(plain.parameters())
    clock = []

    def plain_step(fraction_done: float, loss: float | None = None) -> None:
        clock.append(time.process_time())
        plain(**_padded(cells[:_BATCH])).loss.backward()  # Padded, every batch costs the same.
        optimizer.step()
        optimizer.zero_grad()
        clock.append(time.process_time())

    fine_tune(base.network(), steps, options, Random(0), plain_step)
    seconds = np.diff(clock)[1:]  # Each side's first step sets its optimiser up, and is left out.
    ours, baseline = seconds[::2], seconds[1::2]
    rates = {
        "baseline": len(baseline) * _BATCH / baseline.sum(),
        "corrector": sum(map(len, steps[1:])) / ours.sum(),
    }
    _report(rates, "examples")


def _padded(batch: Sequence[tuple[Tokens, Tokens]]) -> dict[str, torch.Tensor]:
    def rows(sequences: list[Sequence[int]], fill: int) -> torch.Tensor:
        return torch.tensor([[*row, *[fill] * (_PADDED - len(row))] for row in sequences])

    return {
        "input_ids": rows([prompt for prompt, _ in batch], 0),
        "attention_mask": rows([[1] * len(prompt) for prompt, _ in batch], 0),
        "labels": rows([target for _, target in batch], -100),
    }


def _build_model(work: Path) -> Path:
    """The tokenizer is SmolLM2's, cut to T5's size: a real one, which never saw the table."""
    folder = work / "t5-small-shape"
    if not (folder / "model.safetensors").exists():
        whole = hf.AutoTokenizer.from_pretrained(SMOLLM2).backend_tokenizer
        bpe = json.loads(whole.to_str())["model"]
        vocab = {piece: i for piece, i in bpe["vocab"].items() if i < _VOCABULARY}
        merges = [(a, b) for a, b in bpe["merges"] if {a, b, a + b} <= vocab.keys()]
        hf.GPT2Tokenizer(vocab=vocab, merges=merges, eos_token="<|im_end|>").save_pretrained(folder)
        torch.manual_seed(0)
        config = hf.T5Config(decoder_start_token_id=0, eos_token_id=vocab["<|im_end|>"])
        hf.T5ForConditionalGeneration(config).save_pretrained(folder)
    return folder


def _read(path: Path) -> Table:
    with path.open(newline="", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    return Table.from_rows(header, rows)


def _describe(cells: Sequence[tuple[Tokens, Tokens]]) -> None:
    prompt, target = np.mean([(len(prompt), len(target)) for prompt, target in cells], axis=0)
    print(f"{len(cells)} cells; on average {prompt:.0f} tokens in and {target:.1f} out")


def _report(rates: dict[str, float], unit: str) -> None:
    for name, rate in rates.items():
        print(f"{name:<10} {rate:6.2f} {unit}/s  {rate / rates['baseline']:4.1f}x")


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _ignore(fraction_done: float, loss: float | None = None) -> None:
    pass


if __name__ == "__main__":
    main()
