"""What surrounds every call: authentication, admission, the status code, a log line and metrics."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import grpc

from lasrepair.serving import metrics, tracing
from lasrepair.serving.caller import acting_for
from lasrepair.serving.errors import BusyError, CancelledError, InvalidInputError
from lasrepair.serving.security import Security
from lasrepair.serving.status import status_of
from lasrepair.v1.channels import SERVICE_ERROR_KEY

_HEALTH = "grpc.health.v1.Health"

log = logging.getLogger(__name__)


class CallInterceptor(grpc.ServerInterceptor):
    def __init__(self, security: Security, max_calls: int) -> None:
        self._security, self._max_calls = security, max_calls
        # By service, so that in one server the watchers of jobs cannot crowd out the jobs' work.
        self._places: dict[str, threading.Semaphore] = {}

    def intercept_service(self, continuation: Callable[..., Any], handler_call_details: Any) -> Any:
        handler = continuation(handler_call_details)
        service, _, method = handler_call_details.method.lstrip("/").partition("/")
        if handler is None or service == _HEALTH:
            return handler
        places = self._places.setdefault(service, threading.Semaphore(self._max_calls))
        kinds = handler.unary_unary, handler.unary_stream, handler.stream_unary
        behaviour = next(filter(None, kinds), handler.stream_stream)

        def read(requests: Iterator[Any]) -> Any:
            request = requests if handler.request_streaming else next(requests, None)
            if request is None:
                raise InvalidInputError("the call holds no request")
            return request

        def answer(requests: Iterator[Any], context: grpc.ServicerContext) -> Any:
            with self._serving(method, places, context):
                return behaviour(read(requests), context)

        def stream(requests: Iterator[Any], context: grpc.ServicerContext) -> Iterator[Any]:
            with self._serving(method, places, context):
                yield from behaviour(read(requests), context)

        # Every request is read as a stream: gRPC would take in a unary one before it is admitted.
        codecs = handler.request_deserializer, handler.response_serializer
        if handler.response_streaming:
            return grpc.stream_stream_rpc_method_handler(stream, *codecs)
        return grpc.stream_unary_rpc_method_handler(answer, *codecs)

    @contextmanager
    def _serving(
        self, method: str, places: threading.Semaphore, context: grpc.ServicerContext
    ) -> Iterator[None]:
        started = time.monotonic()
        code, message = grpc.StatusCode.CANCELLED, ""
        with ExitStack() as stack:
            finish_span: Callable[[str], None] | None = None
            try:
                headers = dict(context.invocation_metadata())
                caller = self._security.identify(headers, context)
                stack.enter_context(acting_for(caller))
                finish_span = stack.enter_context(tracing.rpc_span(method, headers, caller.job_id))
                if not places.acquire(blocking=False):
                    raise BusyError(f"the server is at its {self._max_calls} calls; try again soon")
                stack.callback(places.release)
                yield
                code = grpc.StatusCode.OK
            except Exception as error:
                hung_up = isinstance(error, grpc.RpcError) and not context.is_active()
                code, message = status_of(CancelledError("cancelled") if hung_up else error)
            finally:
                _record(method, code, message, time.monotonic() - started)
                if finish_span:
                    finish_span(code.name)
        if code != grpc.StatusCode.OK:
            context.set_trailing_metadata(((SERVICE_ERROR_KEY, "1"),))
            context.abort(code, message)


def _record(method: str, code: grpc.StatusCode, message: str, seconds: float) -> None:
    metrics.observe_rpc(method, code.name, seconds)
    fields = {"method": method, "code": code.name, "seconds": round(seconds, 4)}
    log.info("call", extra=fields | ({"error": message} if message else {}))
