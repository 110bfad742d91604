"""The room on a SQLite database's disk.

SQLite needs room even to delete. So users' data is refused before the disk is quite full, and a
file of ballast beside the database is given up when something else fills the disk.
"""

import os
import random
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lasrepair.serving.errors import DiskFullError

HEADROOM_BYTES = 1 << 20
"""Enough for small writes, such as a job's state, between two checkpoints of the log."""

_LEAST_FREE_BYTES = 64 << 10
_LEAST_BALLAST_BYTES = 4 * HEADROOM_BYTES
# A deletion rewrites SQLite's lists of pages, which take 9 bytes for a page of 4,096, twice over.
_BYTES_PER_BALLAST_BYTE = 200
# The refusal of a larger write says more about the write than about the disk.
_ORDINARY_WRITE_BYTES = 64 << 20


def full() -> DiskFullError:
    return DiskFullError(
        "the disk of the job database is full; delete jobs or saved models, or give it more room"
    )


class Disk:
    def __init__(self, database: Path, *, ballast: bool) -> None:
        self._files = database, Path(f"{database}-wal")
        self._ballast, self._has_ballast = Path(f"{database}-ballast"), ballast
        self._ballast_lent = threading.Lock()
        self._room_needed = HEADROOM_BYTES

    def room(self) -> int:
        """The bytes that users' data may still take."""
        missing_ballast = self._ballast_wanted() - _size(self._ballast)
        below_limit = _file_size_limit() - sum(map(_size, self._files))
        return min(self._free() - missing_ballast, below_limit) - HEADROOM_BYTES

    def admit(self, size: int) -> None:
        """Raise unless `size` bytes fit twice: they go to the log first, and then to the file."""
        if self.room() < 2 * size:
            self._room_needed = max(HEADROOM_BYTES, min(2 * size, _ORDINARY_WRITE_BYTES))
            raise full()
        self.forget_refusal()

    def forget_refusal(self) -> None:
        self._room_needed = HEADROOM_BYTES

    def is_full(self) -> bool:
        return self.room() < self._room_needed

    def could_hold_a_copy(self) -> bool:
        return self.room() > sum(map(_size, self._files))

    def make_headroom(self) -> None:
        """For a small write. Most of the ballast is kept for deletions."""
        self._give_up(HEADROOM_BYTES)

    @contextmanager
    def without_ballast(self) -> Iterator[None]:
        """For work that must succeed on a full disk. The ballast takes what is free afterwards."""
        try:
            with self._ballast_lent:
                self._give_up(self._ballast_wanted())
                yield
        finally:
            self.restore_ballast()

    def restore_ballast(self) -> None:
        if not self._has_ballast or not self._ballast_lent.acquire(blocking=False):
            return
        with suppress(OSError):
            missing = self._ballast_wanted() - _size(self._ballast)
            # Whatever filled the disk may take what is left free, so deletions' part comes first.
            for_deletions = min(missing - HEADROOM_BYTES, self._free() - _LEAST_FREE_BYTES)
            growth = max(for_deletions, min(missing, self._free() - HEADROOM_BYTES))
            if missing < 0:
                os.truncate(self._ballast, self._ballast_wanted())
            elif growth > 0:
                with self._ballast.open("ab") as file:
                    file.write(random.randbytes(growth))  # Some file systems compress.
        self._ballast_lent.release()

    def _give_up(self, size: int) -> None:
        """That much of a whole ballast, unless as much is free anyway."""
        keep = max(self._ballast_wanted() - size, 0)
        if self._free() < size and _size(self._ballast) > keep:
            with suppress(OSError):
                os.truncate(self._ballast, keep)

    def _ballast_wanted(self) -> int:
        steps = _size(self._files[0]) // _BYTES_PER_BALLAST_BYTE // HEADROOM_BYTES
        return _LEAST_BALLAST_BYTES + steps * HEADROOM_BYTES if self._has_ballast else 0

    def _free(self) -> int:
        with suppress(OSError):
            usage = shutil.disk_usage(self._ballast.parent)
            if usage.total:  # Some network file systems report nothing.
                return usage.free
        return sys.maxsize


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


def _file_size_limit() -> int:
    """As set by `ulimit -f`."""
    if sys.platform != "win32":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_FSIZE)[0]) != resource.RLIM_INFINITY:
            return limit
    return sys.maxsize
