"""A stand-in for a store that cannot be written, so that it can be projected all the same."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import insert, select, text

from events.record import tables as record
from events.record.databases.connecting import is_writable
from events.record.databases.refusals import refused_messages
from events.record.store import Store, open_store
from projections.sql.statements import snapshot_of

_MAY_WRITE = """
    SELECT reset_val = 'off' AND NOT pg_is_in_recovery()
        AND has_table_privilege(coalesce(to_regclass('projected_days'), to_regclass('heads')), 'INSERT')
    FROM pg_settings WHERE name = 'default_transaction_read_only'
"""


def may_write(store: Store) -> bool:
    """Whether the store could be opened for writing."""
    if store.database.path is not None:
        return is_writable(store.database.path)
    with store.reading() as connection:
        return bool(connection.scalar(text(_MAY_WRITE)))


@contextmanager
def temporary_copy(store: Store) -> Iterator[Store]:
    """An SQLite store, open for writing, with the same record and the same name in messages."""
    with TemporaryDirectory(prefix="boxreplay-") as folder:
        path = Path(folder, "copy.db")
        if store.is_sqlite:
            with store.reading() as connection, closing(sqlite3.connect(path)) as target:
                source: Any = connection.connection.driver_connection
                source.backup(target)
                target.execute("PRAGMA journal_mode=WAL")
        with open_store(path, "create") as copy:
            if not store.is_sqlite:
                _copy_record(store, copy)
            copy.name = copy.database.name = store.name
            yield copy


def _copy_record(store: Store, copy: Store) -> None:
    logging.getLogger("boxreplay").warning(
        "%s is read-only and its projections are behind, so a temporary SQLite copy is used", store.name
    )
    with snapshot_of(store) as source, copy.writing() as target:
        readable = text("SELECT has_table_privilege(to_regclass(:name), 'SELECT')")
        refusals = [refused_messages] if source.scalar(readable, {"name": refused_messages.name}) else []
        source.execution_options(yield_per=1000)
        for table in (*record.metadata.tables.values(), *refusals):
            for page in source.execute(select(table)).mappings().partitions():
                target.execute(insert(table), list(map(dict, page)))
