"""Telling whether a PostgreSQL connection keeps one session, which the writer's lock and settings rely on.

A pooler in transaction mode lends a session for one transaction at a time, and does not announce that it does.
So two connections ask which session they have. Nothing is locked or set, so nothing stays behind in the pool.
"""

from contextlib import closing
from typing import Any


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
