"""The client for asyncio: the methods of `lasrepair.client.Client`, as coroutines."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from functools import partial
from typing import Any, Concatenate, ParamSpec, Self, cast

import grpc
from google.protobuf.message import Message

from lasrepair.client.link import PATIENCE_SECONDS
from lasrepair.client.operations import Operations
from lasrepair.client.steps import Call, Pause, Step, Steps, T, Work, like
from lasrepair.v1.channels import Credentials, channel_target
from lasrepair.v1.coordinator_pb2_grpc import CoordinatorServiceStub

__all__ = ["Client"]

P = ParamSpec("P")


def _awaited(
    operation: Callable[Concatenate[Operations, P], Steps[T]],
) -> Callable[Concatenate[Client, P], Coroutine[Any, Any, T]]:
    async def method(self: Client, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await self._runner.run(operation(self._operations, *args, **kwargs))

    return like(operation, method)


class Client:
    """The client for asyncio. It takes what the blocking one takes, and serves one event loop.

    Cancelling a task has the effect that an interrupt has there.

    Example:
        With the `table` of the blocking client's example:

        >>> import asyncio
        >>> from lasrepair.client import aio
        >>> async def repair_halves():
        ...     async with aio.Client() as client:
        ...         return await asyncio.gather(*map(client.repair, (table[:30], table[30:])))
        >>> asyncio.run(repair_halves())
        [<Result: 30 rows, 1 repaired>, <Result: 30 rows>]
    """

    def __init__(
        self,
        server: str | None = None,
        *,
        credentials: Credentials | None = None,
        patience_seconds: float = PATIENCE_SECONDS,
    ) -> None:
        self._operations = Operations(server, credentials, patience_seconds)
        self._runner = _Runner()

    repair = _awaited(Operations.repair)
    detect = _awaited(Operations.detect)
    suggest = _awaited(Operations.suggest)
    influence = _awaited(Operations.influence)
    submit = _awaited(Operations.submit)
    watch = _awaited(Operations.watch)
    fetch = _awaited(Operations.fetch)
    cancel = _awaited(Operations.cancel)
    resume = _awaited(Operations.resume)
    get_job = _awaited(Operations.get_job)
    list_jobs = _awaited(Operations.list_jobs)
    delete_job = _awaited(Operations.delete_job)
    fit = _awaited(Operations.fit)
    get_model = _awaited(Operations.get_model)
    list_models = _awaited(Operations.list_models)
    delete_model = _awaited(Operations.delete_model)
    export_model = _awaited(Operations.export_model)
    import_model = _awaited(Operations.import_model)

    async def close(self) -> None:
        await self._runner.close()
        await asyncio.to_thread(self._operations.close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


class _Runner:
    def __init__(self) -> None:
        self._channels: dict[str, tuple[grpc.aio.Channel, Any]] = {}

    async def run(self, steps: Steps[T]) -> T:
        resume: Callable[[], Step] = partial(next, steps)
        while True:
            try:
                step = resume()
            except StopIteration as end:
                return cast(T, end.value)
            try:
                resume = partial(steps.send, await self._perform(step))
            except BaseException as error:  # cancelling too, so that the operation can clean up
                resume = partial(steps.throw, error)

    async def close(self) -> None:
        while self._channels:
            await self._channels.popitem()[1][0].close(None)

    async def _perform(self, step: Step) -> Any:
        match step:
            case Pause(seconds):
                return await asyncio.sleep(seconds)
            case Work(function):
                return await asyncio.to_thread(function)
        request = step.request if isinstance(step.request, Message) else _in_thread(step.request)
        call = getattr(self._stub(step), step.method)(
            request, timeout=step.deadline_seconds, metadata=step.credentials.metadata()
        )
        try:
            if step.receive is None:
                return await call
            async for response in call:
                step.receive(response)
        finally:
            call.cancel()

    def _stub(self, call: Call) -> Any:
        if call.address not in self._channels:
            target, options = channel_target(call.address)
            if tls := call.credentials.for_channel():
                channel = grpc.aio.secure_channel(target, tls, options)
            else:
                channel = grpc.aio.insecure_channel(target, options)
            self._channels[call.address] = channel, CoordinatorServiceStub(channel)
        return self._channels[call.address][1]


async def _in_thread(messages: Iterator[Message]) -> AsyncIterator[Message]:
    while (message := await asyncio.to_thread(next, messages, None)) is not None:
        yield message
