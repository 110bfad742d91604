"""The operator's choice of LLM server. No request can change it."""

from dataclasses import dataclass, field
from pathlib import Path

OPENAI_URL = "https://api.openai.com/v1"
DEFAULT_MODEL = "gpt-6.1-sol"
"""What OpenAI's deprecations page names in place of the paper's GPT-5."""
OPENAI_CONTEXT_TOKENS = 128_000
OTHER_CONTEXT_TOKENS = 4096
"""Ollama's smallest default. It cuts a longer prompt in silence, and still answers."""


@dataclass(frozen=True)
class LlmConfig:
    base_url: str = field(default=OPENAI_URL, repr=False)  # a URL can hold a password
    api_key: str = field(default="", repr=False)
    model: str = DEFAULT_MODEL
    timeout_seconds: float = 180
    """For one attempt."""
    attempts: int = 4
    cache_folder: Path | None = None
    """Without one, replies are cached in memory only."""
    context_tokens: int | None = None

    @property
    def is_openai(self) -> bool:
        return self.base_url.rstrip("/") == OPENAI_URL

    @property
    def context(self) -> int:
        """The most tokens in a prompt and its reply."""
        return self.context_tokens or (
            OPENAI_CONTEXT_TOKENS if self.is_openai else OTHER_CONTEXT_TOKENS
        )
