"""Greedy decoding, which yields a value, its probability and its first-token logits in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import torch
from torch import Tensor

from lasrepair.corrector.transformer.codec import Codec, Tokens
from lasrepair.corrector.transformer.memory import return_freed_memory
from lasrepair.corrector.transformer.passes import Engine, pad

MOST_BLANKS = 3
"""How many start tokens and bare spaces may come before a value."""
_WORTH_SHRINKING = 0.8
"""Dropping finished rows copies the cache, so it waits until only this share still runs."""
_BYTES_BETWEEN_TRIMS = 1_000_000_000
"""Each step's cache outgrows the blocks that the last one freed, so they pile up on a host."""


@dataclass(frozen=True)
class Question:
    prompt: Tokens
    limit: int
    """The most tokens to write from the first that carries content, the end token included."""
    top_k: int = 0
    first_token: int | None = None


@dataclass
class Answer:
    tokens: list[int] = field(default_factory=list)
    """The tokens from the first that carries content, without the end token."""
    blanks: list[int] = field(default_factory=list)
    """The start tokens and bare spaces that came before them."""
    ended: bool = False
    log_probability: float = 0
    top_tokens: list[int] = field(default_factory=list)
    top_logits: list[float] = field(default_factory=list)


@torch.inference_mode()
def decode(engine: Engine, codec: Codec, questions: Sequence[Question]) -> list[Answer]:
    """Answer a batch. No answer depends on the others in it, rounding apart."""
    device, causal = engine.empty_cache[0].device, engine.encode is None
    ids, mask = pad([question.prompt for question in questions], device, left=causal)
    own: Sequence[Tensor] = [t.expand(len(questions), -1, -1, -1) for t in engine.empty_cache]
    cross: Sequence[Tensor] = ()
    if engine.encode is not None:
        cross = engine.encode(ids, mask)
        ids = ids.new_full((len(questions), 1), engine.start_token or 0)
    answers = [Answer() for _ in questions]
    rows = list(zip(questions, answers, strict=True))
    outgrown = 0
    while True:
        logits, *own = engine.decode(ids, mask, *own, *cross)
        ids = ids.new_tensor(_extend(rows, logits[:, : codec.size], codec))[:, None]
        running = [i for i, row in enumerate(rows) if not _finished(*row)]
        if not running:
            return answers
        outgrown += sum(tensor.nbytes for tensor in own)
        if device.type == "cpu" and outgrown > _BYTES_BETWEEN_TRIMS:
            return_freed_memory(device)
            outgrown = 0
        if causal:
            mask = torch.cat([mask, torch.ones_like(ids)], dim=1)
        if len(running) <= _WORTH_SHRINKING * len(rows):
            rows, kept = [rows[i] for i in running], ids.new_tensor(running)
            ids, mask = ids[kept], mask[kept]
            own, cross = ([t.index_select(0, kept) for t in cache] for cache in (own, cross))


def _extend(rows: Sequence[tuple[Question, Answer]], logits: Tensor, codec: Codec) -> list[int]:
    """Add a token to each unfinished answer, and return the tokens."""
    totals = logits.logsumexp(dim=1).tolist()
    best_logits, chosen = (part.tolist() for part in logits.max(dim=1))
    for i, (question, answer) in enumerate(rows):
        if _finished(question, answer):
            continue
        written = answer.tokens
        if not written and codec.is_blank(chosen[i]) and len(answer.blanks) < MOST_BLANKS:
            written = answer.blanks
        elif not written:
            top = logits[i].topk(min(question.top_k, codec.size))
            answer.top_tokens, answer.top_logits = top.indices.tolist(), top.values.tolist()
            if question.first_token is not None:
                chosen[i], best_logits[i] = question.first_token, logits[i, question.first_token]
        answer.log_probability += float(best_logits[i]) - totals[i]
        answer.ended = chosen[i] == codec.end
        if not answer.ended:
            written.append(chosen[i])
    return list(chosen)


def _finished(question: Question, answer: Answer) -> bool:
    return answer.ended or len(answer.tokens) >= question.limit
