"""Connecting to SQLite or PostgreSQL, and saying plainly why that failed."""

import os
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from sqlalchemy import URL, Connection, Engine, QueuePool, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from events.errors import StoreError
from events.record.databases.locks import STORE_SCHEMA
from events.record.databases.waits import Waits
from events.record.databases.wal import BUSY_TIMEOUT_S, LoggedFile
from events.record.databases.wal import is_writable as is_writable

# Reports use FILTER on aggregates.
OLDEST_SQLITE = (3, 30)
_SHORTEST_RETRY_S, _LONGEST_RETRY_S = 0.0001, 0.005
_URL_FORM = "postgresql://USER:PASSWORD@HOST:PORT/DATABASE"
_PASSWORDS = (re.compile(r"(://[^:/]*:)(.+)(?=@)"), re.compile(r"(password=)([^&]+)", re.IGNORECASE))
# Each end of a connection gives the other up after 25 s of silence. The system's default is over two hours.
_KEEPALIVES = {"keepalives_idle": "10", "keepalives_interval": "5", "keepalives_count": "3"}
_UNANSWERED = {"tcp_user_timeout": "25000"}
_CLIENT_DEFAULTS = {"connect_timeout": "10", **_KEEPALIVES, **_UNANSWERED}
_WRITING_SESSION = {
    **{f"tcp_{name}": value for name, value in _KEEPALIVES.items()},
    **_UNANSWERED,
    # A role's timeouts would end the session that holds the writer's lock, or fail a large commit.
    **{f"{name}_timeout": "0" for name in ("idle_session", "idle_in_transaction_session", "transaction")},
    **{f"{name}_timeout": "0" for name in ("statement", "lock")},
}


class Unreachable(StoreError):
    """PostgreSQL did not answer, or broke off. The same request may well succeed later."""


class Database:
    """Where a store lives. `name` is safe to print; `location` may hold a password."""

    def __init__(self, location: str | os.PathLike[str], kind: str = "a boxreplay store") -> None:
        self._kind = kind
        self.location = self.name = os.fspath(location)
        self.path: Path | None = None
        self.url: URL | None = None
        self._secrets: list[str] = []
        self.waits = Waits()
        # How many connections have broken, including those that were replaced with no error.
        self.drops = 0
        if "://" not in self.location:
            if re.search(r"(^|[\s;])password\s*=|^postgres[\w+]*:.*@", self.location, re.IGNORECASE):
                raise StoreError(f"name a PostgreSQL store with a URL: {_URL_FORM}")
            self.path = Path(self.location)
            return
        url = self._parse_url()
        if url.get_backend_name() == "sqlite" and url.database and url.database != ":memory:":
            self.path = Path(url.database)
        elif url.get_backend_name() in ("postgresql", "postgres"):
            self.url = url.set(drivername="postgresql+psycopg")
        else:
            raise StoreError(f"{self.name}: a store is an SQLite file or a postgresql:// URL")

    def _parse_url(self) -> URL:
        for pattern in _PASSWORDS:
            for _, secret in pattern.findall(self.location):
                self._secrets += [secret, unquote(secret)]
            self.name = pattern.sub(r"\1***", self.name)
        try:
            url = make_url(self.location)
        except (ArgumentError, ValueError):
            # Not shown, since there is no telling which part of it is the password.
            raise StoreError(f"the store's URL is not valid; its form is {_URL_FORM}") from None
        if "@" in (url.host or "") + (url.database or "") and url.password:
            raise StoreError(f"{self.name}: write an @ in the password as %40")
        return url

    @contextmanager
    def errors(self) -> Iterator[None]:
        """Turns the driver's errors into ones that name the store and hold no password."""
        try:
            yield
        except (DBAPIError, sqlite3.Error) as error:
            cause = str(error.orig if isinstance(error, DBAPIError) else error).strip().partition("\n")[0]
            if cause == "file is not a database":
                raise StoreError(f"{self.name} is not {self._kind}") from None
            broke_off = isinstance(error, OperationalError) or getattr(error, "connection_invalidated", False)
            kind = Unreachable if self.url is not None and broke_off else StoreError
            raise kind(f"{self.name}: {self._without_secrets(cause)}") from None

    def _without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

    def engine(self, *, write: bool) -> Engine:
        if self.path is not None:
            return sqlite_engine(self.path, write=write)
        if self.url is None:
            raise StoreError(f"{self.name} is neither a path nor a URL")
        engine = self._postgresql_engine(self.url, write=write)
        if not write:
            return engine.execution_options(postgresql_readonly=True)
        event.listen(engine, "connect", self._prepare_to_write, insert=True)
        return engine

    def _postgresql_engine(self, url: URL, *, write: bool) -> Engine:
        try:
            from psycopg.pq import Conninfo
        except ImportError:
            raise StoreError("PostgreSQL needs the postgres extra: pip install '.[postgres]'") from None
        known = {option.keyword.decode() for option in Conninfo.get_defaults()}
        for name, value in url.query.items():
            # Any other would reach the driver as an argument, and `autocommit` would break up our transactions.
            if name not in known:
                raise StoreError(f"{self.name}: PostgreSQL has no connection parameter {name!r}")
            if not isinstance(value, str) and name != "host":
                raise StoreError(f"{self.name}: the URL gives {name} twice")
        if "\0" in unquote(self.location):
            raise StoreError(f"{self.name}: a URL cannot hold a NUL character")
        defaults = {name: value for name, value in _CLIENT_DEFAULTS.items() if name not in url.query}
        with self._odd_url():
            # Whatever the role's default: a stricter level takes its snapshot before a lock is granted.
            engine = create_engine(
                url.update_query_dict({**defaults, "client_encoding": "utf8"}),
                pool_pre_ping=True,
                isolation_level="READ COMMITTED",
            )

        look_for_pooler = write

        @event.listens_for(engine, "invalidate")
        def count_drop(*_: object) -> None:
            self.drops += 1

        @event.listens_for(engine, "do_connect")
        def connect(dialect: Any, _: object, arguments: Any, parameters: Any) -> Any:
            nonlocal look_for_pooler
            with self._odd_url(), ExitStack() as undo:
                connection = dialect.connect(*arguments, **parameters)
                undo.callback(connection.close)
                if look_for_pooler and shares_sessions(connection, dialect.connect(*arguments, **parameters)):
                    raise StoreError(
                        f"{self.name} is behind a pooler in transaction mode, where the writer's lock and "
                        "settings would pass to other clients. Connect directly, or use session mode"
                    )
                look_for_pooler, session = False, session_of(connection)
                connection.rollback()
                undo.pop_all()
            if not write and session != connection.info.backend_pid:
                # A reader can do without a session of its own, unless it prepares statements.
                connection.prepare_threshold = None
            self.waits.watch(engine, connection, session)
            return connection

        return engine

    @contextmanager
    def _odd_url(self) -> Iterator[None]:
        try:
            yield
        except (ArgumentError, ValueError, TypeError, OverflowError) as error:
            raise StoreError(f"{self.name}: the URL is not valid: {self._without_secrets(str(error))}") from None

    def _prepare_to_write(self, connection: Any, _: object) -> None:
        encoding = connection.info.parameter_status("server_encoding")
        if encoding != "UTF8":
            connection.close()
            raise StoreError(
                f"{self.name} has the encoding {encoding}, which cannot hold every id. Create the database with "
                "ENCODING 'UTF8'; `export` and `import` move days into it"
            )
        # By way of pg_settings, since older servers lack some of these.
        connection.execute(
            "SELECT set_config(name, wanted, false) FROM pg_settings "
            "JOIN unnest(CAST(%s AS text[]), CAST(%s AS text[])) AS ours (name, wanted) USING (name)",
            (list(_WRITING_SESSION), list(_WRITING_SESSION.values())),
        )
        # Anything less than `on` may leave a commit off our disk or the replica's. It is set even where it is
        # already right, because a reload of the server's configuration changes all that a session has not set.
        connection.execute(
            "SELECT set_config('synchronous_commit', CASE current_setting('synchronous_commit') "
            "WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, false)"
        )
        # So that a migration puts its new tables beside the old ones.
        connection.execute(
            f"SELECT set_config('search_path', quote_ident({STORE_SCHEMA}) || ', ' || "
            f"current_setting('search_path'), false) WHERE {STORE_SCHEMA} <> current_schema()"
        )
        connection.commit()


