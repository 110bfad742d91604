"""The three services in this process, with a corrector that a test can hold still."""

from types import SimpleNamespace

import pytest

from lasrepair.coordinator.options import Options
from lasrepair.coordinator.service import coordinator_service
from lasrepair.corrector.table.corrector import TableCorrector
from lasrepair.instructor.servicer import instructor_service
from tests.coordinator.gates import GatedCorrector, Gates
from tests.harness import in_process

TOKEN = "a-token-for-these-tests"


@pytest.fixture
def gated(serve, connect, tmp_path_factory):
    """`start(**settings)` serves a coordinator. Training waits until `gates.open("train")`."""
    folder = tmp_path_factory.mktemp("gated")
    gates = Gates(folder / "gates")
    gates.close("train")
    correctors = {"table": GatedCorrector(TableCorrector(), gates)}
    peers = serve(instructor_service(), in_process.corrector(folder / "models", correctors)).address

    def start(**settings):
        options = Options(database=str(folder / "jobs.sqlite"), lease_seconds=2)
        return serve(coordinator_service(options, connect(peers), connect(peers)), **settings)

    yield SimpleNamespace(start=start, gates=gates)
    gates.reset()
