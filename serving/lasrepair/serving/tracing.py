"""OpenTelemetry spans. Until `export_to` is called, nothing is imported and nothing is recorded."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from lasrepair.serving.errors import PreconditionError

_tracer: Any = None


def export_to(endpoint: str, service: str) -> Callable[[], None]:
    """Send spans to an OTLP/HTTP collector. The function returned sends the last of them."""
    global _tracer
    try:
        from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
        from opentelemetry.sdk.resources import Resource
        from opentelemetry.sdk.trace import TracerProvider
        from opentelemetry.sdk.trace.export import BatchSpanProcessor
    except ImportError:
        raise PreconditionError("tracing needs an extra: pip install '.[tracing]'") from None
    provider = TracerProvider(resource=Resource.create({"service.name": f"lasrepair-{service}"}))
    exporter = OTLPSpanExporter(f"{endpoint.rstrip('/')}/v1/traces")
    provider.add_span_processor(BatchSpanProcessor(exporter))
    _tracer = provider.get_tracer("lasrepair")
    return provider.shutdown


@contextmanager
def rpc_span(
    method: str, headers: Mapping[str, Any], job_id: str
) -> Iterator[Callable[[str], None]]:
    """A span for one served call. Call what it yields with the name of the status code."""
    if _tracer is None:
        yield lambda code: None
        return
    from opentelemetry import propagate, trace

    attributes = {"rpc.system": "grpc", "rpc.method": method, "lasrepair.job_id": job_id}
    parent = propagate.extract({**dict(metadata(job_id) if job_id else ()), **headers})

    def finish(code: str) -> None:
        span.set_attribute("rpc.response.status_code", code)
        span.set_status(trace.StatusCode.OK if code == "OK" else trace.StatusCode.ERROR)

    # An exception's text may hold a cell's value, so only the code is recorded.
    with _tracer.start_as_current_span(
        method,
        parent,
        trace.SpanKind.SERVER,
        attributes,
        record_exception=False,
        set_status_on_exception=False,
    ) as span:
        yield finish


def metadata(job_id: str) -> tuple[tuple[str, str], ...]:
    """The trace to continue. A job outlives calls and processes, so its id names its trace."""
    if _tracer is None:
        return ()
    if job_id:
        digest = hashlib.sha256(job_id.encode()).hexdigest()
        return (("traceparent", f"00-{digest[:32]}-{digest[32:48]}-01"),)
    from opentelemetry import propagate

    headers: dict[str, str] = {}
    propagate.inject(headers)
    return tuple(headers.items())
