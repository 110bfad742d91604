"""The paper's Serialize: a cell's context and dirty value as one sequence of tokens.

    ; county? jeffxrson; zip: 35233; city? birmingxam; city:

A colon states a fact and a question mark a suspect value. The most influential column stands
last, next to the target.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from lasrepair.corrector.transformer.codec import Codec, Tokens
from lasrepair.v1.snapshot import Snapshot

_SURE_REPAIR = 0.5
"""A repair with this confidence is stated as a fact."""
_NAME_CHARACTERS = 200
_NAME_TOKENS = 24
_NAME_SHARE = 0.25
"""A column's name is cut to those lengths, and to this share of a prompt."""
_CHARACTERS_PER_TOKEN = 32
"""A bound that spares the tokenizer from cells that cannot fit."""


class UnwritableError(Exception):
    """A value cannot pass through the model whole. The message is the cell's reason."""


@dataclass(frozen=True)
class Prompt:
    tokens: Tokens
    context: tuple[int, ...]
    """The context columns that fitted, the most influential first."""
    dirty_length: int


class Serializer:
    """Builds prompts and targets for the cells of one snapshot."""

    def __init__(
        self,
        snapshot: Snapshot,
        contexts: Sequence[Sequence[int]],
        codec: Codec,
        *,
        max_tokens: int,
        causal: bool,
    ) -> None:
        self._contexts, self._codec, self._max_tokens = contexts, codec, max_tokens
        self._encode = cache(codec.encode)
        self._closing = () if causal else codec.closing
        self._target_opening = () if causal else codec.opening
        repairs, labels = snapshot.repairs, snapshot.labels
        made = repairs.confidences > 0
        repaired = snapshot.table.with_values(repairs.cells[made], repairs.values[made])
        self._table = repaired.with_values(labels.cells, labels.values)
        sure = repairs.cells[repairs.confidences >= _SURE_REPAIR]
        self._suspect = snapshot.pending_mask & ~sure.mask(self._table.shape)
        self._facts = [self._heading(name, ":") for name in self._table.names]
        self._doubts = [self._heading(name, "?") for name in self._table.names]

    def prompt(self, row: int, column: int, dirty: str | None) -> Prompt:
        """The prompt for one cell. With `dirty` None, it leaves the cell's own value out."""
        value = () if dirty is None else self._value(dirty)
        tail = (() if dirty is None else self._doubts[column] + value) + self._facts[column]
        room = self._max_tokens - len(self._codec.opening + tail + self._closing)
        if room < 0:
            raise self._too_long()
        head: Tokens = ()
        used = []
        for other in self._contexts[column]:
            source = self._table.columns[other]
            headings = self._doubts if self._suspect[row, other] else self._facts
            try:
                field = headings[other] + self._value(source.values[source.codes[row]])
            except UnwritableError:
                continue
            if len(field) > room:
                continue  # It fits in no prompt, so leaving it out costs the others nothing.
            if len(head) + len(field) > room:
                break
            head = field + head
            used.append(other)
        return Prompt(self._codec.opening + head + tail + self._closing, tuple(used), len(value))

    def target(self, value: str) -> Tokens:
        tokens = (*self._target_opening, *self._value(value), self._codec.end)
        if len(tokens) > self._max_tokens:
            raise self._too_long()
        return tokens

    def _heading(self, name: str, mark: str) -> Tokens:
        name = name[:_NAME_CHARACTERS]
        words = self._encode(name) or self._codec.encode_loosely(name)
        words = words[: min(_NAME_TOKENS, int(_NAME_SHARE * self._max_tokens))]
        return self._codec.encode_loosely(";") + words + self._codec.encode_loosely(mark)

    def _value(self, text: str) -> Tokens:
        if len(text) > self._max_tokens * _CHARACTERS_PER_TOKEN:
            raise self._too_long()
        tokens = self._encode(text)
        if tokens is None:
            raise UnwritableError("the model's tokenizer would lose part of this text")
        return tokens

    def _too_long(self) -> UnwritableError:
        return UnwritableError(f"the value does not fit the model's {self._max_tokens} tokens")
