"""The projector's rows, to and from the database. Plain driver statements: Core's would halve its speed."""

import sqlite3
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from functools import cache, lru_cache
from typing import Any, NamedTuple, Protocol

from msgspec.structs import astuple
from sqlalchemy import Connection, Table
from sqlalchemy.exc import DBAPIError

from events.record.databases import bulk_insert
from events.vocabulary.values import format_price
from projections.sql import tables
from projections.sql.columns import Row, kind_of
from projections.sql.selecting import as_cents

Values = tuple[Any, ...]
# More rows than this come only in a batch that no writer waits for.
_READY_ROWS = 5000

# The driver looks for an adapter whenever it binds None, and is slow to find none. This one changes no value.
sqlite3.register_adapter(type(None), {None: None}.get)


class Saved(Protocol):
    """A day's rows as they were when the last batch was saved. Each comes as its fields."""

    def latest(self, table: Table, name: str) -> Values | None: ...
    def trade(self, trade_id: int, before_seq: int) -> Values: ...


class Sink(Protocol):
    def insert(self, table: Table, rows: Sequence[Row]) -> None: ...
    def replace(self, table: Table, rows: Sequence[Row]) -> None: ...


class InDatabase(NamedTuple):
    connection: Connection
    day: str

    def latest(self, table: Table, name: str) -> Values | None:
        """The day's last row whose second key column is `name`."""
        return _first(self.connection, _latest(table), self.day, name)

    def trade(self, trade_id: int, before_seq: int) -> Values:
        """Ids rise with the key, so it bisects, which spares every trade a second index."""

        def first_id_from(seq: int) -> int:
            sql = "SELECT trade_id FROM trades WHERE day = ? AND seq >= ? ORDER BY seq, event_no LIMIT 1"
            found = _first(self.connection, sql, self.day, seq)
            return trade_id + 1 if found is None else int(found[0])

        seq = bisect_right(range(before_seq + 1), trade_id, key=first_id_from) - 1
        sql = f"SELECT {_fields(tables.trades)} FROM trades WHERE day = ? AND seq = ? AND trade_id = ?"
        if (found := _first(self.connection, sql, self.day, seq, trade_id)) is None:
            raise KeyError(f"trade {trade_id}")
        return found


class Changes:
    """One day's rows to be saved. A few are made ready at once, so that saving holds its lock briefly.

    Many are left until `save`, which is quicker in all. So no row may be changed before then.
    """

    def __init__(self, day: str, is_sqlite: bool) -> None:
        self._day, self._is_sqlite = date.fromisoformat(day).isoformat(), is_sqlite
        self._statements: list[bulk_insert.Statement] = []
        self._copies: list[tuple[Table, list[Values]]] = []
        self.replaced = 0

    def insert(self, table: Table, rows: Sequence[Row]) -> None:
        if rows and self._is_sqlite:
            self._add(table, rows, "")
        elif rows:
            self._copies.append((table, list(map(astuple, rows))))

    def replace(self, table: Table, rows: Sequence[Row]) -> None:
        """Inserts rows, or overwrites those with the same key."""
        self.replaced += len(rows)
        if rows:
            self._add(table, rows, _on_conflict(table))

    def save(self, connection: Connection) -> None:
        for table, values in self._copies:
            _copy(connection, table, self._day, values)
        bulk_insert.run(connection, self._statements)
        self._copies, self._statements = [], []

    def _add(self, table: Table, rows: Sequence[Row], ending: str) -> None:
        statements = _insert(table, self._day, ending, self._is_sqlite).of(map(astuple, list(rows)), len(rows))
        if len(rows) <= _READY_ROWS:
            statements = [(sql, list(values)) for sql, values in statements]
        self._statements += statements


def days_in(connection: Connection, table: Table) -> list[str]:
    """The days that have rows. It hops from one to the next, and so reads none of them through."""
    days: list[str] = []
    found = _first(connection, f"SELECT day FROM {table.name} ORDER BY day LIMIT 1")
    while found is not None:
        days.append(found[0])
        found = _first(connection, f"SELECT day FROM {table.name} WHERE day > ? ORDER BY day LIMIT 1", found[0])
    return days


def has_rows(connection: Connection, table: Table, day: str) -> bool:
    return _first(connection, f"SELECT 1 FROM {table.name} WHERE day = ? LIMIT 1", day) is not None


def delete_some(connection: Connection, table: Table, day: str, most: int) -> int:
    """Deletes a day's first rows, and returns how many. PostgreSQL locks nobody out, so there it takes all."""
    if connection.dialect.name != "sqlite":
        connection.execute(table.delete().where(table.c.day == day))
        return 0
    key, where = ", ".join(table.primary_key.c.keys()[1:]), f"FROM {table.name} WHERE day = ?"
    last = _first(connection, f"SELECT {key} {where} ORDER BY {key} LIMIT 1 OFFSET ?", day, most - 1)
    bound = f" AND ({key}) <= ({', '.join('?' * len(last))})" if last else ""
    return connection.exec_driver_sql(f"DELETE {where}{bound}", (day, *(last or ()))).rowcount


def _first(connection: Connection, sql: str, *values: object) -> Values | None:
    if connection.dialect.name == "sqlite" and connection.in_transaction():
        driver: Any = connection.connection.driver_connection
        found: Any = driver.execute(sql, values).fetchone()
    else:
        mark = "?" if connection.dialect.name == "sqlite" else "%s"
        found = connection.exec_driver_sql(sql.replace("?", mark), values).first()
    return None if found is None else tuple(found)


@cache
def _dollars(table: Table) -> dict[str, bool]:
    """Each column but the day, and whether it holds dollars."""
    return {column.name: kind_of(column) == "dollars" for column in list(table.c)[1:]}


def _fields(table: Table) -> str:
    return ", ".join(as_cents(name) if dollars else name for name, dollars in _dollars(table).items())


@cache
def _on_conflict(table: Table) -> str:
    key = table.primary_key.columns.keys()
    return bulk_insert.overwriting(key, [name for name in _dollars(table) if name not in key])


@lru_cache(maxsize=128)
def _insert(table: Table, day: str, ending: str, is_sqlite: bool) -> bulk_insert.Insert:
    marks = ", ".join("? / 100.0" if dollars else "?" for dollars in _dollars(table).values())
    return bulk_insert.Insert(table.name, f"('{day}', {marks})", ending, is_sqlite=is_sqlite)


@cache
def _latest(table: Table) -> str:
    _, name, *rest = table.primary_key.columns.keys()
    newest = f" ORDER BY {rest[0]} DESC LIMIT 1" if rest else ""
    return f"SELECT {_fields(table)} FROM {table.name} WHERE day = ? AND {name} = ?{newest}"


def _copy(connection: Connection, table: Table, day: str, rows: Sequence[Values]) -> None:
    import psycopg

    prices = [number for number, dollars in enumerate(_dollars(table).values(), 1) if dollars]
    driver: Any = connection.connection.driver_connection
    try:
        with driver.cursor() as cursor, cursor.copy(f"COPY {table.name} FROM STDIN") as copy:
            for row in rows:
                values: list[Any] = [day, *row]
                for number in prices:
                    if values[number] is not None:
                        values[number] = format_price(values[number])
                copy.write_row(values)
    except psycopg.Error as error:
        if driver.closed:
            connection.invalidate()
        raise DBAPIError(None, None, error) from None
