"""The writer's lock: one writer at a time. Both kinds go with their process, so a crash leaves none behind.

On SQLite it is a lock on the file `STORE-lock`. On PostgreSQL it is an advisory lock of the writer's session.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection, text

from events.errors import StoreError
from events.record.databases.waits import session_in_words

# The schema that holds the store. It need not be the first on the search path.
STORE_SCHEMA = (
    "(SELECT nspname FROM pg_namespace WHERE oid = "
    "(SELECT relnamespace FROM pg_class WHERE oid = to_regclass('boxreplay_version')))"
)
_WRITER_LOCK = 0x626F78_02
# A query for the process id of the session that holds the lock.
LOCK_HOLDER = (
    f"SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND classid = {_WRITER_LOCK} "
    f"AND objid = CAST(hashtext({STORE_SCHEMA}) AS oid) AND objsubid = 2 "
    "AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
)
# The lock of a writer that has just died lasts a moment longer, and so does one that was only borrowed.
_LINGER_TRIES, _LINGER_S = 10, 0.05


class SecondWriter(StoreError):
    """Somebody else has the writer's lock."""

    @classmethod
    def at(cls, name: str, holder: str = "") -> "SecondWriter":
        return cls(f"another writer is recording into {name}{holder}; a store takes one at a time")


def _lock_file(store: Path) -> Path:
    return Path(f"{store.resolve()}-lock")


@contextmanager
def file_lock(store: Path, wait_s: float) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(_lock_file(store), thread_local=False)
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise SecondWriter.at(str(store)) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def borrowed_file_lock(store: Path, *, create: bool = True) -> Iterator[bool]:
    """Holds the lock for a moment if it is free, and yields whether it is. Without its file, nobody has it."""
    with ExitStack() as stack:
        free = False
        with suppress(SecondWriter, OSError):
            if create or _lock_file(store).exists():
                stack.enter_context(file_lock(store, wait_s=0))
            free = True
        yield free


@contextmanager
def writers_file_lock(store: Path, wait_for_borrower: Callable[[], None]) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            stack.enter_context(file_lock(store, wait_s=2 * _LINGER_S))
        except SecondWriter:
            wait_for_borrower()
            stack.enter_context(file_lock(store, wait_s=_LINGER_TRIES * _LINGER_S))
        yield


def take_advisory_lock(connection: Connection, name: str) -> None:
    """Held until the PostgreSQL session ends. One for each schema, since each can hold a store."""
    for _ in range(_LINGER_TRIES):
        with connection.begin():
            if connection.scalar(text(f"SELECT pg_try_advisory_lock({_WRITER_LOCK}, hashtext({STORE_SCHEMA}))")):
                return
        time.sleep(_LINGER_S)
    who = f"SELECT pid, usename, application_name FROM pg_stat_activity WHERE pid IN ({LOCK_HOLDER})"
    holder = connection.execute(text(who)).first()
    raise SecondWriter.at(name, f", as {session_in_words(*holder)}" if holder else "")
