"""The examples in the public API's docstrings, run in local mode as a reader would."""

import doctest

import pytest

import lasrepair.client
from lasrepair.client import Client, Result, Settings, aio, evaluate, repair

METHODS = [m for m in vars(Client).values() if callable(m) and ">>>" in (m.__doc__ or "")]


def run_example(documented, names):
    """Returns `names`, with those that the example defines."""
    test = doctest.DocTestParser().get_doctest(documented.__doc__, names, "example", None, 0)
    report = []
    failed, attempted = doctest.DocTestRunner().run(test, out=report.append, clear_globs=False)
    assert attempted and not failed, "".join(report)
    return test.globs


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    """The public API, and the `client` and `table` of `Client`'s own example."""
    folder = tmp_path_factory.mktemp("examples")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("LASREPAIR_HOME", str(folder))
        public = {name: getattr(lasrepair.client, name) for name in lasrepair.client.__all__}
        names = run_example(Client, public)
        with names["client"]:
            yield names


@pytest.mark.parametrize(
    "documented",
    [repair, evaluate, Result, Settings, aio.Client, *METHODS],
    ids=lambda documented: documented.__qualname__,
)
def test_an_example_gives_what_it_shows(documented, names):
    run_example(documented, names)
