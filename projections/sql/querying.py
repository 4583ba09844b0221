"""Runs a user's SQL. The database decides what only reads: nothing here parses the statement."""

import pickle
import re
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Timer
from typing import Any

from events.errors import InputError
from events.record.databases.wal import LoggedFile
from events.record.store import Store
from events.support.text import Note, days_in_words
from projections.output.result import Result, to_cell
from projections.sql import reader as program
from projections.sql.reader import PAGE_ROWS, READS_ONLY, in_pages

MAX_SQL_CHARACTERS = 1_000_000
MAX_TIMEOUT_S = 1_000_000
# For PostgreSQL to stop a statement itself, before the connection is cut.
_GRACE_S = 1.0
_LISTS_NAMES = "; `query --tables` lists what there is"
_BARE_AT = re.compile(r'(?<![."])\bat\b', re.IGNORECASE)
_QUOTE_AT = '; AT is a keyword to DuckDB, so write that column as "at"'

# The columns' names, and the rows a page at a time.
Answer = tuple[list[str], Iterator[Sequence[Sequence[object]]]]


class _Deadline:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._end = seconds, time.monotonic() + seconds

    def passed(self) -> bool:
        return bool(self._seconds) and time.monotonic() >= self._end

    def left_ms(self) -> int:
        """0 is no limit, as it is to PostgreSQL."""
        return min(2**31 - 1, max(1, int((self._end - time.monotonic()) * 1000) + 1)) if self._seconds else 0

    def error(self) -> InputError:
        return InputError(f"the query passed its time limit of {self._seconds:g} s; --timeout sets another")

    @contextmanager
    def enforced(self, stop: Callable[[], object], grace_s: float = 0) -> Iterator[None]:
        timer = Timer(self.left_ms() / 1000 + grace_s, stop)
        timer.daemon = True
        if self._seconds:
            timer.start()
        try:
            yield
        finally:
            timer.cancel()


def check_statement(sql: str, timeout_s: float) -> None:
    if not 0 <= timeout_s <= MAX_TIMEOUT_S:
        raise InputError(f"--timeout is at most {MAX_TIMEOUT_S} seconds; 0 is no limit")
    if not sql.strip("; \t\r\n"):
        raise InputError("the SQL is empty")
    if len(sql) > MAX_SQL_CHARACTERS:
        raise InputError(f"the SQL is longer than the limit of {MAX_SQL_CHARACTERS:,} characters")
    if "\0" in sql or sql.encode(errors="replace").decode() != sql:
        raise InputError("the SQL is not valid text")


def run_query(store: Store, sql: str, timeout_s: float) -> AbstractContextManager[Result]:
    """The result, streamed from one snapshot. A `timeout_s` of 0 is no limit."""
    check_statement(sql, timeout_s)
    deadline = _Deadline(timeout_s)
    running = (_on_sqlite if store.is_sqlite else _on_postgresql)(store, sql, deadline)
    return _result(running, deadline, lambda: f"{store.name} holds {days_in_words(store.days())}")


def query_files(folder: Path, days: Sequence[str], sql: str, timeout_s: float) -> AbstractContextManager[Result]:
    """As `run_query`, in DuckDB's SQL, on those days of a folder of Parquet tables."""
    deadline = _Deadline(timeout_s)
    return _result(
        _on_duckdb(folder, days, sql, deadline), deadline, lambda: f"{folder} has {days_in_words(days)}"
    )


@contextmanager
def _result(
    running: AbstractContextManager[Answer], deadline: _Deadline, holds: Callable[[], str]
) -> Iterator[Result]:
    notes = list[Note]()
    with running as (columns, pages):
        # Fetched now, so that a query that fails at once has printed nothing.
        first = next(pages, [])
        if not first:
            notes.append(Note(f"no rows match the query; {holds()}", "note"))
        rows = (list(map(to_cell, row)) for page in chain([first], _in_time(pages, deadline)) for row in page)
        yield Result(columns, rows, notes)


def _in_time(pages: Iterator[Sequence[Any]], deadline: _Deadline) -> Iterator[Sequence[Any]]:
    for page in pages:
        if deadline.passed():
            raise deadline.error()
        yield page


def _on_sqlite(store: Store, sql: str, deadline: _Deadline) -> AbstractContextManager[Answer]:
    assert store.database.path is not None
    # Without site-packages, it starts sooner.
    return _in_a_process((*LoggedFile(store.database.path).how_to_read(), sql), deadline, "-S")


