"""What every question to the LLM has in common: its body, its size, and the JSON in its reply."""

import json
import re
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from lasrepair.instructor.llm_config import LlmConfig

Answer = TypeVar("Answer")

REASONING_TOKENS = 16_000
"""Any model may think before it answers, and that counts as output. It is only a cap."""
# Tokenizers differ. JSON of names and numbers takes about 3 bytes a token; this errs high.
_BYTES_PER_TOKEN = 2.5
_FRAMING_TOKENS = 30
_PROMPT_SHARE = 0.65  # Of the context. The rest is for the answer.


class BadReplyError(Exception):
    """The reply cannot be used. The message quotes none of it, since it may repeat cells."""


@dataclass(frozen=True)
class Prompt:
    name: str
    instructions: str
    data: str
    """JSON. Users' text is only ever here, never in the instructions."""
    schema: dict[str, Any]
    answer_tokens: int
    """The most that a whole answer should take."""

    @property
    def tokens(self) -> int:
        return tokens_in(self.instructions) + tokens_in(self.data) + _FRAMING_TOKENS

    def messages(self) -> list[dict[str, str]]:
        return [
            {"role": "system", "content": self.instructions},
            {"role": "user", "content": self.data},
        ]

    def body(self, model: str, config: LlmConfig) -> dict[str, Any]:
        """No temperature, which reasoning models refuse. Older servers know only `max_tokens`."""
        room = min(self.answer_tokens + REASONING_TOKENS, config.context - self.tokens)
        schema = {"name": self.name, "strict": True, "schema": self.schema}
        return {
            "model": model,
            "messages": self.messages(),
            "response_format": {"type": "json_schema", "json_schema": schema},
            "max_completion_tokens" if config.is_openai else "max_tokens": max(room, 1),
        }


class Question(Generic[Answer]):
    def prompt(self) -> Prompt:
        raise NotImplementedError

    def read(self, reply: str) -> Answer:
        """Some servers ignore the schema, so nothing is taken on trust. Raises `BadReplyError`."""
        raise NotImplementedError

    def reply(self, answer: Answer) -> str:
        """The inverse of `read`, for the cache."""
        raise NotImplementedError


def prompt_room(config: LlmConfig) -> int:
    """The most tokens that a prompt may have. A server may cut a longer one in silence."""
    return int(_PROMPT_SHARE * config.context)


def tokens_in(text: str) -> int:
    return int(len(text.encode(errors="replace")) / _BYTES_PER_TOKEN) + 1


def json_object(reply: str) -> dict[str, Any]:
    """The reply's JSON, without the reasoning, prose or code fence around it."""
    answer = reply.rpartition("</think>")[2]
    start = re.search(r'\{\s*"', answer)
    try:
        return dict(json.JSONDecoder().raw_decode(answer[start.start() :] if start else "")[0])
    except (ValueError, RecursionError):
        raise BadReplyError("the reply is not a whole JSON object") from None


def object_schema(**properties: object) -> dict[str, Any]:
    return {
        "type": "object",
        "properties": properties,
        "required": list(properties),
        "additionalProperties": False,
    }


def cut(text: str, characters: int) -> str:
    return text if len(text) <= characters else text[:characters] + "…"


def to_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
