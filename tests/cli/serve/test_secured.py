"""One job through three processes with mutual TLS, tokens, JSON logs, metrics and traces."""

import http.server
import importlib.util
import threading
import urllib.request
from contextlib import suppress
from types import SimpleNamespace

import pandas as pd
import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.harness.processes import Servers, wait_until
from lasrepair.client import (
    AccessError,
    Client,
    Credentials,
    LasRepairError,
    NotFoundError,
    PreconditionError,
)

TOKENS = {name: f"{name}-0123456789abcdef" for name in ("ann", "bob", "coordinator")}
TABLE = pd.DataFrame(
    [("k1", "Privatown")] * 20 + [("k2", "Secretville")] * 20 + [("k2", "Secretvxlle")],
    columns=["key", "town"],
)
ERRORS = pd.DataFrame({"row": [40], "column": ["town"]})
HAS_TRACING = importlib.util.find_spec("opentelemetry") is not None


@pytest.fixture(scope="module")
def collector():
    """Keeps the bodies that are posted to it."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            server.bodies.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(200)
            self.send_header("Content-Length", "0")
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.bodies = []
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def platform(tmp_path_factory, authority, collector):
    folder = tmp_path_factory.mktemp("secured")
    (folder / "tokens").write_text("".join(f"{n}:{token}\n" for n, token in TOKENS.items()))
    (folder / "token").write_text(TOKENS["coordinator"] + "\n")
    cert, key = authority.issue("platform")
    common = ["--tls-cert", cert, "--tls-key", key, "--tls-client-ca", authority.ca]
    common += ["--tokens-file", folder / "tokens", "--log-level", "debug"]
    common += ["--metrics-listen", "127.0.0.1:0"]
    if HAS_TRACING:
        common += ["--otlp-endpoint", f"http://127.0.0.1:{collector.server_port}"]
    env = {"OTEL_BSP_SCHEDULE_DELAY": "100", "no_proxy": "127.0.0.1"}

    def client(server, name):
        credentials = Credentials(token=TOKENS.get(name), ca=authority.ca, cert=cert, key=key)
        return Client(server.address, credentials=credentials)

    with Servers(folder) as servers:
        instructor = servers.start("instructor", *common, env=env)
        corrector = servers.start("corrector", *common, env=env)

        def start_coordinator(*flags):
            peers = ["--instructor-address", instructor.address]
            peers += ["--corrector-address", corrector.address]
            peers += ["--peer-ca", authority.ca, "--peer-cert", cert, "--peer-key", key]
            return servers.start("coordinator", *common, *peers, *flags, env=env)

        coordinator = start_coordinator("--peer-token-file", folder / "token")
        with client(coordinator, "ann") as ann:
            job = ann.submit(TABLE, errors=ERRORS)
            ann.watch(job.id)
            result = ann.fetch(job.id)
        yield SimpleNamespace(
            three=(coordinator, instructor, corrector),
            start_all=lambda: servers.start("all", *common, "--data-dir", folder / "all", env=env),
            start_coordinator=start_coordinator,
            client=client,
            job=job,
            result=result,
        )


def test_the_job_is_done_and_only_its_owner_sees_it(platform):
    coordinator = platform.three[0]
    assert platform.result.table["town"][40] == "Secretville"
    with platform.client(coordinator, "bob") as bob:
        assert list(bob.list_jobs()) == []
        with pytest.raises(NotFoundError):
            bob.fetch(platform.job.id)
    with platform.client(coordinator, "nobody") as nobody, pytest.raises(AccessError):
        nobody.get_job(platform.job.id)


def test_a_coordinator_without_its_token_is_refused_by_its_peers(platform, tmp_path):
    coordinator = platform.start_coordinator("--data-dir", tmp_path)
    refused = pytest.raises(LasRepairError, match="refused the coordinator's credentials")
    with platform.client(coordinator, "ann") as ann, refused:
        ann.repair(TABLE, errors=ERRORS)


def test_all_in_one_works_behind_the_same_security(platform):
    server = platform.start_all()
    with platform.client(server, "ann") as ann:
        assert ann.repair(TABLE, errors=ERRORS).table["town"][40] == "Secretville"
    assert server.terminate() == 0


def test_logs_are_json_with_the_job_id_and_no_cell_or_token(platform):
    for server in platform.three:
        log = server.log()
        assert all(line.startswith("{") for line in log.splitlines())
        assert server.log_records(job_id=platform.job.id)
        assert not [text for text in ("Secretv", "Privatown", *TOKENS.values()) if text in log]
    assert platform.three[2].log_records(method="Train", owner="coordinator/ann")


def test_metrics_give_rates_latency_queues_and_the_cache(platform):
    found = {}
    for server in platform.three:
        address = server.log_records(message="listening")[0]["metrics"]
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{address}/metrics") as reply:
            for family in text_string_to_metric_families(reply.read().decode()):
                found |= {(s.name, *s.labels.values()): s.value for s in family.samples}
    assert found["lasrepair_rpc_seconds_count", "OK", "Instruct"] == 1
    assert found["lasrepair_rpc_seconds_sum", "OK", "Train"] > 0
    assert found["lasrepair_cache_hits_total",] >= 1
    assert found["lasrepair_jobs_queued",] == found["lasrepair_trainings_queued",] == 0


@pytest.mark.skipif(not HAS_TRACING, reason="needs the tracing extra")
def test_a_jobs_calls_share_one_trace(platform, collector):
    from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

    def spans():
        batches = map(ExportTraceServiceRequest.FromString, list(collector.bodies))
        scopes = (s for batch in batches for r in batch.resource_spans for s in r.scope_spans)
        return [span for scope in scopes for span in scope.spans if platform.job.id in str(span)]

    wait_until(lambda: {"Instruct", "Train", "Generate"} <= {span.name for span in spans()})
    assert len({span.trace_id for span in spans()}) == 1
    assert not [body for body in collector.bodies if b"Secretv" in body]


def test_running_processes_follow_their_token_files(servers, tmp_path):
    def write(token):
        (tmp_path / "tokens").write_text(f"ann:{token}")
        (tmp_path / "token").write_text(token)

    write(TOKENS["ann"])
    secured = "--tokens-file", tmp_path / "tokens"
    coordinator, _, [corrector] = servers.start_three(
        *secured, "--peer-token-file", tmp_path / "token", corrector_flags=secured
    )
    with Client(coordinator.address, credentials=Credentials(token=TOKENS["bob"])) as client:

        def repaired():
            with suppress(AccessError, PreconditionError):
                return client.repair(TABLE, errors=ERRORS).table["town"][40]

        assert not repaired()
        write(TOKENS["bob"])
        assert wait_until(repaired) == "Secretville"
    assert corrector.log_records(message="reloaded credentials")