@contextmanager
def _on_duckdb(folder: Path, days: Sequence[str], sql: str, deadline: _Deadline) -> Iterator[Answer]:
    from projections.sql.views import views_of

    with TemporaryDirectory(prefix="boxreplay-") as spill:
        request = None, views_of(folder.resolve(), days, spill), sql
        with _in_a_process(request, deadline) as answer:
            yield answer


@contextmanager
def _in_a_process(request: tuple[str | None, str, str], deadline: _Deadline, *options: str) -> Iterator[Answer]:
    if sys.platform != "win32":
        # Importing Polars makes a blocked read go on after Ctrl-C. This restores Python's own way.
        signal.siginterrupt(signal.SIGINT, True)
    # In a session of its own, so that Ctrl-C comes here alone, and ends it below.
    reader: Any = subprocess.Popen(
        [sys.executable, *options, "-P", program.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )

    def receive() -> Any:
        try:
            message = pickle.load(reader.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise (
                deadline.error() if deadline.passed() else InputError("the query's process ended early")
            ) from None
        if isinstance(message, str):
            unknown_name = message.startswith(("SQL: no such table", "SQL: no such column", "SQL: Catalog"))
            is_keyword = request[0] is None and "Parser Error" in message and _BARE_AT.search(request[2])
            raise InputError(message + _LISTS_NAMES * unknown_name + _QUOTE_AT * bool(is_keyword))
        return message

    with reader, deadline.enforced(reader.kill):
        try:
            with suppress(BrokenPipeError):
                pickle.dump(request, reader.stdin)
                reader.stdin.flush()
            yield receive(), iter(receive, [])
        finally:
            reader.kill()
            with suppress(BrokenPipeError):
                reader.stdin.close()


@contextmanager
def _on_postgresql(store: Store, sql: str, deadline: _Deadline) -> Iterator[Answer]:
    import psycopg
    from psycopg import errors
    from psycopg.types.string import TextLoader

    def keep_to_deadline() -> None:
        driver.execute("SELECT set_config('statement_timeout', %s, true)", (str(deadline.left_ms()),))

    def rows() -> Generator[Any, None, None]:
        is_done = False
        while not is_done:
            keep_to_deadline()
            is_done = True
            # A row at a time, since the driver would hold a whole page however wide its rows.
            for row in fetching.stream(f"FETCH {PAGE_ROWS} FROM boxreplay_query"):
                is_done = False
                yield row

    def cut() -> None:
        """Some functions never look at the server's own timeout."""
        with suppress(OSError):
            wire.shutdown(socket.SHUT_RDWR)

    with store.reading() as connection:
        driver: Any = connection.connection.driver_connection
        # A server-side cursor can hold only one query, and no other kind of statement.
        cursor, fetching = driver.cursor("boxreplay_query"), driver.cursor()
        for name in ("json", "jsonb", "interval"):
            fetching.adapters.register_loader(name, TextLoader)
        wire, stream = socket.socket(fileno=socket.dup(driver.fileno())), rows()
        try:
            with deadline.enforced(cut, _GRACE_S):
                driver.execute("SET TRANSACTION READ ONLY")
                # This first query also fixes the mode: PostgreSQL now refuses to make the transaction writable.
                keep_to_deadline()
                if not cursor.execute(sql).description:
                    raise InputError("the query has no columns")
                yield [column.name for column in cursor.description], in_pages(stream)
        except OverflowError as error:
            raise InputError(str(error)) from None
        except psycopg.Error as error:
            if isinstance(error, psycopg.OperationalError) and deadline.passed():
                raise deadline.error() from None
            cause = (error.diag.message_primary or str(error).partition("\n")[0])[:500]
            if isinstance(error, errors.SyntaxError | errors.FeatureNotSupported):
                cause += f" ({READS_ONLY})"
            unknown_name = isinstance(error, errors.UndefinedTable | errors.UndefinedColumn)
            raise InputError(f"SQL: {cause}" + _LISTS_NAMES * unknown_name) from None
        finally:
            # Closed without a commit: nobody inherits its settings, or anything that the statement did.
            cut()
            wire.close()
            with suppress(psycopg.Error):
                stream.close()
            driver.close()
            cursor.close()
            connection.invalidate()
