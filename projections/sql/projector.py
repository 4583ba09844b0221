"""Keeps the projection tables level with the record.

A day is projected from its own rows alone, a batch at a time. A batch is worked out on a snapshot, with no lock
held. Then one short transaction saves its rows and the new position, provided that the position is still the one
that it began from. So a crash neither skips nor repeats, and of two projectors each batch is saved by one.

A batch has two enemies. If it is small, then on a deep book it dirties a whole page for each order that it
touches, and the tables are written over and over. If it is large, it keeps a live exchange from SQLite's one lock.
So batches grow with the day, and faster while they change many earlier rows, unless the store has a writer. Their
size is in events, and a command with very many, such as a huge close, is saved in parts.
"""

import logging
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from msgspec.structs import asdict
from sqlalchemy import Connection, insert, select, text

from events.errors import Damaged, StoreError, Unreadable
from events.record import schema
from events.record import tables as record
from events.record.chain import LAST_SEQ
from events.record.databases.connecting import is_writable
from events.record.databases.locks import STORE_SCHEMA, borrowed_file_lock
from events.record.databases.refusals import refused_messages
from events.record.days import EVERY_DAY, Span
from events.record.store import Store, open_store
from projections.sql import statements, tables
from projections.sql.folding import Folding
from projections.sql.ledger import Ledger
from projections.sql.snapshot import snapshot_of
from projections.sql.statements import Changes, InDatabase
from projections.sql.tables import REVISION as REVISION
from projections.sql.tables import START, PositionRow

# Events in a batch.
SMALL_BATCH, LARGE_BATCH, LARGEST_BATCH = 4000, 40_000, 200_000
_EVENTS_IN_A_COMMAND = 4
CACHE_ROWS = 100_000
_ROWS_BESIDE_A_WRITER = 100_000
# Room for the index of orders' trails, which a batch dirties in no order, so that no page is written twice.
_CACHE_KB = 24 * 1024
# SQLite has no queue for its lock: a writer gets in only if it happens to ask between two transactions.
_PAUSE_S = 0.01
_PROJECTOR_LOCK = 0x626F78_03
# The position of a day whose rows are being deleted. No projector has its revision, so none goes on from it.
_VOID = PositionRow(0, START.at, 0, "", 0, 0)

# Takes the commands projected so far, and how many there are to do.
Progress = Callable[[int, int], object]
# Takes a day that cannot be projected, and why. The other days then go on.
OnDamage = Callable[[str, StoreError], None]


class _Pace:
    """How large the next batch may be."""

    def __init__(self, store: Store, commands: int | None) -> None:
        if commands is not None and commands < 1:
            raise ValueError("batch_size must be at least 1")
        self._path, self._commands = store.database.path, commands
        # Earlier rows that the last batch changed, each of which may have cost a page.
        self.replaced = 0

    def has_writer(self) -> bool:
        """On PostgreSQL a writer never waits for a projector."""
        if self._path is None:
            return False
        with borrowed_file_lock(self._path, create=False) as free:
            return not free

    def last_seq(self, seq: int, last: int) -> int:
        return last if self._commands is None else min(last, seq + self._commands)

    def events(self, done: int) -> int:
        """`done` is how far the day has come, in commands."""
        if self._commands is not None:
            return self._commands * _EVENTS_IN_A_COMMAND
        if self.has_writer():
            return SMALL_BATCH
        return max(SMALL_BATCH, min(LARGE_BATCH, done), min(LARGEST_BATCH, 5 * self.replaced))


def catch_up(
    store: Store,
    batch_size: int | None = None,
    on_progress: Progress | None = None,
    *,
    span: Span = EVERY_DAY,
    on_damage: OnDamage | None = None,
) -> int:
    """Projects what was committed before the call, and returns how many commands that took.

    On SQLite a live writer waits while a batch is saved. `batch_size` keeps each to that many commands.
    """
    pace = _Pace(store, batch_size)
    behind = {day: seqs for day, seqs in _days_behind(store).items() if span.has(str(day))}
    total, done = sum(max(0, last - seq) for seq, last in behind.values()), 0
    for day, (_, last) in behind.items():
        try:
            for count in _project_day(store, day, last, pace):
                done += count
                if on_progress is not None:
                    on_progress(done, total)
        except Unreadable as error:
            if on_damage is None:
                raise
            on_damage(day, error)
    return done


