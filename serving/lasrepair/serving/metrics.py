"""Prometheus metrics. Until `export_at` is called, nothing is imported and nothing is counted."""

from collections.abc import Callable, Iterator
from typing import Any, Literal

from lasrepair.serving.errors import PreconditionError
from lasrepair.v1.channels import split_address

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800)

Kind = Literal["gauge", "counter"]

_readings: dict[str, tuple[str, Callable[[], float], Kind]] = {}
_rpc_seconds: Any = None


def publish(name: str, meaning: str, read: Callable[[], float], kind: Kind = "gauge") -> None:
    """Report `read()` as `lasrepair_<name>` at each scrape."""
    _readings[f"lasrepair_{name}"] = meaning, read, kind


def observe_rpc(method: str, code: str, seconds: float) -> None:
    if _rpc_seconds is not None:
        _rpc_seconds.labels(method, code).observe(seconds)


def export_at(address: str) -> str:
    """Serve /metrics over HTTP for the rest of the process's life. Returns the address."""
    global _rpc_seconds
    import prometheus_client as prometheus
    from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
    from prometheus_client.registry import Collector

    class Readings(Collector):
        def collect(self) -> Iterator[prometheus.Metric]:
            for name, (meaning, read, kind) in list(_readings.items()):
                family = GaugeMetricFamily if kind == "gauge" else CounterMetricFamily
                try:
                    yield family(name, meaning, read())
                except Exception:  # A database that is down must not hide the other metrics.
                    continue

    host, port = split_address(address)
    try:
        server, _ = prometheus.start_http_server(port, host)
    except OSError as error:
        raise PreconditionError(f"cannot serve metrics on {address}: {error.strerror}") from None
    prometheus.REGISTRY.register(Readings())
    _rpc_seconds = prometheus.Histogram(
        "lasrepair_rpc_seconds", "Time to serve a call.", ["method", "code"], buckets=_SECONDS
    )
    return f"{address.rpartition(':')[0]}:{server.server_port}"
