"""Opening a SQLite or PostgreSQL database, and its transactions."""

import math
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import cast

import sqlalchemy as sa

from lasrepair.coordinator.store import disk, schema
from lasrepair.serving.errors import (
    DiskFullError,
    InvalidInputError,
    PreconditionError,
    UnavailableError,
)

_WAIT_SECONDS = 60
_ADVISORY_LOCK = int.from_bytes(b"lasrepai")
_POSTGRES_DISK_FULL = "53100"
# Where the room cannot be measured, a disk counts as full for this long after a write said so.
_FULL_SECONDS = 10
_PAGE_BYTES = 4096  # SQLite's default.
_LOG_BYTES = disk.HEADROOM_BYTES // 2
_INCREMENTAL_VACUUM = 2  # SQLite's number for that mode.
# The file shrinks in steps, since each step passes through the log and holds up other writers.
_SMALLEST_STEP_BYTES, _LARGEST_STEP_BYTES = disk.HEADROOM_BYTES // 4, 16 << 20
# Rewriting a larger file would hold up the start.
_LARGEST_REWRITE_BYTES = 256 << 20

# Alembic's own table. Declared here so that the usual start need not import Alembic.
_version = sa.Table(
    "alembic_version",
    sa.MetaData(),
    sa.Column("version_num", sa.String(32), nullable=False),
    sa.PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)


