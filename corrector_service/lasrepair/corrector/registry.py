"""The correctors that a server offers, by name. Each is imported when it is first asked for."""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from importlib.metadata import EntryPoint, entry_points

from lasrepair.corrector.interface import Corrector
from lasrepair.corrector.transformer.corrector import TransformerCorrector
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.serving.errors import InvalidInputError, PreconditionError

DEFAULT_CORRECTOR = "table"
ENTRY_POINT_GROUP = "lasrepair.correctors"
_LONGEST_QUOTED_NAME = 50
_METHODS = ("train", "load")

Maker = Callable[[], Corrector]

_log = logging.getLogger(__name__)


class Registry:
    """Makes each corrector once. A name in `makers` wins over one that a package adds."""

    def __init__(self, makers: Mapping[str, Maker]) -> None:
        self._makers = makers
        self._made: dict[str, Corrector] = {}
        self._lock = threading.Lock()

    def __getitem__(self, name: str) -> Corrector:
        if name in self._made:
            return self._made[name]
        make = self._makers.get(name) or self._added.get(name)
        if make is None:
            raise InvalidInputError(
                f"there is no corrector called {name[:_LONGEST_QUOTED_NAME]!r}; "
                f"choose {' or '.join([*self._makers, *self._added])}"
            )
        with self._lock:
            if name not in self._made:
                self._made[name] = make()
            return self._made[name]

    @cached_property
    def _added(self) -> dict[str, Maker]:
        """The correctors of other packages. Finding them reads every package's metadata."""
        return dict(_from_entry_points(self._makers))


def built_in(
    threads: int | None = None,
    options: TransformerOptions | None = None,
    *,
    check_device: bool = False,
) -> Registry:
    """The usual registry. With `check_device`, a GPU that `options` name must work at once."""

    def table() -> Corrector:
        from lasrepair.corrector.table.corrector import TableCorrector

        return TableCorrector(threads=threads)

    transformer = TransformerCorrector(options)
    if check_device:
        transformer.check_device()
    return Registry({"table": table, "transformer": lambda: transformer})


def _from_entry_points(taken: Mapping[str, Maker]) -> Iterator[tuple[str, Maker]]:
    points = entry_points(group=ENTRY_POINT_GROUP)
    for name in sorted(points.names):
        claims = list(points.select(name=name))
        if name in taken:
            _log.warning("the corrector %r is built in, so %s is ignored", name, _origins(claims))
        else:
            yield name, partial(_make, name, claims)


def _make(name: str, claims: list[EntryPoint]) -> Corrector:
    origins = _origins(claims)
    if len(claims) > 1:
        raise PreconditionError(f"the corrector {name!r} is both {origins}; uninstall one")
    try:
        corrector: Corrector = claims[0].load()()
    except (Exception, SystemExit) as error:
        # The error's own words may hold the operator's secrets, so only the log gets them.
        _log.exception("the corrector %r did not load", name)
        raise PreconditionError(
            f"the corrector {name!r}, {origins}, did not load ({type(error).__name__}); "
            "the corrector's log has the cause"
        ) from error
    if missing := [each for each in _METHODS if not callable(getattr(corrector, each, None))]:
        raise PreconditionError(
            f"the corrector {name!r}, {origins}, has no {' or '.join(missing)} method; "
            "see docs/own-corrector.md"
        )
    return corrector


def _origins(claims: list[EntryPoint]) -> str:
    return " and ".join(
        f"{claim.value} of {claim.dist.name}" if claim.dist else claim.value for claim in claims
    )
