"""Models by key: saved to the store, loaded from it, and kept in the cache between calls."""

import logging
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from lasrepair.corrector.archive import Description, as_file, pack, unpack
from lasrepair.corrector.cache import Cache
from lasrepair.corrector.interface import Model
from lasrepair.corrector.model_store import ModelKey, ModelStore
from lasrepair.corrector.registry import Registry
from lasrepair.serving.errors import (
    DataLossError,
    InvalidInputError,
    PreconditionError,
    ServiceError,
)
from lasrepair.serving.limits import Limits

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Loaded:
    description: Description
    model: Model


@dataclass(frozen=True)
class Models:
    correctors: Registry
    store: ModelStore
    cache: Cache[Loaded]
    limits: Limits

    def get(self, key: ModelKey) -> Loaded:
        def load() -> tuple[Loaded, int]:
            with self._unpacked(key) as (description, folder):
                return self._load(description, folder), _size(folder)

        if self.cache.peek(key) and self.store.lacks(key):  # Another replica deleted it.
            self.cache.discard(key)
        return self.cache.get(key, load)

    def add(self, key: ModelKey, loaded: Loaded) -> None:
        with _scratch() as folder:
            loaded.model.save(folder)
            self._keep(key, loaded, folder)

    def export(self, key: ModelKey) -> Iterator[bytes]:
        """Checked before the first byte is sent, so that nobody keeps a damaged copy."""
        with self._unpacked(key) as (description, folder):
            yield from pack(description, folder)

    def import_(self, key: ModelKey, chunks: Iterable[bytes]) -> Description:
        with _scratch() as folder:
            try:
                description = unpack(as_file(chunks), folder, self.limits)
                loaded = self._load(description, folder)
            except DataLossError as error:
                raise InvalidInputError(f"the model is damaged: {error}; export it again") from None
            self._keep(key, loaded, folder)
        return description

    def delete(self, keys: Iterable[ModelKey]) -> None:
        for key in keys:
            self.store.delete(key)
            self.cache.discard(key)

    def _keep(self, key: ModelKey, loaded: Loaded, folder: Path) -> None:
        size = _size(folder)
        self.limits.check("max_model_bytes", size, "the model is larger than {} bytes")
        self.store.write(key, pack(loaded.description, folder))
        self.cache.put(key, loaded, size)

    def _load(self, description: Description, folder: Path) -> Loaded:
        corrector = self.correctors[description.corrector]
        try:
            return Loaded(description, corrector.load(folder))
        except (ServiceError, MemoryError, ImportError):
            raise
        except Exception as error:
            log.warning("a model does not load", exc_info=True)
            raise DataLossError(f"its files do not load ({type(error).__name__})") from None

    @contextmanager
    def _unpacked(self, key: ModelKey) -> Iterator[tuple[Description, Path]]:
        with _scratch() as folder:
            try:
                with self.store.open(key) as file:
                    description = unpack(file, folder, self.limits)
                yield description, folder
            except DataLossError as error:
                raise DataLossError(
                    f"model {key.id} is damaged in the store: {error}; train it again"
                ) from None


@contextmanager
def _scratch() -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix="lasrepair-", ignore_cleanup_errors=True) as name:
            yield Path(name)
    except OSError as error:
        raise PreconditionError(
            f"the corrector cannot use its temporary folder ({error.strerror}); check TMPDIR"
        ) from error


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
