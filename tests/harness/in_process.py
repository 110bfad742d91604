"""Real gRPC servers inside the test's own process."""

from contextlib import contextmanager

import grpc
import pytest

from lasrepair.corrector.capacity import Capacity
from lasrepair.corrector.registry import Registry, built_in
from lasrepair.corrector.service import corrector_service
from lasrepair.serving.limits import Limits


def corrector(store, correctors=None, limits=None, **capacity):
    """A corrector `Service`. `correctors` maps names to objects that replace the built-in ones."""
    makers = {name: lambda each=each: each for name, each in (correctors or {}).items()}
    registry = Registry(makers) if makers else built_in()
    return corrector_service(registry, str(store), Capacity(**capacity), limits or Limits())


@contextmanager
def fails_with(code, text=""):
    """Assert that a call ends with the named status code, and with `text` in its message."""
    with pytest.raises(grpc.RpcError) as caught:
        yield
    assert caught.value.code().name == code, caught.value.details()
    assert text in caught.value.details()
