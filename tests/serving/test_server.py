import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from benchmarks.harness.processes import wait_until
from lasrepair.serving import errors
from lasrepair.serving.server import Server, ServerSettings
from lasrepair.serving.status import error_from_peer
from lasrepair.v1.table import TableError
from tests.harness.in_process import fails_with
from tests.serving.doubles import NAME, call, service


def health(channel, name=""):
    reply = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=name))
    return health_pb2.HealthCheckResponse.ServingStatus.Name(reply.status)


def raising(error):
    def action():
        raise error

    return service(action)


class Held:
    """An action that waits until it is released."""

    def __init__(self):
        self.entered, self.release = threading.Event(), threading.Event()

    def __call__(self):
        self.entered.set()
        self.release.wait(120)
        return "done"


def test_a_server_is_on_loopback_with_health_and_reflection(serve, connect):
    server = serve(service())
    channel = connect(server.address)
    assert server.address.startswith("127.0.0.1:")
    assert health(channel) == health(channel, NAME) == "SERVING"
    reflection = ProtoReflectionDescriptorDatabase(channel)
    assert NAME in reflection.get_services()
    assert reflection.FindFileContainingSymbol(NAME).name == "lasrepair/v1/coordinator.proto"


def test_a_busy_port_is_refused_under_any_name(serve):
    port = serve(service()).address.rpartition(":")[2]
    for host in "127.0.0.1", "localhost":
        with pytest.raises(errors.PreconditionError, match="already in use"):
            serve(service(), listen=f"{host}:{port}")


def test_a_stale_socket_is_replaced_and_a_live_one_is_not(serve, connect, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind("socket")
    serve(service(lambda: "first"), listen="unix:socket")
    with pytest.raises(errors.PreconditionError, match="already in use"):
        serve(service(), listen="unix:socket")
    assert call(connect("unix:socket")) == "first"


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "example.invalid"])
def test_listening_beyond_loopback_needs_authentication_or_the_flag(host, monkeypatch):
    monkeypatch.setattr("lasrepair.serving.server._bind", lambda server, address, tls: address)
    with pytest.raises(errors.NotAllowedError, match="--allow-unauthenticated"):
        Server(ServerSettings(f"{host}:1"))
    assert Server(ServerSettings(f"{host}:1", allow_unauthenticated=True)).address == f"{host}:1"


@pytest.mark.parametrize(
    ("kind", "code"),
    [
        (errors.InvalidInputError, "INVALID_ARGUMENT"),
        (errors.NotFoundError, "NOT_FOUND"),
        (errors.NotAllowedError, "PERMISSION_DENIED"),
        (errors.PreconditionError, "FAILED_PRECONDITION"),
        (errors.LimitError, "OUT_OF_RANGE"),
        (errors.BusyError, "RESOURCE_EXHAUSTED"),
        (errors.UnavailableError, "UNAVAILABLE"),
        (errors.DataLossError, "DATA_LOSS"),
        (errors.CancelledError, "CANCELLED"),
    ],
)
def test_an_error_crosses_the_wire_with_its_kind_and_message(serve, connect, kind, code):
    with pytest.raises(grpc.RpcError) as caught:
        call(connect(serve(raising(kind("the cause"))).address))
    assert (caught.value.code().name, caught.value.details()) == (code, "the cause")
    again = error_from_peer(caught.value, "corrector")
    assert type(again) is kind and "the cause" in str(again)


def test_a_long_message_is_cut_to_fit_a_status(serve, connect):
    with fails_with("INVALID_ARGUMENT", "column 😀"):
        call(connect(serve(raising(TableError("column " + "😀" * 20_000))).address))


def test_an_unexpected_failure_keeps_its_text_from_the_caller(serve, connect):
    with pytest.raises(grpc.RpcError) as caught:
        call(connect(serve(raising(KeyError("a cell's value"))).address))
    assert caught.value.code().name == "INTERNAL"
    assert caught.value.details() == "the server failed (KeyError); its log says where"


def test_calls_past_the_limit_are_refused_but_health_answers(serve, connect):
    held = Held()
    channel = connect(serve(service(held), max_calls=1).address)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(call, channel)
        held.entered.wait()
        with fails_with("RESOURCE_EXHAUSTED", "try again"):
            call(channel)
        assert health(channel) == "SERVING"
        held.release.set()
    assert first.result() == call(channel) == "done"


def test_draining_reports_not_serving_and_lets_a_call_finish(serve, connect):
    held, steps = Held(), []
    hooks = {"drain": lambda seconds: steps.append("drain"), "close": lambda: steps.append("close")}
    server = serve(service(held, **hooks), health_listen="127.0.0.1:0")
    probes = connect(server.health_address)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(call, connect(server.address))
        held.entered.wait()
        pool.submit(server.stop, 120)
        wait_until(lambda: steps)
        assert (health(probes), steps) == ("NOT_SERVING", ["drain"])
        held.release.set()
    assert (running.result(), steps) == ("done", ["drain", "close"])


def test_a_call_outlives_the_age_of_its_connection(serve, connect):
    held, states = Held(), []
    channel = connect(serve(service(held), max_connection_age_seconds=1).address)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(call, channel)
        held.entered.wait()
        channel.subscribe(states.append)
        wait_until(lambda: any(state != grpc.ChannelConnectivity.READY for state in states))
        channel.unsubscribe(states.append)
        held.release.set()
    assert running.result() == "done"
