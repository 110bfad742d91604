"""Performs an operation's steps on the calling thread."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import grpc
from google.protobuf.message import Message

from lasrepair.client.steps import Call, Pause, Step, Steps, T, Work
from lasrepair.v1.channels import open_channel
from lasrepair.v1.coordinator_pb2_grpc import CoordinatorServiceStub


class Runner:
    """Threads may share one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._channels: dict[str, tuple[grpc.Channel, CoordinatorServiceStub]] = {}

    def run(self, steps: Steps[T]) -> T:
        resume: Callable[[], Step] = partial(next, steps)
        while True:
            try:
                step = resume()
            except StopIteration as end:
                return cast(T, end.value)
            try:
                resume = partial(steps.send, self._perform(step))
            except BaseException as error:  # Ctrl-C too, so that the operation can clean up
                resume = partial(steps.throw, error)

    def close(self) -> None:
        with self._lock:
            while self._channels:
                self._channels.popitem()[1][0].close()

    def _perform(self, step: Step) -> Any:
        match step:
            case Pause(seconds):
                return time.sleep(seconds)
            case Work(function):
                return function()
        rpc = getattr(self._stub(step), step.method)
        if step.receive is None and isinstance(step.request, Message):
            return rpc(step.request, timeout=step.deadline_seconds)
        # Unless it is cancelled, a stream goes on in the background after an interrupt.
        call = (rpc if step.receive else rpc.future)(step.request, timeout=step.deadline_seconds)
        try:
            if step.receive is None:
                return call.result()
            for response in call:
                step.receive(response)
        finally:
            call.cancel()
        return None

    def _stub(self, call: Call) -> CoordinatorServiceStub:
        with self._lock:
            if call.address not in self._channels:
                channel = open_channel(call.address, call.credentials)
                self._channels[call.address] = channel, CoordinatorServiceStub(channel)
            return self._channels[call.address][1]
