"""Runs one statement, on an SQLite file or in DuckDB, as a program of its own. It imports nothing of ours.

SQLite cannot be interrupted inside a function call, and one call can take hours. A process can be killed.

Standard input brings the SQLite file's URI or None, the statements to run first, and the user's. Standard output
takes the columns' names, then pages of rows, then an empty page. A text in place of any of those is an error's
message. Each is pickled.
"""

import os
import pickle
import sqlite3
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

MAX_ROW_MB = 32
READS_ONLY = "query is read-only: it takes one SELECT statement"
TOO_WIDE = f"a row of the answer is larger than the limit of {MAX_ROW_MB} MB; substr() gives part of a value"
PAGE_ROWS = 1000
_PAGE_BYTES = 2**20
_MAX_VALUE_BYTES = 256 * 2**20
_MAX_MEMORY_MB = 768
_READING_ACTIONS = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_RECURSIVE}
_DESCRIBING_PRAGMAS = {"table_info", "table_xinfo", "table_list", "index_list", "index_info", "index_xinfo"}
_UNSAFE_FUNCTIONS = {"load_extension", "fts3_tokenizer"}


def in_pages(rows: Iterable[tuple[Any, ...]]) -> Iterator[list[tuple[Any, ...]]]:
    """Pages of a bounded size, whatever the width of a row. Raises OverflowError at a row past the limit."""
    page: list[tuple[Any, ...]] = []
    size = 0
    for row in rows:
        width = sum([len(value) for value in row if type(value) is str or type(value) is bytes])
        if width > MAX_ROW_MB * 2**20:
            raise OverflowError(TOO_WIDE)
        page.append(row)
        size += width
        if len(page) == PAGE_ROWS or size > _PAGE_BYTES:
            yield page
            page, size = [], 0
    if page:
        yield page


def _authorize(action: int, first: str | None, second: str | None, *_: str | None) -> int:
    allowed = (
        action in _READING_ACTIONS
        or (action == sqlite3.SQLITE_FUNCTION and second not in _UNSAFE_FUNCTIONS)
        or (action == sqlite3.SQLITE_PRAGMA and str(first).lower() in _DESCRIBING_PRAGMAS)
        # SQLite asks this as it sets up a table function such as json_each. It refuses the real thing itself.
        or (action == sqlite3.SQLITE_UPDATE and first == "sqlite_master")
    )
    return sqlite3.SQLITE_OK if allowed else sqlite3.SQLITE_DENY


def _send(message: object) -> None:
    pickle.dump(message, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _end_with_parent() -> None:
    """The pipe closes when the parent ends, even if it was killed."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _limit_memory(*, of_duckdb: bool = False) -> None:
    # Not every system has the limits, and a lower one may be in force already.
    with suppress(ImportError, OSError, ValueError):
        import resource

        kind, most = resource.RLIMIT_AS, _MAX_MEMORY_MB * 2**20
        if of_duckdb:
            # Its own limit is on what it can spill, which leaves out single values. It reserves far more than it
            # uses, so this one is on the data that it adds from now on.
            with open("/proc/self/statm") as pages:
                reserved = int(pages.read().split()[5]) * resource.getpagesize()
            kind, most = resource.RLIMIT_DATA, reserved + 2 * most
        resource.setrlimit(kind, (most, most))


def _on_sqlite(uri: str, pragmas: str, sql: str) -> None:
    _limit_memory()
    connection = sqlite3.connect(uri, uri=True, timeout=30, isolation_level=None)
    connection.executescript(pragmas)
    connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _MAX_VALUE_BYTES)
    connection.set_authorizer(_authorize)
    cursor = connection.execute(sql)
    if cursor.description is None:
        _send(READS_ONLY)
    else:
        _send_rows(cursor.description, cursor)


def connect_duckdb(megabytes: int, **settings: Any) -> Any:
    import duckdb

    switches = ("autoinstall_known_extensions", "autoload_known_extensions", "python_enable_replacements")
    settings |= {**dict.fromkeys(switches, False), "memory_limit": f"{megabytes}MB"}
    connection = duckdb.connect(config=settings)
    # It takes a thread for each core, and each needs about 125 MB of the limit.
    connection.execute(f"SET threads = least(current_setting('threads'), {megabytes // 125})")
    return connection


def _on_duckdb(set_up: str, sql: str) -> None:
    import duckdb

    connection = connect_duckdb(_MAX_MEMORY_MB)
    _limit_memory(of_duckdb=True)
    try:
        connection.execute(f"{set_up}; SET enable_progress_bar = false")
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        # Any other kind of statement could write to the very files that may be read.
        if [each.type for each in connection.extract_statements(sql)] != [duckdb.StatementType.SELECT]:
            _send(READS_ONLY)
            return
        connection.execute(sql)
        _send_rows(connection.description, chain.from_iterable(iter(lambda: connection.fetchmany(100), [])))
    except duckdb.OutOfMemoryException:
        raise MemoryError from None
    except duckdb.Error as error:
        cause = " ".join(str(error).partition("\n\nLINE")[0].split())
        _send(f"SQL: {cause[:500]}")


def _send_rows(description: Any, rows: Iterable[tuple[Any, ...]]) -> None:
    _send([column[0] for column in description])
    for page in in_pages(rows):
        _send(page)
    _send([])


def main() -> None:
    uri, *request = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        if uri is None:
            _on_duckdb(*request)
        else:
            _on_sqlite(uri, *request)
    except MemoryError:
        _send(f"the query needs more than the limit of {_MAX_MEMORY_MB} MB of memory")
    except OverflowError as error:
        _send(str(error))
    except (sqlite3.Error, ValueError) as error:
        cause = str(error)
        refused = cause.startswith(("not authorized", "authorization denied", "You can only execute one"))
        _send(READS_ONLY if refused else f"SQL: {cause[:500]}")


if __name__ == "__main__":
    main()
