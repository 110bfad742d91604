import pytest

from lasrepair.client import Client
from tests.client.canned import canned  # noqa: F401 (a fixture)
from tests.client.gated import gated  # noqa: F401 (a fixture)


@pytest.fixture(scope="module")
def client(shared_server):
    with Client(shared_server) as client:
        yield client
