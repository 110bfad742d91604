"""A fine-tuned transformer: turns cells into questions, and answers into predictions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import safetensors.torch

from lasrepair.corrector.interface import Prediction, Progress
from lasrepair.corrector.isolation import isolated
from lasrepair.corrector.safeguard import safeguarded
from lasrepair.corrector.transformer.batching import Batcher
from lasrepair.corrector.transformer.calibration import confidence
from lasrepair.corrector.transformer.card import Card
from lasrepair.corrector.transformer.decoding import Answer, Question
from lasrepair.corrector.transformer.pretrained import Pretrained
from lasrepair.corrector.transformer.prompts import Prompt, Serializer, UnwritableError
from lasrepair.corrector.values.column import ColumnFormat
from lasrepair.serving.errors import InvalidInputError
from lasrepair.v1.snapshot import Snapshot

WEIGHTS_FILE = "weights.safetensors"
_SPARE_TOKENS = 16
"""How much longer than any that the model has seen a value may be."""
_NAMED_COLUMNS = 3
"""How many context columns a reason names before it counts the rest."""


@dataclass(frozen=True, eq=False)
class TransformerModel:
    card: Card
    base: Pretrained
    network: Any
    """The torch module, which is on the CPU and never changed."""
    batcher_for: Callable[[TransformerModel], Batcher]
    _formats: dict[int, ColumnFormat] = field(default_factory=dict)

    def generate(
        self,
        query: Snapshot,
        progress: Progress,
        *,
        top_k: int = 0,
        first_tokens: Sequence[str | None] | None = None,
    ) -> list[Prediction]:
        forced = [self._token(token) for token in first_tokens or [None] * len(query.pending)]
        found = self._predict(
            query, progress, lambda i, whole: replace(whole, top_k=top_k, first_token=forced[i])
        )
        cells = zip(query.pending.columns.tolist(), query.table.at(query.pending), strict=True)
        for i, (j, old) in enumerate(() if self.card.hide_dirty_value else cells):
            if forced[i] is None:
                found[i] = self._safeguarded(found[i], old, query.table.names[j], j)
        return found

    def top_k_logits(self, query: Snapshot, progress: Progress, k: int) -> list[Prediction]:
        return self._predict(query, progress, lambda _, whole: replace(whole, top_k=k, limit=1))

    def save(self, folder: Path) -> None:
        self.card.write(folder)
        safetensors.torch.save_model(self.network, str(folder / WEIGHTS_FILE))

    def question(self, prompt: Prompt, column: int) -> Question:
        longest = max(self.card.columns[column].longest_target, prompt.dirty_length)
        limit = min(longest + _SPARE_TOKENS, self.base.token_limit(self.card.max_tokens))
        return Question(prompt.tokens, limit)

    def _predict(
        self, query: Snapshot, progress: Progress, adjust: Callable[[int, Question], Question]
    ) -> list[Prediction]:
        if query.table.shape[1] != len(self.card.columns):
            raise InvalidInputError(
                f"the rows have {query.table.shape[1]} columns, "
                f"but the model was trained on {len(self.card.columns)}"
            )
        serializer = serializer_for(query, self.card, self.base)
        rows, columns = query.pending.rows.tolist(), query.pending.columns.tolist()
        unlearned = "the model saw no right value in this column; label a few"
        predictions = [Prediction(old, 0, unlearned) for old in query.table.at(query.pending)]
        prompts: dict[int, Prompt] = {}
        for i, unresolved in enumerate(predictions):
            try:
                if self.card.columns[columns[i]].longest_target:
                    dirty = None if self.card.hide_dirty_value else unresolved.value
                    prompts[i] = serializer.prompt(rows[i], columns[i], dirty)
            except UnwritableError as error:
                predictions[i] = replace(unresolved, reason=str(error))
        questions = [adjust(i, self.question(prompt, columns[i])) for i, prompt in prompts.items()]
        answers = self.batcher_for(self).ask(questions, progress) if questions else []
        for (i, prompt), answer in zip(prompts.items(), answers, strict=True):
            reason = self._evidence([query.table.names[j] for j in prompt.context])
            predictions[i] = self._read(answer, columns[i], predictions[i].value, reason)
        return predictions

    def _safeguarded(self, found: Prediction, old: str, name: str, j: int) -> Prediction:
        """Apply the rules for values. A key in the context counts as backing the new value."""
        card, failures = self.card.columns[j], dict[int, str]()
        with isolated(j, failures):
            if j not in self._formats:
                self._formats[j] = ColumnFormat.learn(name, card.sample, card.flagged)
            has_key = bool(card.context) if card.has_key is None else card.has_key
            return safeguarded(found, old, self._formats[j], backed=has_key and found.value != old)
        return Prediction(old, 0, f"this column was not repaired: {failures[j]}")

    def _read(self, answer: Answer, column: int, old: str, reason: str) -> Prediction:
        top = tuple(map(self.base.codec.spelling, answer.top_tokens)), tuple(answer.top_logits)
        if not answer.ended:
            return Prediction(old, 0, "the model did not finish a value", *top)
        value = self.base.codec.decode(answer.tokens)
        if value is None:
            return Prediction(old, 0, "the model wrote tokens that spell no whole text", *top)
        slope, offset = self.card.confidence_slope, self.card.columns[column].confidence_offset
        return Prediction(value, confidence(answer.log_probability, slope, offset), reason, *top)

    def _evidence(self, context: list[str]) -> str:
        if len(context) > _NAMED_COLUMNS + 1:
            context = [*context[:_NAMED_COLUMNS], f"{len(context) - _NAMED_COLUMNS} more columns"]
        sources = ["the old value"] * (not self.card.hide_dirty_value) + context
        *others, last = sources or ["the column's name alone"]
        return f"generated from {', '.join(others)}{' and ' * bool(others)}{last}"

    def _token(self, spelling: str | None) -> int | None:
        if spelling is None:
            return None
        if (token := self.base.codec.token(spelling)) is None:
            raise InvalidInputError(
                "a forced first token is not in the model's vocabulary; take it from TopKLogits"
            )
        return token


def serializer_for(snapshot: Snapshot, card: Card, base: Pretrained) -> Serializer:
    contexts = [column.context for column in card.columns]
    limit = base.token_limit(card.max_tokens)
    return Serializer(snapshot, contexts, base.codec, max_tokens=limit, causal=base.causal)
