"""The SDK's logic, kept apart from its I/O.

Each operation is a generator that yields the steps below and is sent their results, or thrown their
exceptions. `blocking` and `aio` perform the steps, and are all that the two clients do not share.
"""

import inspect
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar, cast, get_args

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


def like(operation: Callable[..., Any], method: T) -> T:
    """Give a client's method the name, text and signature of its operation, for `help`."""
    signature = inspect.signature(operation)
    gives = get_args(signature.return_annotation)[-1]
    for name, value in {
        "__name__": operation.__name__,
        "__qualname__": f"Client.{operation.__name__}",
        "__doc__": operation.__doc__,
        "__signature__": signature.replace(return_annotation=gives),
    }.items():
        setattr(method, name, value)
    return method
