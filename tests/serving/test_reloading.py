"""Changing tokens and certificates under a server that keeps running."""

import shutil

import pytest

from lasrepair.serving import reloading
from lasrepair.serving.peer_channel import PeerFiles, open_peer_channel
from lasrepair.serving.security import Security, tokens_in
from lasrepair.v1.channels import Credentials
from lasrepair.v1.coordinator_pb2 import GetJobRequest
from lasrepair.v1.coordinator_pb2_grpc import CoordinatorServiceStub
from tests.harness.certificates import Authority
from tests.harness.in_process import fails_with
from tests.serving.doubles import call, service

OLD, NEW = "o" * 16, "n" * 16
DAMAGED = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"


@pytest.fixture(autouse=True)
def at_every_use(monkeypatch):
    monkeypatch.setattr(reloading, "_CHECK_SECONDS", 0)


@pytest.fixture
def successor(authority, tmp_path):
    return Authority(tmp_path)


@pytest.fixture
def install(tmp_path):
    """Copies a new certificate, its key and an authority to the same three paths each time."""

    def install(issuer, name, trusted):
        sources = *issuer.issue(name), trusted.ca
        return [shutil.copy(source, tmp_path / f"{n}.pem") for n, source in enumerate(sources)]

    return install


def complaints(caplog):
    return [each.error for each in caplog.records if each.message == "kept the old credentials"]


def test_tokens_change_on_open_connections_and_a_broken_file_changes_nothing(
    serve, connect, tmp_path, caplog
):
    (file := tmp_path / "tokens").write_text(f"ann:{OLD}")
    address = serve(service(), security=Security(tokens=tokens_in(file))).address
    old, new = (connect(address, Credentials(token=token)) for token in (OLD, NEW))
    for spoil in lambda: file.write_text(NEW), lambda: file.write_text(""), file.unlink:
        spoil()
        assert call(old) == call(old) == "ann"
    assert len(complaints(caplog)) == 3 and NEW not in str(complaints(caplog))
    file.write_text(f"ann:{NEW}")
    assert call(new) == "ann"
    with fails_with("UNAUTHENTICATED"):
        call(old)


def test_a_server_takes_a_new_certificate_and_client_authority_but_no_broken_one(
    serve, connect, authority, successor, install, caplog
):
    def client(issuer, trusted):
        cert, key = issuer.issue("ann")
        return connect(address, Credentials(ca=trusted.ca, cert=cert, key=key))

    cert, _, client_ca = files = install(authority, "server", authority)
    address = serve(service(), security=Security(*files)).address
    client_ca.write_text(DAMAGED)
    assert call(client(authority, authority)) == "ann"
    install(successor, "server", successor)
    shutil.copy(authority.ca, cert)
    assert call(client(authority, authority)) == "ann"
    damaged, mismatched = complaints(caplog)
    assert "damaged certificate" in damaged and "is not the unencrypted key" in mismatched

    install(successor, "server", successor)
    assert call(client(successor, successor)) == "ann"
    for outdated in client(authority, successor), client(successor, authority):
        with fails_with("UNAVAILABLE"):
            call(outdated)


def test_a_peer_channel_s_stubs_take_new_certificates(serve, authority, successor, install, caplog):
    address = serve(service(), security=Security(*successor.issue("server"), successor.ca)).address
    cert, key, ca = install(authority, "before", authority)
    stub = CoordinatorServiceStub(open_peer_channel(address, PeerFiles(None, ca, cert, key)))
    with fails_with("UNAVAILABLE"):
        stub.GetJob(GetJobRequest())
    install(successor, "after", successor)
    assert stub.GetJob(GetJobRequest()).job.id == "after"
    cert.write_text(DAMAGED)
    assert stub.GetJob.future(GetJobRequest()).result().job.id == "after"
    assert len(complaints(caplog)) == 1


def test_a_peer_channel_keeps_its_token_while_the_file_is_empty(serve, tmp_path, caplog):
    (tokens := tmp_path / "tokens").write_text(f"old:{OLD}\nnew:{NEW}")
    (token := tmp_path / "token").write_text(OLD)
    address = serve(service(), security=Security(tokens=tokens_in(tokens))).address
    channel = open_peer_channel(address, PeerFiles(token))
    token.write_text("")
    assert call(channel) == "old" and "is empty" in complaints(caplog)[0]
    token.write_text(NEW)
    assert call(channel) == "new"