def forget(store: Store, span: Span = EVERY_DAY) -> None:
    """Empties the tables of those days, so that they are projected again."""
    with store.reading() as connection:
        days = {day for table in tables.metadata.tables.values() for day in statements.days_in(connection, table)}
    for day in (each for each in days if span.has(str(each))):
        _forget(store, day, _Pace(store, None))


def forget_day(store: Store, day: str, together: Callable[[Connection], None]) -> None:
    """Empties a day's tables, in one transaction with `together`.

    A live exchange on SQLite waits meanwhile. So there, what a very large day has left goes in later batches.
    """
    pace = _Pace(store, None)
    with _alone(store) as connection:
        together(connection)
        is_done = _delete_some(connection, day, _ROWS_BESIDE_A_WRITER if pace.has_writer() else LAST_SEQ)
    if not is_done:
        _forget(store, day, pace)


@contextmanager
def current(
    store: Store, on_damage: OnDamage | None = None, on_progress: Progress | None = None, span: Span = EVERY_DAY
) -> Iterator[Store]:
    """A store whose projections are up to date: this one, or a temporary copy if this one cannot be written."""
    bring_level = partial(catch_up, on_progress=on_progress, span=span, on_damage=on_damage)
    with ExitStack() as stack:
        if store.writable:
            bring_level(store)
        elif _is_level(store):
            pass
        elif may_write(store):
            with open_store(store.database.location, "write") as writable:
                writable.name = writable.database.name = store.name
                bring_level(writable)
        else:
            store = stack.enter_context(temporary_copy(store))
            bring_level(store)
        yield store


def positions(store: Store) -> dict[str, int]:
    """The last seq projected of each day, oldest first."""
    days = tables.projected_days.c
    with store.reading() as connection:
        return {row.day: row.seq for row in connection.execute(select(days.day, days.seq).order_by(days.day))}


def _is_level(store: Store) -> bool:
    with store.reading() as connection:
        revision = schema.revision_of(connection, store.name)
    return revision == schema.known_revisions()[-1] and not _days_behind(store)


def _days_behind(store: Store) -> dict[str, tuple[int, int]]:
    """The seq reached and the seq to reach, for each day whose position is not its head. A day gone has 0.

    So has an archived day, whose tables are in the archive.
    """
    held = set(store.days()).difference(store.archived())
    with snapshot_of(store) as snapshot:
        reached = {
            row.day: (row.seq if row.revision == REVISION else 0, row.hash, row.event_no)
            for row in snapshot.execute(select(tables.projected_days))
        }
        heads = {row.day: (row.seq, row.hash, 0) for row in snapshot.execute(select(record.heads))}
    return {
        day: (_whole(reached[day][0]) if day in reached else 0, _last_seq(store, day) if day in held else 0)
        for day in sorted(held | set(reached), key=str)
        if day not in held or day not in reached or reached[day] != heads.get(day)
    }


def _last_seq(store: Store, day: str) -> int:
    """A day without a head gets as far as its turn, and fails there."""
    head = store.find_head(day)
    return 1 if head is None else head.seq


def _whole(value: object) -> int:
    """SQLite lets anyone put anything in a column."""
    return value if type(value) is int and value > 0 else 0


