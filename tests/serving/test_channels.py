import socket
import socketserver
import struct
import sys
import threading

import pytest

from benchmarks.harness.processes import wait_until
from lasrepair.v1.channels import ChannelError, Credentials, channel_target, open_channel
from tests.serving.doubles import call, service


def test_a_proxy_variable_does_not_capture_loopback(serve, connect, monkeypatch):
    address = serve(service(lambda: "direct")).address
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("grpc_proxy", "http://{}:{}".format(*deaf.getsockname()))
        monkeypatch.setenv("no_grpc_proxy", "")
        assert call(connect(address)) == "direct"
        assert call(connect(address.replace("127.0.0.1", "localhost"))) == "direct"


@pytest.mark.parametrize(
    ("address", "target"),
    [
        ("corrector:50053", "dns:///corrector:50053"),
        ("dns:///corrector:50053", "dns:///corrector:50053"),
        ("localhost:1, 127.0.0.2:2", "ipv4:127.0.0.1:1,127.0.0.2:2"),
        ("[::1]:1,[::1]:2", "ipv6:[::1]:1,[::1]:2"),
        ("unix:/run/a,b", "unix:/run/a,b"),
    ],
)
def test_addresses_become_targets(address, target):
    assert channel_target(address)[0] == target


@pytest.mark.parametrize("address", ["", "host", "host:70000", "http://host:1", "host:1,"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(ChannelError, match="write HOST:PORT"):
        channel_target(address)


def test_unusable_credentials_are_refused_before_any_call(tmp_path):
    (text := tmp_path / "text").write_text("hello")
    for fields, message in [
        ({"token": "two\nlines"}, "printable ASCII"),
        ({"cert": text}, "give both"),
        ({"ca": tmp_path / "absent"}, "cannot read"),
        ({"ca": text}, "PEM"),
    ]:
        with pytest.raises(ChannelError, match=message):
            open_channel(f"unix:{tmp_path}/socket", Credentials(**fields))
    assert "secret" not in repr(Credentials(token="secret"))


@pytest.fixture
def name_server():
    """A DNS server on loopback that gives its list of `hosts` for every name."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            query, udp = self.request
            question = query[12 : query.index(0, 12) + 5]
            hosts = list(server.hosts) if question.endswith(b"\0\1\0\1") else []  # type A
            head = query[:2] + struct.pack("!5H", 0x8180, 1, len(hosts), 0, 0)
            record = struct.pack("!3HIH", 0xC00C, 1, 1, 0, 4)
            answers = b"".join(record + socket.inet_aton(host) for host in hosts)
            udp.sendto(head + question + answers, self.client_address)

    with socketserver.UDPServer(("127.0.0.1", 0), Handler) as server:
        server.hosts = []
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield server
        server.shutdown()


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
def test_a_replica_that_joins_a_dns_name_gets_calls(serve, connect, name_server, monkeypatch):
    monkeypatch.setenv("no_grpc_proxy", "replicas.test")
    name_server.hosts.append("127.0.0.2")
    first = serve(service(lambda: "first"), listen="127.0.0.2:0", max_connection_age_seconds=1)
    port = first.address.rpartition(":")[2]
    channel = connect(f"dns://127.0.0.1:{name_server.server_address[1]}/replicas.test:{port}")
    assert call(channel) == "first"
    serve(service(lambda: "second"), listen=f"127.0.0.3:{port}")
    name_server.hosts.append("127.0.0.3")
    assert wait_until(lambda: {call(channel), call(channel)} == {"first", "second"})
