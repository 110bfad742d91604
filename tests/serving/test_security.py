import queue

import pytest

from lasrepair.serving.caller import Caller
from lasrepair.serving.errors import InvalidInputError
from lasrepair.serving.security import Security, parse_tokens
from lasrepair.v1.channels import Credentials
from tests.harness.certificates import Authority
from tests.harness.in_process import fails_with
from tests.serving.doubles import NAME, call, service
from tests.serving.test_server import health

ANN, BOB = "a" * 16, "b:" * 8
TOKENS = parse_tokens(f"# the team\nann:{ANN}\r\n\n  bob:{BOB}")


def test_a_token_names_the_owner(serve, connect):
    address = serve(service(), security=Security(tokens=TOKENS)).address
    assert [call(connect(address, Credentials(token=t))) for t in (ANN, BOB)] == ["ann", "bob"]
    with fails_with("UNAUTHENTICATED", "none was sent"):
        call(connect(address))
    with fails_with("UNAUTHENTICATED", "does not know the token"):
        call(connect(address, Credentials(token="c" * 16)))
    assert health(connect(address)) == "SERVING"


def test_a_stranger_is_refused_before_its_request_is_read(serve, connect):
    channel = connect(serve(service(), security=Security(tokens=TOKENS)).address)
    withheld = queue.SimpleQueue()
    with fails_with("UNAUTHENTICATED"):
        channel.stream_unary(f"/{NAME}/GetJob")(iter(withheld.get, None), timeout=120)
    withheld.put(None)


def test_acting_for_someone_stays_below_the_callers_own_name(serve, connect):
    address = serve(service(), security=Security(tokens=TOKENS)).address
    channel = connect(address, Credentials(token=BOB))
    assert call(channel, Caller("ann").metadata()) == "bob/ann"
    long_names = {call(channel, Caller("x" * 300 + end).metadata()) for end in "112"}
    assert len(long_names) == 2
    for bad in Caller("two words"), Caller(job_id="two words"):
        with fails_with("INVALID_ARGUMENT", "takes up to"):
            call(channel, bad.metadata())


def test_tls_is_verified_and_probes_have_a_plaintext_port(serve, connect, authority):
    security = Security(*authority.issue("server"), tokens=TOKENS)
    server = serve(service(), security=security, health_listen="127.0.0.1:0")
    trusting = Credentials(token=ANN, ca=authority.ca)
    by_name = server.address.replace("127.0.0.1", "localhost")
    for address in server.address, by_name, f"{by_name},{server.address}":
        assert call(connect(address, trusting)) == "ann"
    for credentials in Credentials(token=ANN), Credentials(token=ANN, tls=True):
        with fails_with("UNAVAILABLE"):
            call(connect(server.address, credentials))
    assert health(connect(server.health_address)) == "SERVING"
    with fails_with("UNIMPLEMENTED"):
        call(connect(server.health_address))


def test_mutual_tls_admits_only_its_authoritys_clients(serve, connect, authority, tmp_path):
    address = serve(service(), security=Security(*authority.issue("server"), authority.ca)).address

    def client(cert=None, key=None):
        return connect(address, Credentials(ca=authority.ca, cert=cert, key=key))

    assert call(client(*authority.issue("Zoe Q"))) == "Zoe%20Q"
    for stranger in client(), client(*Authority(tmp_path).issue("Zoe Q")):
        with fails_with("UNAVAILABLE"):
            call(stranger)


def test_a_certificate_needs_its_own_key(authority):
    (cert, _), (_, other_key) = authority.issue("one"), authority.issue("two")
    with pytest.raises(InvalidInputError, match="both --tls-cert and --tls-key"):
        Security(cert)
    with pytest.raises(InvalidInputError, match="is not the unencrypted key"):
        Security(cert, other_key).credentials()


@pytest.mark.parametrize(
    "text", ["", "# nobody", ANN, "ann:short", f"a/b:{ANN}", f"a:{ANN}\nb:{ANN}"]
)
def test_a_bad_list_of_tokens_is_refused_without_showing_one(text):
    with pytest.raises(InvalidInputError) as caught:
        parse_tokens(text)
    assert ANN not in str(caught.value) and "short" not in str(caught.value)
