"""Opening SQLite files so that only the holder of the writer's lock checkpoints the write-ahead log (WAL).

A commit appends pages to `STORE-wal`. A checkpoint copies them into the store, and once all are copied the next
commit starts the log afresh. Before 3.51.3, a checkpoint that began just as another connection restarted the log
could mark new pages as copied, and they were lost. That takes a log which is already fully copied. So it cannot
happen if only one party checkpoints, and only straight after a commit of its own:

- No connection checkpoints by itself, except the writer's.
- If the others' commits make the log long, the writer trims it. With no writer, they borrow its lock and do so.
- SQLite also checkpoints when the last connection closes, unless that one is read-only. So a read-only
  connection always closes last, and the log is then cleared away under the borrowed lock.

Later versions of SQLite get the same treatment, so that there is one way to test.
"""

import os
import sqlite3
import sys
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote

from events.errors import StoreError
from events.record.databases.locks import borrowed_file_lock

BUSY_TIMEOUT_S = 30
# SQLite's own default, which is 8 MB of our pages.
WRITERS_CHECKPOINT_PAGES = 1000
LONG_BYTES = 16 * 2**20
# Trading waits while a trim waits for readers.
_TRIM_WAIT_S = 0.1


def is_writable(path: Path) -> bool:
    """The mode bits count even for root, who could ignore them: they say what the owner intends."""
    return all(os.access(each, os.W_OK) and each.stat().st_mode & 0o222 for each in (path, path.resolve().parent))


def _connect(uri: str, wait_s: float = BUSY_TIMEOUT_S) -> sqlite3.Connection:
    # No isolation level: the driver's own BEGIN would leave DDL and reads outside the transaction.
    return sqlite3.connect(uri, uri=True, timeout=wait_s, isolation_level=None, check_same_thread=False)


class LoggedFile:
    """An SQLite file that exists, with its log. Nothing here creates one."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self._log = Path(f"{self._path}-wal")
        self._uri = f"file:{quote(os.fsencode(self._path))}"
        self._last_to_close: list[sqlite3.Connection] = []
        # The log's size when a reader last kept it from being trimmed.
        self._held_at_bytes = 0

    def _open_for_writing(self, wait_s: float = BUSY_TIMEOUT_S) -> sqlite3.Connection:
        connection = _connect(f"{self._uri}?mode=rw", wait_s)
        # On macOS a plain fsync leaves the data in the drive's cache. Elsewhere fullfsync does nothing.
        for pragma in ("wal_autocheckpoint=0", "fullfsync=ON", "checkpoint_fullfsync=ON", "synchronous=FULL"):
            connection.execute(f"PRAGMA {pragma}")
        return connection

    def connect_to_write(self) -> sqlite3.Connection:
        if not self._last_to_close:
            self._last_to_close.append(last := _connect(f"{self._uri}?mode=ro"))
            # SQLite counts a connection only once it has read.
            last.execute("PRAGMA schema_version").fetchall()
        return self._open_for_writing()

    def connect_to_read(self) -> sqlite3.Connection:
        uri, pragmas = self.how_to_read()
        connection = _connect(uri)
        connection.executescript(pragmas)
        return connection

    def how_to_read(self) -> tuple[str, str]:
        """The URI for a reader, and the pragmas that it must run first. `query` reads in a process of its own."""
        options, pragmas = ("mode=ro", "") if is_writable(self._path) else self._untouched()
        return f"{self._uri}?{options}", f"{pragmas}PRAGMA query_only=ON"

    def _untouched(self) -> tuple[str, str]:
        """Reads a read-only file, and its log if it has one, without making or changing any file beside it."""
        index = Path(f"{self._path}-shm")
        for side in (self._log, index):
            if side.exists() and not os.access(side, os.R_OK):
                raise StoreError(f"cannot read {side}, without which the store may lack committed rows")
        if self._log.exists() and index.exists():
            return "mode=ro&readonly_shm=1", ""
        if not self._log_bytes():
            return "mode=ro&immutable=1", ""
        # A copy, since a store in use has its index. SQLite keeps the index in memory for an exclusive
        # connection, and a read-only file can be had exclusively only where locks are not really taken.
        return (
            f"mode=ro&vfs={'win32' if sys.platform == 'win32' else 'unix'}-none",
            "PRAGMA locking_mode=EXCLUSIVE;",
        )

    def _log_bytes(self) -> int:
        try:
            return self._log.stat().st_size
        except OSError:
            return 0

    def is_long(self) -> bool:
        """A long query cannot be hurried, so a trim that it held up is not tried again until the log doubles."""
        size = self._log_bytes()
        if size < self._held_at_bytes:
            self._held_at_bytes = 0
        return size > max(LONG_BYTES, 2 * self._held_at_bytes)

    def trim(self) -> None:
        """Empties the log. The caller holds the writer's lock. A failure loses nothing, and is tried again."""
        with suppress(sqlite3.Error), closing(self._open_for_writing(_TRIM_WAIT_S)) as connection:
            # A commit that changes nothing, so that the log is not fully copied as the checkpoint begins.
            connection.execute(f"PRAGMA user_version={connection.execute('PRAGMA user_version').fetchone()[0]}")
            held_up, *_ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
            self._held_at_bytes = self._log_bytes() if held_up else 0

    def trim_if_no_writer(self) -> None:
        if self.is_long():
            with borrowed_file_lock(self._path) as free:
                if free:
                    self.trim()

    def close(self) -> None:
        """For when all else is closed. If nobody else has the file open, its log and index are cleared away."""
        while self._last_to_close:
            self._last_to_close.pop().close()
        with suppress(OSError, sqlite3.Error):
            if self._log.exists() and is_writable(self._path):
                with borrowed_file_lock(self._path, create=False) as free:
                    if free:
                        self._open_for_writing(wait_s=0).close()
