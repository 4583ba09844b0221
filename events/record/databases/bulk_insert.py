"""Writing rows in bulk, with plain driver statements. SQLAlchemy's own would halve the speed."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import islice
from operator import iadd
from typing import Any

from sqlalchemy import Connection

Values = Sequence[Any]
# SQL, and the values for each time that it is run.
Statement = tuple[str, Iterable[Values]]

# The most values that SQLite binds in one statement, before version 3.32.
_STATEMENT_VALUES = 999
# Each size of group is a statement to prepare and keep, so there are only three.
_SMALL_GROUP = 16


class Insert:
    """`marks` stands for one row, as in `(?, ?)`, and `ending` may say what to do on a conflict."""

    def __init__(self, table: str, marks: str, ending: str = "", *, is_sqlite: bool) -> None:
        # On SQLite several rows to a statement are quicker, and let other threads run for longer at a time. With
        # OR FAIL it keeps no journal for the statement: an error undoes the whole transaction anyway.
        if is_sqlite:
            most = _STATEMENT_VALUES // marks.count("?")
            verb, sizes = "INSERT OR FAIL", [most, min(most, _SMALL_GROUP), 1]
        else:
            verb, sizes, marks = "INSERT", [1], marks.replace("?", "%s")
        self._sql = {size: f"{verb} INTO {table} VALUES {', '.join([marks] * size)} {ending}" for size in sizes}

    def of(self, rows: Iterable[Values], count: int) -> list[Statement]:
        """For running once, in order. Rows are taken as they are needed, and bound while still in the cache."""
        statements: list[Statement] = []
        remaining = iter(rows)
        for size, sql in self._sql.items():
            groups, count = divmod(count, size)
            if groups:
                statements.append((sql, remaining if size == 1 else _joined(remaining, size, groups)))
        return statements


def _joined(rows: Iterator[Values], size: int, groups: int) -> Iterator[Values]:
    for _ in range(groups):
        yield reduce(iadd, islice(rows, size), [])


def overwriting(key: Iterable[str], others: Iterable[str]) -> str:
    """The ending that replaces a row with the same key. Both databases take this form."""
    changes = ", ".join(f"{name} = excluded.{name}" for name in others)
    return f"ON CONFLICT ({', '.join(key)}) DO " + (f"UPDATE SET {changes}" if changes else "NOTHING")


def run(connection: Connection, statements: Iterable[Statement]) -> None:
    """In the connection's transaction."""
    driver: Any = connection.connection.driver_connection
    for sql, values in statements:
        # SQLite's driver is asked directly: in a live commit, SQLAlchemy would cost more than most statements do.
        if connection.dialect.name == "sqlite" and connection.in_transaction():
            driver.executemany(sql, values)
        else:
            connection.exec_driver_sql(sql, list(map(tuple, values)))
