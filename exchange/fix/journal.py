"""Keeps the gateway's state in the store. Changes gather here, and `save` runs inside the record's own commit."""

from collections.abc import Iterable, Iterator
from typing import Any, Final

from msgspec import msgpack
from sqlalchemy import Connection, Table, func, select

from events.record.databases import bulk_insert
from events.record.databases.refusals import refused_messages
from events.record.store import Store
from events.vocabulary.stored import Entry
from exchange.fix import tables
from exchange.fix.session import Sent, Session

Row = tuple[Any, ...]

pack: Final = msgpack.Encoder().encode
unpack: Final = msgpack.Decoder().decode
# A row costs more than its bytes do, so the messages of one commit share rows.
_MESSAGES_IN_A_ROW: Final = 50
_unpack_sent: Final = msgpack.Decoder(list[Sent]).decode
_RECENT_ROWS: Final = 50_000


def served_days(store: Store) -> dict[str, bool]:
    """The days traded live, oldest first, each with whether its server failed to stop cleanly."""
    with store.reading() as connection:
        return {
            day: bool(running) for day, running in sorted(map(tuple, connection.execute(select(tables.fix_run))))
        }


class Journal:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._numbers: dict[str, tuple[int, int, int]] = {}
        self._unconfirmed: dict[str, int] = {}
        # Runs of one statement, in the order that they were asked for.
        self._changes: list[tuple[bulk_insert.Insert | str, list[Row]]] = []
        self._upserts = {table: self._upsert(table) for table in tables.metadata.tables.values()}

    def _upsert(self, table: Table) -> bulk_insert.Insert:
        ending = bulk_insert.overwriting(
            table.primary_key.columns.keys(), [each.name for each in table.c if not each.primary_key]
        )
        marks = ", ".join(["?"] * len(table.c))
        return bulk_insert.Insert(table.name, f"({marks})", ending, is_sqlite=self.store.is_sqlite)

    def _fetch(self, sql: str, *parameters: object) -> list[Row]:
        with self.store.reading() as connection:
            result = connection.exec_driver_sql(sql.replace("?", self.store.placeholder), parameters)
            return list(result.cursor.fetchall()) if result.cursor else []

    def rows(self, table: Table) -> list[Row]:
        return self._fetch(f"SELECT * FROM {table.name} ORDER BY {', '.join(table.primary_key.columns.keys())}")

    def page(self, table: Table, after: str, limit: int) -> list[Row]:
        key = table.c[0].name
        return self._fetch(f"SELECT * FROM {table.name} WHERE {key} > ? ORDER BY {key} LIMIT {limit}", after)

    def find(self, table: Table, *key: str) -> Row | None:
        """The committed row with this key."""
        where = " AND ".join(f"{column.name} = ?" for column in table.primary_key)
        rows = self._fetch(f"SELECT * FROM {table.name} WHERE {where}", *key)
        return rows[0] if rows else None

    def recorded(self, day: str) -> Iterator[Entry]:
        return self.store.entries(day) if self.store.find_header(day) else iter(())

    def refusals_on(self, day: str) -> int:
        column = refused_messages.c
        with self.store.reading() as connection:
            return connection.scalar(select(func.max(column.refusal_no)).where(column.day == day)) or 0

    def restore(self, comp_id: str) -> dict[str, Session]:
        self._unconfirmed = dict(self.rows(tables.fix_unconfirmed))
        has_crashed = any(list(served_days(self.store).values())[-1:])
        sessions: dict[str, Session] = {}
        for name, epoch, next_in, next_out in self.rows(tables.fix_sessions):
            session = sessions[name] = Session(name, comp_id)
            session.epoch, session.next_in, session.next_out = self._numbers[name] = epoch, next_in, next_out
            # Earlier releases took no receipts, so after their crash any message may be one that never left.
            session.unconfirmed_from = self._unconfirmed.get(name, 1 if has_crashed and next_in > 1 else None)
            session.last_kept = next_out - 1
        return sessions

    def sent(self, session: Session, first: int, last: int, limit: int) -> list[Sent]:
        column = tables.fix_sent.c
        query = select(column.seq, column.msg_type, column.sending_time, column.body).where(
            column.connection == session.name, column.epoch == session.epoch, column.seq >= first
        )
        found: list[Sent] = []
        with self.store.reading() as reading, reading.execute(query.order_by(column.seq).limit(limit)) as rows:
            for seq, kind, stamp, body in map(tuple, rows):
                run = [(seq, kind, stamp, body)] if kind else _unpack_sent(body)
                found += [each for each in run if first <= each[0] <= last]
                if seq >= last or len(found) >= limit:
                    break
        return found[:limit]

    def put(self, table: Table, *rows: Row) -> None:
        self._add(self._upserts[table], rows)

    def delete(self, table: Table, *keys: str) -> None:
        """The rows that have one of these in their first column."""
        sql = f"DELETE FROM {table.name} WHERE {table.c[0].name} = {self.store.placeholder}"
        self._add(sql, [(key,) for key in keys])

    def clear(self, table: Table) -> None:
        self._changes.append((f"DELETE FROM {table.name}", [()]))

    def _add(self, sql: bulk_insert.Insert | str, rows: Iterable[Row]) -> None:
        if self._changes and self._changes[-1][0] == sql:
            self._changes[-1][1].extend(rows)
        elif listed := list(rows):
            self._changes.append((sql, listed))

    def note_run(self, day: str, *, running: bool) -> None:
        self.put(tables.fix_run, (day, int(running)))

    def note_sessions(self, sessions: Iterable[Session]) -> None:
        moved: list[Row] = []
        sent: list[Row] = []
        for session in sessions:
            name, numbers = session.name, (session.epoch, session.next_in, session.next_out)
            if numbers != self._numbers.get(name):
                self._numbers[name] = numbers
                moved.append((name, *numbers))
                for start in range(0, len(session.unsaved), _MESSAGES_IN_A_ROW):
                    run = session.unsaved[start : start + _MESSAGES_IN_A_ROW]
                    sent.append((name, session.epoch, run[-1][0], "", "", pack(run)))
                session.unsaved = []
            if session.unconfirmed_from != self._unconfirmed.get(name):
                self._note_unconfirmed(name, session.unconfirmed_from)
        self.put(tables.fix_sessions, *moved)
        self.put(tables.fix_sent, *sent)

    def _note_unconfirmed(self, name: str, seq: int | None) -> None:
        if seq is None:
            del self._unconfirmed[name]
            self.delete(tables.fix_unconfirmed, name)
        else:
            self._unconfirmed[name] = seq
            self.put(tables.fix_unconfirmed, (name, seq))

    @property
    def pending(self) -> bool:
        return bool(self._changes)

    def save(self, connection: Connection) -> None:
        changes, self._changes = self._changes, []
        for sql, rows in changes:
            bulk_insert.run(connection, [(sql, rows)] if isinstance(sql, str) else sql.of(rows, len(rows)))