def sqlite_engine(path: Path, *, write: bool) -> Engine:
    """An engine on a file that exists. Disposing of it closes the file in the order that `wal` asks for."""
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise StoreError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and boxreplay needs "
            f"{OLDEST_SQLITE[0]}.{OLDEST_SQLITE[1]} or later"
        )
    file = LoggedFile(path)

    def begin(connection: Connection) -> None:
        driver: Any = connection.connection.driver_connection
        if not connection.get_execution_options().get("writes"):
            connection.exec_driver_sql("BEGIN")
            return
        if "wrote" not in connection.info:
            connection.info["wrote"] = True
            # Or else a statement that overwrites many rows first copies each of their pages to a temporary file.
            driver.execute("PRAGMA temp_store=MEMORY")
        # A deferred transaction that reads and then writes fails at once if another writer came between.
        _begin_writing(driver)

    def returned(driver: Any, record: Any) -> None:
        if record.info.pop("wrote", None):
            # A report may be next, and its sorting must be free to use the disk.
            if driver is not None:
                driver.execute("PRAGMA temp_store=DEFAULT")
            file.trim_if_no_writer()

    connect = file.connect_to_write if write else file.connect_to_read
    engine = create_engine("sqlite://", creator=connect, poolclass=QueuePool, max_overflow=-1)
    event.listen(engine, "begin", begin)
    event.listen(engine, "checkin", returned)
    event.listen(engine, "engine_disposed", lambda _: file.close())
    return engine


def _begin_writing(driver: Any) -> None:
    """The writer's connection has SQLite's own waiting turned off, and waits here.

    SQLite sleeps for 1, 2, 5, 10 and 15 ms in turn, which would double an order's wait behind the projector.
    """
    began_s = time.monotonic()
    while True:
        try:
            driver.execute("BEGIN IMMEDIATE")
            return
        except sqlite3.OperationalError as error:
            waited_s = time.monotonic() - began_s
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or waited_s >= BUSY_TIMEOUT_S:
                raise
            time.sleep(min(_LONGEST_RETRY_S, max(_SHORTEST_RETRY_S, waited_s / 20)))


# Telling whether a PostgreSQL connection keeps one session, which the writer's lock and settings rely on.
#
# A pooler in transaction mode lends a session for one transaction at a time, and does not announce that it does.
# So two connections ask which session they have. Nothing is locked or set, so nothing stays behind in the pool.


def session_of(connection: Any) -> int:
    """The server's process id. Behind a pooler, the one that the driver was told is made up."""
    return int(connection.execute("SELECT pg_backend_pid()", prepare=False).fetchone()[0])


def shares_sessions(connection: Any, other: Any) -> bool:
    """Takes two of the driver's connections, and closes `other`."""

    def own_session() -> int:
        session = session_of(connection)
        connection.rollback()
        return session

    with closing(other):
        # A pool that goes round gives a new session each time. One that reuses the latest gives ours to `other`.
        first = own_session()
        shared = own_session() != first or session_of(other) == first or own_session() != first
        other.rollback()
    return shared
