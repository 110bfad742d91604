"""Asking an LLM, through any OpenAI-compatible server."""

import asyncio
import hashlib
import json
import logging
import math
import random
import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

import openai

from lasrepair.instructor.llm_cache import Cached, ReplyCache
from lasrepair.instructor.llm_config import LlmConfig
from lasrepair.instructor.llm_question import (
    Answer,
    BadReplyError,
    Question,
    prompt_room,
    tokens_in,
)
from lasrepair.serving.errors import PreconditionError
from lasrepair.v1.instructor_pb2 import LlmUsage

_MAX_WAIT_SECONDS = 60
_PARALLEL_QUESTIONS = 5
_OTHER_MODEL = "name another with --llm-model, the setting llm_model, or LASREPAIR_LLM_MODEL"
_NO_SUCH_MODEL = re.compile(
    r"model.*(not.found|not exist|deprecat|retire|shut.down|no longer|unknown|invalid)"
    r"|(unknown|invalid|no such).model",
    re.IGNORECASE,
)
_ADVICE = {
    401: "check OPENAI_API_KEY",
    403: "check that the key may use this model",
    404: f"check the model's name and OPENAI_BASE_URL, or {_OTHER_MODEL}",
    429: "check the key's quota, or try later",
}

# At lower levels these log request bodies, which hold cells, and URLs, which can hold passwords.
for _name in ("openai", "httpx", "httpx2", "httpcore", "httpcore2"):
    logging.getLogger(_name).setLevel(logging.WARNING)


class LlmError(PreconditionError):
    """The LLM gave no usable answer. Never quotes the server, which may echo a key or a cell."""


class UnusableReplyError(LlmError):
    """The server answered, but not as it was asked to."""


class OutOfTokensError(LlmError):
    """The budget does not hold another attempt."""


@dataclass
class _AttemptError(Exception):
    cause: str
    advice: str = "try later, or use another model"
    wait: float | None = None
    """Seconds until the next attempt; None to back off, infinite if one would not help."""
    answered: bool = False


@dataclass
class Consultation:
    """The questions about one table. `usage` counts tokens even when they all fail."""

    config: LlmConfig
    cache: ReplyCache
    model: str
    owner: str
    check_cancelled: Callable[[], None]
    budget: float = math.inf
    """In tokens. A cached reply counts what it once cost, so that a rerun asks the same."""
    usage: LlmUsage = field(init=False)
    _spent: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self.usage = LlmUsage(model=self.model, cached=True)

    def ask(self, questions: Sequence[Question[Answer]]) -> list[Answer]:
        """All at once. With a budget, ask one at a time."""
        if self.config.is_openai and not self.config.api_key:
            raise LlmError(
                "the instructor has no LLM; set OPENAI_API_KEY, or OPENAI_BASE_URL for another "
                "server, where the instructor runs"
            )
        if any(each.prompt().tokens > prompt_room(self.config) for each in questions):
            raise LlmError(
                f"the column names alone are too long for a context of {self.config.context:,} "
                "tokens; if the LLM's is larger, say so in LASREPAIR_LLM_CONTEXT"
            )
        return asyncio.run(self._ask_all(self._client(), questions))

    async def _ask_all(
        self, client: openai.AsyncOpenAI, questions: Sequence[Question[Answer]]
    ) -> list[Answer]:
        slots = asyncio.Semaphore(_PARALLEL_QUESTIONS)
        async with client:

            async def ask(question: Question[Answer]) -> Answer:
                async with slots:
                    return await self._ask(client, question)

            tasks = [asyncio.create_task(ask(question)) for question in questions]
            try:
                while not (all(t.done() for t in tasks) or any(map(_failed, tasks))):
                    self.check_cancelled()
                    await asyncio.wait(tasks, timeout=0.2)
                return [task.result() for task in tasks if task.done()]
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)

    def _client(self) -> openai.AsyncOpenAI:
        key = self.config.api_key or "none"
        if not (key.isascii() and key.isprintable()):
            raise LlmError("OPENAI_API_KEY holds characters that no key has; copy it again")
        try:
            url = urlsplit(self.config.base_url)
            if url.scheme not in ("http", "https") or not url.hostname or url.port == 0:
                raise ValueError
        except ValueError:
            raise LlmError("OPENAI_BASE_URL is not an http or https URL; correct it") from None
        # Proxy variables would capture loopback traffic, and a redirect could send cells anywhere.
        local = url.hostname in ("localhost", "127.0.0.1", "::1")
        http = openai.DefaultAsyncHttpxClient(trust_env=not local, follow_redirects=False)
        return openai.AsyncOpenAI(
            base_url=self.config.base_url,
            api_key=key,
            max_retries=0,
            timeout=None,
            http_client=http,
        )

    async def _ask(self, client: openai.AsyncOpenAI, question: Question[Answer]) -> Answer:
        prompt = question.prompt()
        body = prompt.body(self.model, self.config)
        identity = json.dumps([self.owner, self.config.base_url, self.model, body["messages"]])
        key = hashlib.sha256(identity.encode()).hexdigest()
        if cached := self.cache.get(key):
            with suppress(BadReplyError):
                answer = question.read(cached.reply)
                self._spent += cached.tokens
                return answer
        attempt, before = 0, self._spent
        while True:
            attempt += 1
            self._keep_to_budget(body, prompt.answer_tokens)
            self.usage.cached = False
            try:
                answer = question.read(await self._complete(client, body))
                self.cache.put(key, Cached(question.reply(answer), self._spent - before))
                return answer
            except BadReplyError as fault:
                note = {"role": "user", "content": f"Answer again. Last time {fault}."}
                body["messages"] = [*prompt.messages(), note]
                error = _AttemptError(str(fault), "use a more capable model", wait=0, answered=True)
            except _AttemptError as failure:
                error = failure
            wait = min(2 ** (attempt - 1), 20) * random.uniform(0.5, 1)
            wait = wait if error.wait is None else error.wait
            if attempt >= self.config.attempts or wait > _MAX_WAIT_SECONDS:
                raise (UnusableReplyError if error.answered else LlmError)(
                    f"the LLM failed after {attempt} attempt{'s' * (attempt > 1)}: "
                    f"{error.cause}; {error.advice}"
                )
            await asyncio.sleep(wait)

    def _keep_to_budget(self, body: dict[str, Any], answer_tokens: int) -> None:
        """Caps the reply at what is left once the prompt and its schema are paid for."""
        if (left := self.budget - self._spent - _sent_tokens(body)) < min(
            answer_tokens, body[_cap(body)]
        ):
            raise OutOfTokensError("the budget is spent")
        body[_cap(body)] = int(min(body[_cap(body)], left))

    async def _complete(self, client: openai.AsyncOpenAI, body: dict[str, Any]) -> str:
        """One attempt. It adjusts `body` when the failure shows what the next should change."""
        try:
            # The SDK's own time-out is for each read, so a slow trickle would never reach it.
            async with asyncio.timeout(self.config.timeout_seconds):
                raw = await client.chat.completions.with_raw_response.create(**body)
        except TimeoutError:
            # The server may have gone on to the end, and will charge for it.
            self._spent += _sent_tokens(body) + body[_cap(body)]
            cause = f"no reply in {self.config.timeout_seconds:g} s"
            raise _AttemptError(cause, "raise LASREPAIR_LLM_TIMEOUT", wait=0) from None
        except openai.APIStatusError as error:
            if error.status_code in (400, 422, 500) and _adapt(body, error.message):
                return await self._complete(client, body)
            raise _status_error(error) from None
        except openai.OpenAIError:
            raise _AttemptError("its server cannot be reached", "check OPENAI_BASE_URL") from None
        try:
            completion = json.loads(raw.text)
            usage = completion.get("usage") or {}
            # A server that does not count is taken at our own estimate.
            sent = int(usage.get("prompt_tokens") or _sent_tokens(body))
            received = int(usage.get("completion_tokens") or tokens_in(raw.text))
            self.usage.input_tokens += sent
            self.usage.output_tokens += received
            self._spent += sent + received
            choice = completion["choices"][0]
            ending, message = choice.get("finish_reason"), dict(choice["message"])
        except (ValueError, LookupError, TypeError, AttributeError):
            raise _AttemptError("the reply is no chat completion", _ADVICE[404]) from None
        if message.get("refusal") or ending == "content_filter":
            raise _AttemptError(
                "the model refused", "send column names only", wait=0, answered=True
            )
        if ending == "length":
            body[_cap(body)] = min(
                2 * body[_cap(body)], max(self.config.context - sent, body[_cap(body)])
            )
            advice = "use a model with more room, and say so in LASREPAIR_LLM_CONTEXT"
            raise _AttemptError("the reply was cut short", advice, wait=0, answered=True)
        return str(message.get("content") or "")


