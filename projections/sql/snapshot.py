"""The tables in a store's own database, as they stood at one moment."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, Text, bindparam, text

from events.record.store import Store
from projections.sql.selecting import PAGE_ROWS, Tables, Values, members, row_maker


@contextmanager
def snapshot_of(store: Store) -> Iterator[Connection]:
    """A connection that sees nothing committed after its first read."""
    with store.reading() as connection:
        yield connection if store.is_sqlite else connection.execution_options(isolation_level="REPEATABLE READ")


class StoreTables(Tables):
    def __init__(self, snapshot: Connection) -> None:
        self._snapshot = snapshot

    def stream(self, sql: str, values: Values) -> Iterator[Any]:
        return self._run(sql, values, yield_per=PAGE_ROWS)

    def rows(self, sql: str, values: Values) -> list[Any]:
        """With no cursor on the server, which would cost PostgreSQL further round trips."""
        return list(self._run(sql, values))

    def _run(self, sql: str, values: Values, **options: object) -> Iterator[Any]:
        sets = [
            bindparam(name, members(value), Text, expanding=True, literal_execute=True)
            for name, value in values.items()
            if isinstance(value, set)
        ]
        others = {name: value for name, value in values.items() if not isinstance(value, set)}
        found = self._snapshot.execute(text(sql).bindparams(*sets), others, execution_options=options)
        make = row_maker(tuple(found.keys()))
        for page in found.partitions(PAGE_ROWS):
            yield from map(make, page)
