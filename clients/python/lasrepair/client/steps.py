"""The SDK's logic, kept apart from its I/O.

Each operation is a generator that yields the steps below and is sent their results, or thrown their
exceptions. `blocking` and `aio` perform the steps, and are all that the two clients do not share.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from google.protobuf.message import Message

from lasrepair.v1.channels import Credentials

T = TypeVar("T")


@dataclass(frozen=True)
class Call:
    """One attempt at one of the coordinator's RPCs. Gives the response, or `grpc.RpcError`."""

    address: str
    credentials: Credentials
    method: str
    request: Message | Iterator[Message]
    deadline_seconds: float
    receive: Callable[[Any], object] | None
    """For an RPC that streams its responses: takes each in turn."""


@dataclass(frozen=True)
class Pause:
    seconds: float


@dataclass(frozen=True)
class Work:
    """Something too slow for an event loop. Gives what the function returns."""

    function: Callable[[], object]


Step = Call | Pause | Work
Steps = Generator[Step, Any, T]


def work(function: Callable[[], T]) -> Steps[T]:
    return cast(T, (yield Work(function)))
