"""Making a store, and editing one as its holder could."""

import sqlite3
from contextlib import closing
from hashlib import sha256
from pathlib import Path

from events.record.bundles.unpacking import empty_store
from exchange.api import open_store, record


def recorded(location, commands, revision=None):
    """Records the commands into a store, which may be new or may have their day under way.

    Returns its location.
    """
    if "://" not in str(location) and not Path(location).exists():
        # Running the migrations would be most of the cost of a small store.
        Path(location).write_bytes(empty_store())
    with open_store(location, "create") as store:
        if commands:
            record(store, commands, revision=revision, extend=bool(store.days()))
    return location


def edit(path, *statements):
    """As anyone with the store could."""
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.create_function("sha256", 1, lambda text: sha256(text.encode()).hexdigest())
        for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            connection.execute(f"DROP TRIGGER {name}")
        for statement in statements:
            assert connection.execute(statement).rowcount