def _project_day(store: Store, day: str, last: int, pace: _Pace) -> Iterator[int]:
    """Yields the commands in each batch that it saves."""
    if not last:
        _forget(store, day, pace)
        return
    store.header(day)
    store.head(day)
    saved: PositionRow | None = None
    while True:
        with snapshot_of(store) as snapshot:
            position = _position(snapshot, day)
            start, is_mine = position or START, position is not None and position == saved
            sound = is_mine or _can_go_on(store, snapshot, day, position)
            if sound:
                if start.seq >= last:
                    return
                if not is_mine:
                    ledger = Ledger(day, InDatabase(snapshot, day), CACHE_ROWS)
                    folding = Folding(ledger, store.whole_rows(day, start.seq + 1, last), start)
                ledger.snapshot = InDatabase(snapshot, day)
                reached = folding.fold(pace.last_seq(start.seq, last), pace.events(start.seq + start.event_no))
                ledger.hand_over(changes := Changes(day, store.is_sqlite))
        saved = None
        if not sound:
            _forget(store, day, pace)
        elif _save(store, day, changes, position, reached):
            saved, pace.replaced = reached, changes.replaced
            yield reached.seq - start.seq


def _can_go_on(store: Store, snapshot: Connection, day: str, position: PositionRow | None) -> bool:
    if position is None:
        return not any(statements.has_rows(snapshot, table, day) for table in tables.metadata.tables.values())
    if position.revision != REVISION or any(_whole(each) != each for each in (position.seq, position.event_no)):
        return False
    if not position.seq:
        return position.event_no > 0
    row = store.row(day, position.seq)
    if row is None or (row[1], row[4]) != (position.at_ns, str(position.hash).encode()):
        logging.getLogger("boxreplay").warning(
            "the record of %s is not the one that was projected, so it is projected anew. Run `verify`", day
        )
        return False
    return True


def _position(connection: Connection, day: str) -> PositionRow | None:
    row = connection.execute(select(tables.projected_days).filter_by(day=day)).first()
    return None if row is None else PositionRow(*row[1:])


def _save(store: Store, day: str, changes: Changes, before: PositionRow | None, after: PositionRow) -> bool:
    """False if another projector came first."""
    changes.replace(tables.projected_days, [after])
    with _alone(store) as connection:
        if _position(connection, day) != before:
            return False
        try:
            changes.save(connection)
        except (OverflowError, ValueError) as error:
            raise Damaged(day, f"by seq {after.seq}, {error}") from None
    return True


def _forget(store: Store, day: str, pace: _Pace) -> None:
    """Deletes a day's rows, a batch at a time. Its position is void meanwhile, and goes last."""
    begun = False
    while True:
        room = pace.events(LARGE_BATCH)
        with _alone(store) as connection:
            if begun and _position(connection, day) != _VOID:
                # Another projector has finished the job.
                return
            if _delete_some(connection, day, room):
                return
        begun = True
        time.sleep(_PAUSE_S)


def _delete_some(connection: Connection, day: str, room: int) -> bool:
    """Whether that was all."""
    positions = tables.projected_days
    connection.execute(positions.delete().where(positions.c.day == day))
    for table in tables.metadata.tables.values():
        if room > 0 and table is not positions:
            room -= statements.delete_some(connection, table, day, room)
    if room <= 0:
        connection.execute(positions.insert().values(day=day, **asdict(_VOID)))
    return room > 0


@contextmanager
def _alone(store: Store) -> Iterator[Connection]:
    """A transaction that no other projector's overlaps. On SQLite every writing transaction is such."""
    with store.writing() as connection:
        if store.is_sqlite:
            connection.exec_driver_sql(f"PRAGMA cache_size=-{_CACHE_KB}")
        else:
            connection.execute(text(f"SELECT pg_advisory_xact_lock({_PROJECTOR_LOCK}, hashtext({STORE_SCHEMA}))"))
        yield connection


# A stand-in for a store that cannot be written, so that it can be projected all the same.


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
        # An older store lacks these.
        later = (record.archived_days, refused_messages)
        lacking = [table for table in later if not source.scalar(readable, {"name": table.name})]
        source.execution_options(yield_per=1000)
        for table in (
            each for each in (*record.metadata.tables.values(), refused_messages) if each not in lacking
        ):
            for page in source.execute(select(table)).mappings().partitions():
                target.execute(insert(table), list(map(dict, page)))
