"""Appending to a store: one writer, whole batches, and only onto the row that they were chained to."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import asdict
from sqlalchemy import Connection, insert, select, text

from events.errors import StoreError
from events.record import schema, tables
from events.record.chain import Batch, Checkpoint, DayHeader, Head, Row, Seal
from events.record.databases import bulk_insert
from events.record.databases.lease import Deposed, Term
from events.record.databases.locks import take_advisory_lock, writers_file_lock
from events.record.databases.wal import BUSY_TIMEOUT_S, WRITERS_CHECKPOINT_PAGES, LoggedFile
from events.record.store import Store

_TEND_LOG_S = 0.05
_RENEWALS_PER_LEASE = 5


@contextmanager
def open_writer(store: Store, lease_s: float | None = None) -> Iterator["Writer"]:
    """Takes the store's writer lock, or refuses. It is the whole store's because each day chains to the last.

    With `lease_s`, a standby may take PostgreSQL's lock away once this process has been silent for so long.
    """
    if not store.writable:
        raise StoreError(f"{store.name} was opened for reading only")
    path = store.database.path
    doubts: list[str] = []
    with ExitStack() as stack:
        connection = stack.enter_context(store.reading()).execution_options(writes=True)
        if path is not None:
            stack.enter_context(_holding_file(path, connection))
        else:
            # Out of the pool, so that closing it ends the session and with that the lock.
            driver: Any = connection.connection.driver_connection
            driver.add_notice_handler(partial(_doubt_unreplicated, doubts))
            connection.connection.detach()
            take_advisory_lock(connection, store.name)
        # A standby of a new release migrates only here, when the old release has let go.
        with store.reading() as looking:
            revision = schema.revision_of(looking, store.name)
        if revision is None:
            raise StoreError(f"{store.name} is not a boxreplay store")
        schema.upgrade_for_trading(store.engine, revision)
        writer = Writer(store, connection, Term(store, connection, lease_s), doubts)
        if path is not None:
            log = LoggedFile(path)
            stack.enter_context(_repeating(lambda: writer.tend(log), _TEND_LOG_S))
        elif lease_s is not None:
            stack.enter_context(_repeating(writer.tend, lease_s / _RENEWALS_PER_LEASE))
        yield writer


def _doubt_unreplicated(doubts: list[str], notice: Any) -> None:
    """If its wait for a synchronous replica is cancelled, a commit succeeds, with no more than a warning."""
    if notice.source_function == "SyncRepWaitForLSN" and notice.severity_nonlocalized == "WARNING":
        doubts.append(notice.message_primary)


@contextmanager
def _holding_file(path: Path, connection: Connection) -> Iterator[None]:
    """Holds the lock, and for that time lets this one connection checkpoint, and do its own waiting."""
    driver: Any = connection.connection.driver_connection
    # A borrower that takes long is trimming the log, and has SQLite's own write lock meanwhile.
    with writers_file_lock(path, lambda: connection.begin().rollback()):
        driver.executescript(f"PRAGMA wal_autocheckpoint={WRITERS_CHECKPOINT_PAGES}; PRAGMA busy_timeout=0")
        try:
            yield
        finally:
            if not connection.invalidated:
                driver.executescript(f"PRAGMA wal_autocheckpoint=0; PRAGMA busy_timeout={BUSY_TIMEOUT_S * 1000}")


@contextmanager
def _repeating(chore: Callable[[], None], every_s: float) -> Iterator[None]:
    """In a thread, because the writer's own may be waiting for input, or be deep in a large commit."""
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(every_s):
            chore()

    thread = threading.Thread(target=repeat, name="writer's chores", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


class Writer:
    """A writer that has lost its lock is spent. To go on, open another, and read the record again."""

    def __init__(self, store: Store, connection: Connection, term: Term, doubts: list[str]) -> None:
        self.store, self._connection, self._term, self._doubts = store, connection, term, doubts
        # The seq and hash of the last row that this writer has committed of each day.
        self.committed: dict[str, tuple[int, bytes]] = {}
        self._appended: dict[str, tuple[int, bytes]] = {}
        self._in_transaction = threading.Lock()
        # Set when the loss of the lock is noticed between commits.
        self.deposed: Deposed | None = None
        self.confirmed_s = time.monotonic()
        self._insert = bulk_insert.Insert("records", "(?, ?, ?, ?, ?, ?)", is_sqlite=store.is_sqlite)
        self._advance = (
            "UPDATE heads SET seq = ?, hash = ?, planned_seq = ?, planned_hash = ? "
            "WHERE day = ? AND hash = ? AND NOT EXISTS (SELECT 1 FROM seals WHERE seals.day = heads.day) "
            "AND NOT EXISTS (SELECT 1 FROM days WHERE days.day > heads.day)"
        ).replace("?", store.placeholder)

    def tend(self, log: LoggedFile | None = None) -> None:
        """Renews the lease, and trims SQLite's log if others have made it long."""
        with suppress(StoreError):
            try:
                self._term.renew()
            except Deposed as error:
                self.deposed = error
                return
            self.confirmed_s = time.monotonic()
            if log is not None and log.is_long():
                with self._in_transaction:
                    log.trim()

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """All of it is durable when the block ends, or none of it is."""
        connection = self._connection
        # SQLAlchemy would connect again, to a session without the lock.
        if connection.invalidated:
            raise Deposed.at(self.store.name)
        with self._in_transaction, self.store.database.errors(), connection.begin():
            self._appended = {}
            self._term.fence(connection)
            yield connection
        if self._doubts:
            raise StoreError(f"{self.store.name}: a commit may not have reached the replica: {self._doubts[0]}")
        self.committed |= self._appended

    def append(self, batch: Batch, planned: tuple[int, str] | None = None) -> None:
        """Adds a batch, within `transaction`. `planned` is the day's last seq and hash, if more is to come."""
        connection, day = self._connection, batch.day
        if not connection.in_transaction():
            raise RuntimeError("append belongs inside transaction()")
        if batch.header is not None:
            self._begin_day(batch.header)
        seq, *_, digest = batch.rows[-1]
        plan = planned if planned and planned[0] > seq else (None, None)
        moved = connection.exec_driver_sql(self._advance, (seq, digest.decode(), *plan, day, batch.after))
        if moved.rowcount != 1:
            raise self._refusal(day)
        self._insert_rows(day, batch.rows)
        self._insert_checkpoints(day, batch.checkpoints)
        self._appended[day] = seq, digest

    def load_day(
        self, header: DayHeader, head: Head, pages: Iterable[list[Row]], checkpoints: Iterable[Checkpoint]
    ) -> None:
        """Adds a whole day, within `transaction`. The caller has verified it, and that it fits its neighbours."""
        self._connection.execute(insert(tables.days).values(asdict(header)))
        self._connection.execute(insert(tables.heads).values(day=header.day, seq=head.seq, hash=head.hash))
        self._load_rows(header.day, pages, checkpoints)

    def restore_day(self, day: str, pages: Iterable[list[Row]], checkpoints: Iterable[Checkpoint]) -> None:
        """As `load_day`, for one that is archived. The archive keeps its files."""
        for table in (tables.records, tables.checkpoints, tables.archived_days):
            self._connection.execute(table.delete().filter_by(day=day))
        self._load_rows(day, pages, checkpoints)

    def _load_rows(self, day: str, pages: Iterable[list[Row]], checkpoints: Iterable[Checkpoint]) -> None:
        for page in pages:
            self._insert_rows(day, page)
        self._insert_checkpoints(day, checkpoints)

    def _insert_rows(self, day: str, rows: list[Row]) -> None:
        values = (
            (day, seq, at, command.decode(), events.decode(), digest.decode())
            for seq, at, command, events, digest in rows
        )
        bulk_insert.run(self._connection, self._insert.of(values, len(rows)))

    def _insert_checkpoints(self, day: str, checkpoints: Iterable[Checkpoint]) -> None:
        for each in checkpoints:
            self._connection.execute(
                insert(tables.checkpoints).values(
                    day=day, seq=each.seq, state_hash=each.state_hash, state=each.state.decode(),
                    new_ids=each.new_ids.decode(),
                )
            )  # fmt: skip

    def _begin_day(self, header: DayHeader) -> None:
        heads = tables.heads
        last = self._connection.execute(select(heads.c.day, heads.c.hash).order_by(heads.c.day.desc())).first()
        if last is not None and tuple(last) != (header.previous_day, header.previous_hash):
            raise StoreError(f"{header.day} does not follow from {last.day}, the last day in {self.store.name}")
        self._connection.execute(insert(tables.days).values(asdict(header)))
        self._connection.execute(insert(heads).values(day=header.day, seq=0, hash=header.hash))

    def _refusal(self, day: str) -> StoreError:
        if self._connection.scalar(select(tables.seals.c.day).where(tables.seals.c.day == day)):
            return StoreError(f"{day} is sealed, and takes no more commands")
        if later := self._connection.scalar(select(tables.days.c.day).where(tables.days.c.day > day)):
            return StoreError(f"{day} takes no more commands, because {later} is chained to its end")
        return StoreError(f"another writer has changed {day} in {self.store.name}")

    def set_aside(self, day: str, after_seq: int, command: bytes, error: str) -> None:
        with self.transaction() as connection:
            connection.execute(
                insert(tables.set_aside).values(
                    day=day, after_seq=after_seq, command=command.decode(), error=error
                )
            )


def add_seal(connection: Connection, day: str, chain_hash: str, seal: Seal) -> None:
    """Within a writing transaction. It needs no writer's lock, so a day can be sealed while the next is live."""
    if connection.dialect.name == "postgresql":
        # Or a writer could append between the check below and the commit. SQLite has one writer anyway.
        connection.execute(text("LOCK TABLE heads IN EXCLUSIVE MODE"))
    if connection.scalar(select(tables.heads.c.hash).where(tables.heads.c.day == day)) != chain_hash:
        raise StoreError(f"{day} took more commands while it was being sealed; seal it again")
    if connection.scalar(select(tables.seals.c.day).where(tables.seals.c.day == day)):
        raise StoreError(f"{day} has just been sealed by someone else")
    connection.execute(insert(tables.seals).values(day=day, **asdict(seal)))
