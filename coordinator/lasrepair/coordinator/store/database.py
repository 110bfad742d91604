"""Opening a SQLite or PostgreSQL database, and its transactions."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

import sqlalchemy as sa

from lasrepair.coordinator.store import schema
from lasrepair.serving.errors import InvalidInputError, PreconditionError, UnavailableError

_WAIT_SECONDS = 60
_ADVISORY_LOCK = int.from_bytes(b"lasrepai")

# Alembic's own table. Declared here so that the usual start need not import Alembic.
_version = sa.Table(
    "alembic_version",
    sa.MetaData(),
    sa.Column("version_num", sa.String(32), nullable=False),
    sa.PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)


class Database:
    def __init__(self, location: str) -> None:
        """`location` is a SQLite file's path, or a `sqlite:` or `postgresql:` URL."""
        url = _parse(location)
        self._sqlite = url.get_backend_name() == "sqlite"
        self._engine = _sqlite_engine(url) if self._sqlite else _postgres_engine(url)
        # SQLite's writers sleep and poll for each other; within a process they can queue instead.
        self._turn: AbstractContextManager[object] = (
            threading.Lock() if self._sqlite else nullcontext()
        )
        with self.writing() as connection:
            serialise(connection)
            _bring_up_to_date(connection)

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise UnavailableError(f"the job database cannot be used: {cause}") from None

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction."""
        with self._turn, self.reading() as connection:
            if self._sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    def scrub(self) -> None:
        """Call after deleting users' data, of which SQLite's log would keep a copy."""
        if self._sqlite:
            with self._turn, self.reading() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").all()

    def close(self) -> None:
        self._engine.dispose()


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
        # A deleted table is overwritten, not just unlinked.
        connection.execute("PRAGMA secure_delete = ON")
        _use_write_ahead_log(connection)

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
