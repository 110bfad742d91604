"""`lasrepair serve instructor`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lasrepair.cli.serve.wiring import Wiring
from lasrepair.instructor.llm_config import (
    OPENAI_CONTEXT_TOKENS,
    OPENAI_URL,
    OTHER_CONTEXT_TOKENS,
    LlmConfig,
)

if TYPE_CHECKING:
    from lasrepair.serving.server import Service

OPTIONS = [
    click.Option(
        ["--llm-base-url"],
        metavar="URL",
        help="An OpenAI-compatible server; its key is read from OPENAI_API_KEY. "
        "Default: OPENAI_BASE_URL, or else OpenAI's.",
    ),
    click.Option(
        ["--llm-model"],
        default=LlmConfig.model,
        show_default=True,
        help="The LLM for requests that name none.",
    ),
    click.Option(
        ["--llm-context"],
        type=click.IntRange(2048, 10_000_000),
        help=f"The tokens that its context holds. Default: {OPENAI_CONTEXT_TOKENS} for OpenAI, "
        f"and else {OTHER_CONTEXT_TOKENS}.",
    ),
    click.Option(
        ["--llm-timeout"],
        type=click.FloatRange(0, 3600, min_open=True),
        default=LlmConfig.timeout_seconds,
        show_default=True,
        help="Seconds to wait for one reply.",
    ),
    click.Option(
        ["--llm-attempts"],
        type=click.IntRange(1, 20),
        default=LlmConfig.attempts,
        show_default=True,
        help="Tries at each question before giving up.",
    ),
    click.Option(
        ["--llm-cache"],
        type=click.Path(file_okay=False, path_type=Path),
        help="A folder that keeps replies across restarts. Default: memory only.",
    ),
]


def service(flags: Mapping[str, Any], wiring: Wiring) -> Service:
    from lasrepair.instructor.servicer import instructor_service

    llm = LlmConfig(
        base_url=flags["llm_base_url"] or os.environ.get("OPENAI_BASE_URL") or OPENAI_URL,
        api_key=os.environ.get("OPENAI_API_KEY", "").strip(),
        model=flags["llm_model"],
        timeout_seconds=flags["llm_timeout"],
        context_tokens=flags["llm_context"],
        attempts=flags["llm_attempts"],
        cache_folder=flags["llm_cache"] or (_user_cache() if wiring.private else None),
    )
    return instructor_service(llm, wiring.limits)


def _user_cache() -> Path | None:
    """Local mode's servers last for one command, so a cache in memory would never be hit."""
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "lasrepair", "llm")
    except RuntimeError:  # a user with no home
        return None