class Database:
    def __init__(self, location: str, *, ballast: bool = False) -> None:
        """`location` is a SQLite file's path, or a `sqlite:` or `postgresql:` URL.

        With `ballast`, SQLite can delete even after something else has filled its disk.
        """
        url = _parse(location)
        sqlite = url.get_backend_name() == "sqlite"
        self._engine = _sqlite_engine(url) if sqlite else _postgres_engine(url)
        self._disk = disk.Disk(Path(str(url.database)), ballast=ballast) if sqlite else None
        self._full_until = -math.inf
        # SQLite's writers sleep and poll for each other; within a process they can queue instead.
        self._turn: AbstractContextManager[object] = threading.Lock() if sqlite else nullcontext()
        with self._even_if_full(), self.writing() as connection:
            serialise(connection)
            _bring_up_to_date(connection)
        if self._disk and self._disk.could_hold_a_copy():
            with suppress(DiskFullError, UnavailableError), self.reading() as connection:
                _make_shrinkable(connection)

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, sqlite3.Error) as error:
            original = getattr(error, "orig", error)
            if self._is_for_lack_of_room(original):
                self._full_until = time.monotonic() + _FULL_SECONDS
                raise disk.full() from None
            cause = str(original).strip().partition("\n")[0]
            raise UnavailableError(f"the job database cannot be used: {cause}") from None

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction."""
        with self._turn:
            if self._disk:
                self._disk.make_headroom()
            with self.reading() as connection:
                if self._disk:
                    # Overwriting what is deleted takes as much room again, in the log.
                    overwrite = "ON" if self._disk.could_hold_a_copy() else "FAST"
                    connection.exec_driver_sql(f"PRAGMA secure_delete = {overwrite}").all()
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                connection.info["disk"] = self._disk
                yield connection
                connection.commit()

    @contextmanager
    def deleting(self) -> Iterator[sa.Connection]:
        """A transaction that deletes users' data. SQLite's file and log then keep none of it."""
        with self._even_if_full():
            with self.writing() as connection:
                yield connection
            if self._disk:
                self._disk.forget_refusal()
                with suppress(DiskFullError):  # The data is deleted, and the next deletion goes on.
                    self._shrink(self._disk)
        self._full_until = -math.inf

    def is_full(self) -> bool:
        """Whether its disk is too full for new jobs. If there is room, the ballast returns."""
        if self._disk:
            self._disk.restore_ballast()
        return time.monotonic() < self._full_until or bool(self._disk and self._disk.is_full())

    def close(self) -> None:
        self._engine.dispose()

    def _even_if_full(self) -> AbstractContextManager[None]:
        return self._disk.without_ballast() if self._disk else nullcontext()

    def _shrink(self, space: disk.Disk) -> None:
        """Give the file's unused pages back to the file system, and empty the log."""
        unused = math.inf
        while unused:
            step = min(max(space.room() // 4, _SMALLEST_STEP_BYTES), _LARGEST_STEP_BYTES)
            with self._turn, self.reading() as connection:
                with suppress(sa.exc.OperationalError):  # It may need the room that a step frees.
                    _pragma(connection, "wal_checkpoint(TRUNCATE)")
                # Only a script runs this pragma to its end.
                driver = cast(sqlite3.Connection, connection.connection.driver_connection)
                driver.executescript(f"PRAGMA incremental_vacuum({step // _PAGE_BYTES})")
                before, unused = unused, _pragma(connection, "freelist_count")
            if unused >= before:
                break
        with self._turn, self.reading() as connection:
            _pragma(connection, "wal_checkpoint(TRUNCATE)")

    def _is_for_lack_of_room(self, error: object) -> bool:
        if not self._disk:
            return getattr(error, "sqlstate", None) == _POSTGRES_DISK_FULL
        name = getattr(error, "sqlite_errorname", "")
        return name == "SQLITE_FULL" or (name.startswith("SQLITE_IOERR") and self._disk.is_full())


def check_room(connection: sa.Connection, size: int) -> None:
    """Call before writing `size` bytes of users' data."""
    if space := connection.info.get("disk"):
        space.admit(size)


def serialise(connection: sa.Connection) -> None:
    """Wait for every other transaction that called this. On SQLite, writers already take turns."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ADVISORY_LOCK)))


def migrate(connection: sa.Connection) -> None:
    from alembic import command, config, util

    settings = config.Config(attributes={"connection": connection})
    folder = str(Path(__file__).parent / "migrations")
    settings.set_main_option("script_location", folder.replace("%", "%%"))
    try:
        command.upgrade(settings, "head")
    except util.CommandError:
        raise PreconditionError(
            "the job database was written by a newer LasRepair; upgrade this one"
        ) from None


def _bring_up_to_date(connection: sa.Connection) -> None:
    if not sa.inspect(connection).has_table(_version.name):
        schema.metadata.create_all(connection, checkfirst=False)
        _version.create(connection)
        connection.execute(_version.insert().values(version_num=schema.REVISION))
    elif connection.scalar(_version.select()) != schema.REVISION:
        migrate(connection)


def _pragma(connection: sa.Connection, pragma: str) -> int:
    return int(connection.exec_driver_sql(f"PRAGMA {pragma}").one()[0])


def _make_shrinkable(connection: sa.Connection) -> None:
    """A file from an earlier release can shrink only once it has been rewritten."""
    used_pages = _pragma(connection, "page_count") - _pragma(connection, "freelist_count")
    small = used_pages * _PAGE_BYTES <= _LARGEST_REWRITE_BYTES
    if small and _pragma(connection, "auto_vacuum") != _INCREMENTAL_VACUUM:
        connection.exec_driver_sql(f"PRAGMA auto_vacuum = {_INCREMENTAL_VACUUM}")
        connection.exec_driver_sql("VACUUM")
        _pragma(connection, "wal_checkpoint(TRUNCATE)")


def _parse(location: str) -> sa.URL:
    if "://" not in location:
        return sa.URL.create("sqlite", database=location)
    try:
        url = sa.make_url(location)
        if url.get_backend_name() in {"sqlite", "postgresql", "postgres"}:
            return url
    except (sa.exc.ArgumentError, ValueError):
        pass
    # The URL may hold a password, so it is not repeated.
    raise InvalidInputError("the job database must be a file's path or a postgresql:// URL")


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    if url.database in {None, "", ":memory:"}:
        raise InvalidInputError("the job database must be a file, since jobs outlive the process")
    path = Path(str(url.database))
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Never open a file that exists: closing it would drop this process's SQLite locks on it.
        with suppress(FileExistsError):
            path.touch(mode=0o600, exist_ok=False)
    except OSError as error:
        raise PreconditionError(f"cannot write the job database {path}: {error.strerror}") from None
    options = {"timeout": _WAIT_SECONDS, "isolation_level": None}
    engine = sa.create_engine(url, connect_args=options, hide_parameters=True)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        if connection.execute("PRAGMA page_count").fetchall() == [(0,)]:
            connection.execute(f"PRAGMA auto_vacuum = {_INCREMENTAL_VACUUM}")
        _use_write_ahead_log(connection)
        # What waits in the log must fit in the file, however little room is left by then.
        connection.execute(f"PRAGMA wal_autocheckpoint = {_LOG_BYTES // _PAGE_BYTES}")
        connection.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES}")

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """So that readers never wait. SQLite's own waiting does not cover two switching at once."""
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _postgres_engine(url: sa.URL) -> sa.Engine:
    timeouts = {"connect_timeout": "10", "tcp_user_timeout": str(_WAIT_SECONDS * 1000)}
    url = url.set(drivername="postgresql+psycopg", query={**timeouts, **url.query})
    try:
        engine = sa.create_engine(url, pool_pre_ping=True, hide_parameters=True)
    except ImportError:
        raise PreconditionError(
            'PostgreSQL needs its driver; install the extra with: pip install ".[postgres]"'
        ) from None

    @sa.event.listens_for(engine, "begin")
    def configure(connection: sa.Connection) -> None:
        # A coordinator that freezes inside a transaction must not hold its locks for ever.
        limit = f"'{_WAIT_SECONDS}s'"
        connection.exec_driver_sql(f"SET LOCAL idle_in_transaction_session_timeout = {limit}")

    return engine