class Archive:
    """A table that grows all day. It is never loaded, so a start costs the same at any hour.

    The latest rows stay in memory too: they are the likeliest to be asked for, and may not yet be committed.
    """

    def __init__(self, journal: Journal, table: Table) -> None:
        self._journal, self._table = journal, table
        self._unsaved: list[Row] = []
        self._recent: dict[str, bytes] = {}
        self._older: dict[str, bytes] = {}

    def put(self, day: str, name: str, content: Row) -> None:
        packed = self._recent[day + name] = pack(content)
        self._unsaved.append((day, name, packed))

    def remembered(self, day: str, name: str) -> list[Any] | None:
        packed = self._recent.get(day + name) or self._older.get(day + name)
        return None if packed is None else list(unpack(packed))

    def get(self, day: str, name: str) -> list[Any] | None:
        if (content := self.remembered(day, name)) is not None:
            return content
        row = self._journal.find(self._table, day, name)
        return None if row is None else list(unpack(row[2]))

    def forget(self, days: list[str]) -> None:
        self._journal.delete(self._table, *days)

    def note_changes(self) -> None:
        if self._unsaved:
            self._journal.put(self._table, *self._unsaved)
            self._unsaved = []
            if len(self._recent) > _RECENT_ROWS:
                self._older, self._recent = self._recent, {}
