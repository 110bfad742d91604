"""The correctors that a server offers, by name. Each is imported when it is first asked for."""

import threading
from collections.abc import Callable, Mapping

from lasrepair.corrector.interface import Corrector
from lasrepair.corrector.transformer.options import TransformerOptions
from lasrepair.serving.errors import InvalidInputError

DEFAULT_CORRECTOR = "table"


class Registry:
    def __init__(self, makers: Mapping[str, Callable[[], Corrector]]) -> None:
        self._makers = makers
        self._made: dict[str, Corrector] = {}
        self._lock = threading.Lock()

    def __getitem__(self, name: str) -> Corrector:
        if name not in self._makers:
            raise InvalidInputError(
                f"there is no corrector called {name[:50]!r}; choose {' or '.join(self._makers)}"
            )
        with self._lock:
            if name not in self._made:
                self._made[name] = self._makers[name]()
            return self._made[name]


def built_in(threads: int | None = None, options: TransformerOptions | None = None) -> Registry:
    def table() -> Corrector:
        from lasrepair.corrector.table.corrector import TableCorrector

        return TableCorrector(threads=threads)

    def transformer() -> Corrector:
        from lasrepair.corrector.transformer.corrector import TransformerCorrector

        return TransformerCorrector(options)

    return Registry({"table": table, "transformer": transformer})
