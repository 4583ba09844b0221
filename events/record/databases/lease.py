"""Who the writer is now, and whether it is still alive.

The database chooses the one writer, by the lock in `locks`. The single row of the `lease` table adds two things.

Fencing: each new writer raises the row's `term`, and every commit first checks, inside its own transaction, that
the term is still its own. So a writer that has lost the lock without knowing it can commit nothing.

The lease: PostgreSQL keeps the lock of a leader that is paused or cut off. So a live leader counts up `renewals`,
and a standby that sees the count stand still for the leader's `lease_ms` ends the leader's session. Only
intervals are measured, each on one machine, so clocks need not agree. A wrong guess costs a takeover, never a row.
"""

import logging
import time
from typing import Any

from sqlalchemy import BigInteger, Column, Connection, Integer, MetaData, Table, func, insert, select, text, update

from events.errors import StoreError
from events.record.databases.locks import LOCK_HOLDER, borrowed_file_lock
from events.record.databases.waits import session_in_words
from events.record.store import Store

log = logging.getLogger("boxreplay")
metadata = MetaData()
lease = Table(
    "lease",
    metadata,
    Column("term", BigInteger, primary_key=True, autoincrement=False),
    Column("renewals", BigInteger, nullable=False),
    # Null for a writer that keeps the lock however long it is silent, such as `record`.
    Column("lease_ms", BigInteger),
    # The process id of the writer's PostgreSQL session.
    Column("session", Integer),
)
# If a standby's looks are further apart than this, it or the database stood still, and not the leader alone.
_LONGEST_LOOK_S = 0.25
_MAY_END = (
    "SELECT pg_has_role(usesysid, 'USAGE') OR pg_has_role('pg_signal_backend', 'USAGE'), "
    "usename, application_name FROM pg_stat_activity WHERE pid = :pid"
)
# After an outage of the database, this is the leader's time to come back. It alone knows all that it acknowledged.
_HEAD_START_S = 3


class Deposed(StoreError):
    """The writer no longer has its lock."""

    @classmethod
    def at(cls, name: str) -> "Deposed":
        return cls(f"the writer's lock on {name} was lost, and another writer may have it")


class Term:
    """One writer's time as the writer. It begins when this is made, on the connection that has the lock."""

    def __init__(self, store: Store, connection: Connection, lease_s: float | None) -> None:
        self._store = store
        values = {
            "renewals": 0,
            "lease_ms": None if lease_s is None else round(lease_s * 1000),
            "session": None if store.is_sqlite else func.pg_backend_pid(),
        }
        with connection.begin():
            if not connection.execute(update(lease).values(term=lease.c.term + 1, **values)).rowcount:
                connection.execute(insert(lease).values(term=1, **values))
            number = int(connection.execute(select(func.max(lease.c.term))).scalar_one())
        # Until the commit, this row lock keeps the next term from beginning, yet lets renewals through.
        on_postgresql = "" if store.is_sqlite else " AND session = pg_backend_pid() FOR KEY SHARE"
        self._check = f"SELECT 1 FROM lease WHERE term = {number}{on_postgresql}"
        # A renewal need not last, so it does not wait for a disk or a replica.
        self._renew = (
            f"UPDATE lease SET renewals = renewals + 1 WHERE term = {number} AND session IN ({LOCK_HOLDER}) "
            "RETURNING set_config('synchronous_commit', 'off', true)"
        )

    def fence(self, connection: Connection) -> None:
        """Raises Deposed unless this is still the present term."""
        driver: Any = connection.connection.driver_connection
        # SQLite's driver is asked directly: this is in every live commit, and SQLAlchemy costs ten times as much.
        found = driver.execute(self._check) if self._store.is_sqlite else connection.exec_driver_sql(self._check)
        if not found.fetchall():
            raise Deposed.at(self._store.name)

    def renew(self) -> None:
        """On a connection of its own. On SQLite, where a lock never expires, it only checks the term."""
        if self._store.is_sqlite:
            with self._store.reading() as connection:
                self.fence(connection)
            return
        # One statement and no transaction: a leader paused within one would hold up its successor.
        with self._store.reading() as connection:
            if (
                not connection.execution_options(isolation_level="AUTOCOMMIT")
                .exec_driver_sql(self._renew)
                .fetchall()
            ):
                raise Deposed.at(self._store.name)


class LeaderWatch:
    """A standby's view of the writer's lock."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._seen: object = None
        self._holder: int | None = None
        self._looked_s, self._silent_s = time.monotonic(), 0.0
        self._drops, self._held_back_s = store.database.drops, 0.0

    def lock_is_free(self) -> bool:
        """It also ends the session of a leader whose lease has run out. A later look then finds the lock free."""
        if self._store.database.path is not None:
            with borrowed_file_lock(self._store.database.path) as free:
                return free
        with self._store.reading() as connection:
            holder, is_replica, has_lease = connection.execute(
                text(f"SELECT ({LOCK_HOLDER}), pg_is_in_recovery(), to_regclass('lease') IS NOT NULL")
            ).one()
            # A replica shows none of the primary's locks, and cannot be written until it is promoted.
            if is_replica or self._store.database.drops != self._drops:
                self._drops, self._held_back_s = self._store.database.drops, time.monotonic() + _HEAD_START_S
            if holder is None:
                return time.monotonic() > self._held_back_s
            if holder != self._holder:
                self._holder = holder
                for may_end, *known in connection.execute(text(_MAY_END), {"pid": holder}):
                    log.warning("waiting for the writer's lock, which %s holds", session_in_words(holder, *known))
                    if may_end is False:
                        log.warning("this role lacks pg_signal_backend, so it cannot replace a leader that hangs")
            if has_lease and (silent_s := self._overdue_s(connection, holder)):
                connection.execute(
                    text(f"SELECT pg_terminate_backend(pid) FROM ({LOCK_HOLDER}) AS held WHERE pid = {holder}")
                )
                self._silent_s = 0
                log.warning(
                    "the leader has been silent for %.1f s, past its lease: its session is ended", silent_s
                )
        return False

    def _overdue_s(self, connection: Connection, holder: int) -> float:
        """How long the lock's holder has been silent, if that is longer than its lease. Otherwise 0."""
        row, now_s = connection.execute(select(lease).where(lease.c.session == holder)).first(), time.monotonic()
        self._silent_s = self._silent_s + min(now_s - self._looked_s, _LONGEST_LOOK_S) if row == self._seen else 0
        self._seen, self._looked_s = row, now_s
        overdue = row is not None and row.lease_ms is not None and self._silent_s * 1000 > row.lease_ms
        return self._silent_s if overdue else 0
