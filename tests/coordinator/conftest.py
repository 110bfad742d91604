import pytest

from benchmarks.harness.api import Api, model_files
from lasrepair.coordinator.options import Options
from lasrepair.coordinator.service import coordinator_service
from lasrepair.instructor.servicer import instructor_service
from tests.coordinator import postgres
from tests.coordinator.gates import GatedCorrector, Gates
from tests.coordinator.voting import VotingCorrector
from tests.harness import in_process


@pytest.fixture(scope="session")
def new_postgres_database():
    with postgres.cluster() as create:
        yield create


@pytest.fixture
def database_url(request, tmp_path):
    """SQLite, unless the test is marked with `on_both_databases`."""
    if getattr(request, "param", None) == "postgresql":
        return request.getfixturevalue("new_postgres_database")()
    return str(tmp_path / "jobs.sqlite")


on_both_databases = pytest.mark.parametrize("database_url", ["sqlite", "postgresql"], indirect=True)


@pytest.fixture
def gates(tmp_path):
    return Gates(tmp_path / "gates")


@pytest.fixture
def voting():
    return VotingCorrector()


@pytest.fixture
def stored_models(tmp_path):
    return lambda: model_files(tmp_path / "models")


@pytest.fixture
def peers(serve, tmp_path, voting, gates):
    """The address of an instructor, and of a corrector whose "table" is the voting one."""
    correctors = {"table": GatedCorrector(voting, gates)}
    return serve(
        instructor_service(), in_process.corrector(tmp_path / "models", correctors)
    ).address


@pytest.fixture
def real_peers(serve, tmp_path):
    return serve(instructor_service(), in_process.corrector(tmp_path / "models")).address


@pytest.fixture
def start(serve, connect, database_url):
    """`start(peers, **options)` serves a coordinator, and returns an `Api` with its `server`."""

    def start(peers, *, corrector=None, limits=None, settings=None, **options):
        options = Options(**{"database": database_url} | options)
        service = coordinator_service(options, connect(peers), connect(corrector or peers), limits)
        server = serve(service, **settings or {})
        api = Api(connect(server.address))
        api.server = server
        return api

    return start


@pytest.fixture
def api(start, peers):
    return start(peers)
