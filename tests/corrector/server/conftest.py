import pytest

from lasrepair.v1.corrector_pb2_grpc import CorrectorServiceStub
from tests.corrector.server.doubles import CommonestCorrector
from tests.harness.in_process import corrector


@pytest.fixture
def fake():
    return CommonestCorrector()


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def replica(serve, connect, fake, store):
    """Starts one more replica on the test's store, and gives a stub for it."""

    def start(store=store, **settings):
        service = corrector(store, {"table": fake, "other": fake}, **settings)
        return CorrectorServiceStub(connect(serve(service).address))

    return start


@pytest.fixture
def stub(replica):
    return replica()
