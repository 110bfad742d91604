"""The operator's choice of LLM server. No request can change it."""

from dataclasses import dataclass, field
from pathlib import Path

OPENAI_URL = "https://api.openai.com/v1"


@dataclass(frozen=True)
class LlmConfig:
    base_url: str = field(default=OPENAI_URL, repr=False)  # a URL can hold a password
    api_key: str = field(default="", repr=False)
    model: str = "gpt-5"
    timeout_seconds: float = 180
    """For one attempt."""
    attempts: int = 4
    cache_folder: Path | None = None
    """Without one, replies are cached in memory only."""