def _cap(body: dict[str, Any]) -> str:
    """The name of the field that caps the reply."""
    return "max_tokens" if "max_tokens" in body else "max_completion_tokens"


def _sent_tokens(body: dict[str, Any]) -> int:
    texts = [message["content"] for message in body["messages"]]
    return sum(map(tokens_in, [*texts, json.dumps(body.get("response_format"))]))


def _adapt(body: dict[str, Any], complaint: str) -> bool:
    """Reword a field that the server does not take. Each rewording happens at most once."""
    if "max_tokens" in body and "max_completion_tokens" in complaint:
        body["max_completion_tokens"] = body.pop("max_tokens")
        return True
    if "response_format" in body and re.search("response_format|json_schema", complaint):
        if schema := body.pop("response_format").get("json_schema"):
            body["response_format"] = {"type": "json_object", "schema": schema["schema"]}
        return True
    return False


def _status_error(error: openai.APIStatusError) -> _AttemptError:
    status = error.status_code
    cause = f"its server answered HTTP {status}"
    if status in (400, 404, 410, 422) and _NO_SUCH_MODEL.search(error.message):
        return _AttemptError(
            "its server has no such model, or has retired it", _OTHER_MODEL, math.inf
        )
    if status in (408, 409, 429) or status >= 500:
        wait = _retry_after(error.response.headers.get("retry-after", ""))
        if wait and wait > _MAX_WAIT_SECONDS:
            cause += f" and asked for a wait of {wait:.0f} s"
        return _AttemptError(cause, _ADVICE.get(status, "try later"), wait)
    advice = "check that the model's context holds the request, or send column names only"
    return _AttemptError(
        cause, _ADVICE.get(status, advice if status >= 400 else _ADVICE[404]), math.inf
    )


def _retry_after(header: str) -> float | None:
    """The header holds seconds or a date."""
    with suppress(ValueError):
        return max(0.0, float(header))
    with suppress(ValueError):
        return max(0.0, parsedate_to_datetime(header).timestamp() - time.time())
    return None


def _failed(task: asyncio.Task[Any]) -> bool:
    return task.done() and task.exception() is not None
