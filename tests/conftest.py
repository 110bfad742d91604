import shutil
from contextlib import ExitStack

import pytest

from benchmarks.harness.processes import Servers
from lasrepair.serving.server import Server, ServerSettings
from lasrepair.v1.channels import open_channel
from tests.harness.certificates import Authority


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(cleanup):
    """`serve(*services, **settings)` starts a `Server` in this process, on a free port."""

    def start(*services, **settings):
        return cleanup.enter_context(Server(ServerSettings(**settings))).start(*services)

    return start


@pytest.fixture
def connect(cleanup):
    """`connect(address, credentials=None)` opens a channel for the length of the test."""
    return lambda *arguments: cleanup.enter_context(open_channel(*arguments))


@pytest.fixture
def servers(tmp_path_factory):
    """Starts `lasrepair serve` processes, and kills them after the test."""
    with Servers(tmp_path_factory.mktemp("servers")) as servers:
        yield servers


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    """The address of one `lasrepair serve all` process, for tests that do it no harm."""
    with Servers(tmp_path_factory.mktemp("shared-server")) as servers:
        yield servers.start("all").address


@pytest.fixture(scope="session")
def authority(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("needs the openssl command")
    return Authority(tmp_path_factory.mktemp("certificates"))
