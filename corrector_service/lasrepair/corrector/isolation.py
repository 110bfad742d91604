"""A fault in one column's model must not cost the user the rest of the table."""

import logging
from collections.abc import MutableMapping
from contextlib import AbstractContextManager
from types import TracebackType

from lasrepair.serving.errors import ServiceError

log = logging.getLogger(__name__)


class isolated(AbstractContextManager[None, bool]):
    """Notes an unexpected fault in `failures`, and goes on after the block.

    A cancellation, a refusal and a want of memory are no faults of one column, and pass.
    """

    def __init__(self, column: int, failures: MutableMapping[int, str]) -> None:
        self._column, self._failures = column, failures

    def __enter__(self) -> None:
        return None

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> bool:
        if not isinstance(error, Exception) or isinstance(error, ServiceError | MemoryError):
            return False
        log.warning("a column's model failed", extra={"column": self._column}, exc_info=error)
        self._failures[self._column] = (
            f"its model failed ({type(error).__name__}); please report this"
        )
        return True
