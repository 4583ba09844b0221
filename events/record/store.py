"""Opening a store and reading it. `writer` appends to one.

An archived day is read as any other. Its rows leave the database in one transaction, which may come between two
reads, so a read that finds none looks for the day in the archive.

SQLite lets any column hold any type, and text that is not UTF-8. Whatever has been put there, these methods
return the declared types: junk comes back as a value that no sound record holds, for `verify` to find.
"""

import os
import sqlite3
import weakref
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from functools import lru_cache
from itertools import chain, count, islice
from operator import index
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, Self, get_args

from sqlalchemy import Connection

from events.errors import Damaged, NotHeld, StoreError, Unreadable
from events.record import schema
from events.record.archived import ArchivedDay
from events.record.bundles import reading, unpacking
from events.record.bundles.opening import not_recorded
from events.record.bundles.reading import Bundle
from events.record.chain import LAST_SEQ as LAST_SEQ
from events.record.chain import Checkpoint, DayHeader, Head, RecordedDay, Row, Seal, stored_text, understood
from events.record.databases.connecting import Database, is_writable
from events.record.databases.locks import file_lock
from events.record.entries import entries_of
from events.record.hashing import LONG_BYTES, LongRow, whole_if_chained
from events.record.locations import SQLITE_MARK, Location, holds_bundles, start_of
from events.support.text import days_in_words
from events.vocabulary.stored import Entry

Mode = Literal["read", "write", "create"]
PAGE_ROWS = 1000
# So few rows stay in the processor's cache while they are hashed, decoded and replayed.
_RUN_ROWS = 100
# A row with a longer value in it is read by itself, so that no page is too large to hold.
_ORDINARY_BYTES = 2**16
_ARCHIVED_DAYS_UNPACKED = 4


class _TooLong(Exception):
    pass


def open_store(location: Location | Sequence[Location], mode: Mode = "read") -> "Store":
    """Opens an SQLite file, a PostgreSQL URL, a bundle, a folder of bundles, or a list of bundles and folders.

    Only "create" makes a store that is not there.
    """
    if mode not in get_args(Mode):
        raise StoreError(f"a store's mode is one of {', '.join(get_args(Mode))}, not {mode!r}")
    names = [os.fspath(each) for each in ([location] if isinstance(location, str | os.PathLike) else location)]
    if not names:
        raise StoreError("the list of bundles is empty")
    database = Database(names[0])
    if len(names) > 1:
        return _open_unchanging(names, mode)
    if database.path is not None and holds_bundles(database.path):
        return _open_unchanging([str(database.path)], mode)
    with database.errors():
        if database.path is not None:
            _prepare_file(database.path, mode)
        store = Store(database, writable=mode != "read")
        try:
            store.check_schema(create=mode == "create")
        except BaseException:
            store.close()
            raise
    return store


def open_bundles(files: Sequence[RecordedDay], name: str, on_error: unpacking.OnError | None = None) -> "Store":
    """A store, open for reading, with a day from each file. Closing it removes the temporary copy."""
    with ExitStack() as cleanup:
        copy = Path(cleanup.enter_context(TemporaryDirectory(prefix="boxreplay-")), "bundles.db")
        bundles = unpacking.unpack(files, copy, on_error)
        database = Database(copy)
        database.name = name
        return Store(database, writable=False, bundles=bundles, unpacked=cleanup.pop_all())


def _open_unchanging(names: list[str], mode: Mode) -> "Store":
    if mode != "read":
        reading.find_bundles(names)
        what = "is a bundle, which" if os.path.isfile(names[0]) else "is a folder of bundles, which"
        raise StoreError(f"{names[0]} {what} cannot be changed; `import` loads it into a store")
    copies = reading.recorded_in(names)
    if errors := reading.errors_of(copies):
        raise StoreError(next(iter(errors.values())))
    return open_bundles(reading.one_of_each(copies), reading.name_of_set(names))


def _unpack_archived(archived: ArchivedDay) -> "Store":
    """It is closed when the last thread that reads it lets go."""
    try:
        copy = open_store(archived.path)
    except StoreError as error:
        raise Unreadable(str(error)) from None
    weakref.finalize(copy, copy.closing.close)
    return copy


def _prepare_file(path: Path, mode: Mode) -> None:
    def absent() -> bool:
        return not path.exists() or (path.is_file() and not path.stat().st_size)

    if mode == "create" and absent():
        if not path.parent.is_dir():
            raise StoreError(f"cannot create {path}: there is no folder {path.parent}")
        with file_lock(path, wait_s=10):
            if absent():
                schema.create_sqlite(path.resolve())
    if not path.exists():
        near = sorted(each.name for each in path.parent.glob("*.db"))[:3]
        such_as = f", such as {' or '.join(str(path.with_name(name)) for name in near)}" if near else ""
        raise StoreError(
            f"there is no store at {path}; `record` or `demo` makes one, and --store names another{such_as}"
        )
    if not path.is_file():
        why = "it is not a file, and has no bundles (.zip files) in it" if path.is_dir() else "it is not a file"
        raise StoreError(f"{path} is not a boxreplay store: {why}")
    if start_of(path) not in (SQLITE_MARK, b""):
        raise not_recorded(str(path))
    if mode != "read" and not is_writable(path):
        raise StoreError(f"{path} is read-only")


class Store:
    """An open store. A day is named by its ISO date. Safe to share between threads."""

    def __init__(
        self,
        database: Database,
        *,
        writable: bool,
        bundles: Sequence[RecordedDay] = (),
        unpacked: ExitStack | None = None,
    ) -> None:
        """For a temporary copy of bundles, `bundles` has each day's file, and `unpacked` removes the copy."""
        self.closing, self.is_bundle = unpacked or ExitStack(), unpacked is not None
        self.bundles = {day.date: day.location for day in bundles}
        # The firm, for each day of which this has only an extract.
        self.extracts = {day.date: day.extract_of for day in bundles if day.extract_of is not None}
        self.database, self.name, self.writable = database, database.name, writable
        self.engine = database.engine(write=writable)
        self.is_sqlite = database.path is not None
        self.placeholder = "?" if self.is_sqlite else "%s"
        self._unpack = lru_cache(_ARCHIVED_DAYS_UNPACKED)(_unpack_archived)
        self._has_archive_table = False
        self.closing.callback(self._unpack.cache_clear)
        self.closing.callback(self.engine.dispose)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.closing.close()

    def check_schema(self, *, create: bool) -> None:
        with self.reading() as connection:
            revision = schema.revision_of(connection, self.name)
        if revision is None and not create:
            raise StoreError(f"{self.name} is not a boxreplay store")
        if self.writable and revision != schema.known_revisions()[-1]:
            schema.upgrade(self.engine)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.database.errors(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction, durable when the block ends."""
        if not self.writable:
            raise StoreError(f"{self.name} was opened for reading only")
        with self.reading() as connection, connection.execution_options(writes=True).begin():
            yield connection

    def days(self) -> list[str]:
        """The days held, oldest first."""
        return self._days_in("days")

    def recorded(self) -> list[RecordedDay]:
        """Each day as it says itself, oldest first. So too one that has rows, a head or a seal, but no header."""
        texts = self._as_bytes("days.day", "coalesce(heads.hash, '')", "previous_day", "previous_hash")
        sql = f"SELECT {self._as_integers('seq')}, previous_day IS NULL, {texts} FROM days"
        # First, so that a day which begins meanwhile is not taken for one without a header.
        traces = {day for table in ("records", "heads", "seals") for day in self._days_in(table)}
        found = {day: RecordedDay(day, self.database.location) for day in traces}
        archived = self.archived()
        for seq, is_first, *stored in self._fetch(f"{sql} LEFT JOIN heads ON heads.day = days.day"):
            day, chain_hash, previous, previous_hash = map(stored_text, stored)
            claims = max(seq, 0), chain_hash, None if is_first else previous, previous_hash
            place, firm = self.bundles.get(day, self.database.location), self.extracts.get(day)
            found[day] = RecordedDay(day, place, *claims, self.is_bundle, None, (), firm, archived.get(day))
        return [found[day] for day in sorted(found)]

    def archived(self, day: str | None = None) -> dict[str, ArchivedDay]:
        """The note of each day that is in an archive now, or only of that one."""
        # An older store lacks the table, and may gain it while it is being read.
        if not self._has_archive_table and not self.is_bundle:
            where = "FROM sqlite_master WHERE name = 'archived_days'"
            where = where if self.is_sqlite else "WHERE to_regclass('archived_days') IS NOT NULL"
            self._has_archive_table = bool(self._fetch(f"SELECT 1 {where}"))
        if not self._has_archive_table:
            return {}
        texts = self._as_bytes("day", "folder", "bundle", "tables")
        sql = f"SELECT {self._as_integers('last_at')}, {texts} FROM archived_days"
        found = {}
        for last_at, *stored in self._fetch(f"{sql} WHERE day = ?", day) if day else self._fetch(sql):
            named, folder, *files = map(stored_text, stored)
            found[named] = ArchivedDay(named, folder, last_at, *files)
        return found

    def _bundle_of(self, archived: ArchivedDay) -> Bundle:
        archived.check_bundle(thorough=True)
        bundle, day = Bundle(str(archived.path)), archived.day
        if (bundle.header(day), bundle.head(day), bundle.seal(day)) != (
            self.find_header(day), self.find_head(day), self.seal(day)
        ):  # fmt: skip
            raise Unreadable(f"{archived.path} has another header, head or seal than {self.name} has for {day}")
        return bundle

    def unpacked(self, day: str) -> "Store | None":
        """A temporary copy of the day, if it is archived."""
        if archived := self.archived(day).get(day):
            archived.check_bundle(thorough=True)
        return archived and self._unpack(archived)

    def projected_days(self) -> list[str]:
        """The days that have projection tables, which this store may lack, or keep from this user."""
        try:
            return self._days_in("projected_days")
        except StoreError:
            return []

    def _days_in(self, table: str) -> list[str]:
        # From each day straight to the next, since DISTINCT would go through every row.
        later = f"(SELECT min(day) FROM {table} WHERE day > named.day) FROM named WHERE day IS NOT NULL"
        named = f"WITH RECURSIVE named (day) AS (SELECT min(day) FROM {table} UNION ALL SELECT {later})"
        sql = f"{named} SELECT {self._as_bytes('day')} FROM named WHERE day IS NOT NULL"
        # min() passes over a day that has been set to NULL.
        sql += f" UNION SELECT {self._as_bytes('day')} FROM {table} WHERE day IS NULL"
        return sorted(stored_text(day) for (day,) in self._fetch(sql))

    def find_day(self, day: str | date | None) -> str:
        """The day named, or the only one held."""
        held = self.days()
        if day is None and len(held) == 1:
            return held[0]
        if day is not None and str(day) in held:
            return str(day)
        holds = days_in_words(held)
        if day is not None:
            raise NotHeld(f"{self.name} does not hold {day}; it holds {holds}")
        raise StoreError(f"{self.name} holds {holds}" + (": name one" if held else ""))

    def find_header(self, day: str) -> DayHeader | None:
        """Whatever its format version and engine revision."""
        numbers = self._as_integers("format_version", "engine_revision")
        texts = self._as_bytes("previous_day", "previous_hash", "rules", "opening_state", "hash")
        sql = f"SELECT previous_day IS NULL, {numbers}, {texts} FROM days WHERE day = ?"
        for is_first, version, revision, previous_day, *rest in self._fetch(sql, day):
            return DayHeader(
                day, version, revision, None if is_first else stored_text(previous_day), *map(stored_text, rest)
            )
        return None

    def header(self, day: str) -> DayHeader:
        header = self.find_header(day)
        if header is None:
            if self.find_head(day):
                raise Damaged(day, "it has no header")
            raise NotHeld(f"{self.name} does not hold {day}")
        return understood(header)

    def find_head(self, day: str) -> Head | None:
        columns = f"{self._as_integers('seq', 'planned_seq')}, {self._as_bytes('hash', 'planned_hash')}"
        sql = f"SELECT planned_seq IS NULL AND planned_hash IS NULL, {columns} FROM heads WHERE day = ?"
        for is_whole, seq, planned_seq, digest, planned_hash in self._fetch(sql, day):
            plan = (None, None) if is_whole else (planned_seq, stored_text(planned_hash))
            return Head(seq, stored_text(digest), *plan) if 0 < seq <= LAST_SEQ else None
        return None

    def head(self, day: str) -> Head:
        head = self.find_head(day)
        if head is None:
            raise Damaged(day, "it has no head")
        return head

    def seal(self, day: str) -> Seal | None:
        """As stored. It is not checked."""
        sql = f"SELECT {self._as_bytes('statement', 'public_key', 'signature')} FROM seals WHERE day = ?"
        return next((Seal(*map(stored_text, row)) for row in self._fetch(sql, day)), None)

    def is_sealed(self, day: str) -> bool:
        return self.seal(day) is not None

    def stray_seq(self, day: str) -> int | None:
        """The seq of a row that reading from 1 to the head would miss, or -1 if that is not a seq at all."""
        # One statement each, so that a live writer cannot commit between reading the head and the rows.
        head = "(SELECT max(seq) FROM heads WHERE day = ?)"
        if self._fetch(f"SELECT 1 WHERE (SELECT count(*) FROM records WHERE day = ?) = {head}", day, day):
            return None
        sql = f"SELECT {self._as_integers('seq')} FROM records WHERE day = ? AND (seq < 1 OR seq > {head})"
        for (seq,) in self._fetch(f"{sql} ORDER BY records.seq LIMIT 1", day, day):
            return int(seq)
        return None if self.archived(day) else -1

    def _as_bytes(self, *columns: str) -> str:
        # Text and numbers sort below every blob, and comparing costs less than calling typeof.
        sqlite = "CAST(CASE WHEN {0} < x'' THEN {0} ELSE quote({0}) END AS BLOB)"
        form = sqlite if self.is_sqlite else "convert_to(coalesce({0}, 'NULL'), 'UTF8')"
        return ", ".join(form.format(column) for column in columns)

    def _as_integers(self, *columns: str) -> str:
        form = "CASE typeof({0}) WHEN 'integer' THEN {0} ELSE -1 END" if self.is_sqlite else "coalesce({0}, -1)"
        return ", ".join(form.format(column) for column in columns)

    def _fetch(self, sql: str, *parameters: object) -> list[Any]:
        with self.reading() as connection:
            result = connection.exec_driver_sql(sql.replace("?", self.placeholder), parameters)
            # The driver's own tuples: wrapping each in a result row would add a fifth to the cost of reading.
            return list(result.cursor.fetchall()) if result.cursor else []

    def pages(self, day: str, first: int = 1, last: int = LAST_SEQ) -> Iterator[list[Row]]:
        """Rows in order, a page at a time. Commits are in order too, so following a writer skips nothing."""
        for page in self._pages(day, first, last, PAGE_ROWS):
            if isinstance(page, LongRow):
                page = [whole_if_chained(page, self.hash_at(day, page.seq - 1), day)]
            yield page

    def bounded_pages(self, day: str, first: int = 1, last: int = LAST_SEQ) -> Generator[list[Row] | LongRow]:
        """For verifying. A very long row comes in pieces. A query may be open between pages, so close this."""
        return self._pages(day, first, last, _RUN_ROWS)

    def _pages(self, day: str, first: int, last: int, size: int) -> Generator[list[Row] | LongRow]:
        whole = "AND typeof(seq) = 'integer'" if self.is_sqlite else ""
        where = f"WHERE day = ? AND seq > ? AND seq <= ? {whole} ORDER BY seq LIMIT {PAGE_ROWS}"
        # A data frame has its own kinds of integer, which SQLite's driver would bind as blobs.
        after, last, has_more = min(index(first) - 1, LAST_SEQ), min(index(last), LAST_SEQ), True
        # SQLite's driver loses only the row before a long one. On PostgreSQL the whole page is lost.
        singly = 2 if self.is_sqlite else PAGE_ROWS
        while after < last and has_more:
            taken = 0
            try:
                with closing(self._rows_within(_ORDINARY_BYTES, size, where, day, after, last)) as pages:
                    for page in pages:
                        after, taken = page[-1][0], taken + len(page)
                        yield page
                has_more = taken >= PAGE_ROWS
            except _TooLong:
                rest = self._fetch(f"SELECT seq, {self._as_integers('at')} FROM records {where}", day, after, last)
                has_more = bool(rest)
                for seq, at in rest[:singly]:
                    after = seq
                    yield self._one_row(where, day, seq) or self._long_row(day, seq, at)
        if after < last and (archived := self.archived(day).get(day)):
            yield from self._archived_pages(archived, after + 1, last, size)

    def _archived_pages(
        self, archived: ArchivedDay, first: int, last: int, size: int
    ) -> Generator[list[Row] | LongRow]:
        """From the day's start the bundle is streamed, so that going through many days unpacks none."""
        day, bundle = archived.day, self._bundle_of(archived)
        if first > 1:
            copy = self._unpack(archived)
            yield from copy._pages(day, first, last, size)
            return
        # Verification must see any line past the head too.
        last = LAST_SEQ if size == _RUN_ROWS and last == bundle.head(day).seq else last
        with closing(bundle.bounded_pages(day)) as pages:
            for page in pages:
                if isinstance(page, LongRow):
                    reached = page.seq
                    yield page
                else:
                    reached = page[-1][0]
                    yield page[: last - page[0][0] + 1] if reached > last >= page[0][0] else page
                if reached >= last:
                    return

    def _one_row(self, where: str, day: str, seq: int) -> list[Row]:
        try:
            return next(self._rows_within(LONG_BYTES, PAGE_ROWS, where, day, seq - 1, seq), [])
        except _TooLong:
            return []

    def _rows_within(self, limit: int, size: int, where: str, *parameters: object) -> Generator[list[Row]]:
        """One query's rows, `size` at a time on SQLite. A value of more than `limit` bytes is never loaded."""
        at, texts = self._as_integers("at"), ("command", "events", "hash")
        rows: list[Row] = []
        stopped = False
        if self.is_sqlite:
            sql = f"SELECT seq, {at}, {self._as_bytes(*texts)} FROM records {where}"
            with self.reading() as connection:
                driver: Any = connection.connection.driver_connection
                before = driver.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limit)
                try:
                    with closing(driver.execute(sql, parameters)) as cursor:
                        # Not by fetchmany, which would drop the rows that it had read before an error.
                        rows.extend(islice(cursor, size))
                        while len(rows) == size < PAGE_ROWS:
                            yield rows
                            rows = []
                            rows.extend(islice(cursor, size))
                except sqlite3.DataError:
                    stopped = True
                finally:
                    driver.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, before)
        else:
            short = f"greatest({', '.join(f'octet_length({each})' for each in texts)}, 0) <= {limit}"
            columns = ", ".join(f"CASE WHEN {short} THEN {self._as_bytes(each)} END" for each in texts)
            rows = self._fetch(f"SELECT seq, {at}, {columns} FROM records {where}", *parameters)
            if any(row[2] is None for row in rows):
                raise _TooLong
        if rows:
            yield rows
        if stopped:
            raise _TooLong

    def _long_row(self, day: str, seq: int, at: int) -> LongRow:
        # No command or hash that could have been recorded is longer than one piece.
        command, events = next(self._pieces(day, seq, "command"), b""), self._pieces(day, seq, "events")
        return LongRow(seq, at, command, events, lambda: next(self._pieces(day, seq, "hash"), b"")[:65])

    def _pieces(self, day: str, seq: int, column: str) -> Iterator[bytes]:
        row = "FROM records WHERE day = ? AND seq = ?"
        if not self.is_sqlite:
            piece = self._as_bytes(f"substr({column}, ?::integer, {LONG_BYTES})")
            for start in count(1, LONG_BYTES):
                found = self._fetch(f"SELECT {piece} {row} AND {column} IS NOT NULL", start, day, seq)
                if not (found and found[0][0]):
                    return
                yield found[0][0]
        for (rowid,) in self._fetch(f"SELECT rowid {row} AND typeof({column}) = 'text' LIMIT 1", day, seq):
            with self.reading() as connection:
                driver: Any = connection.connection.driver_connection
                with driver.blobopen("records", column, rowid, readonly=True) as value:
                    yield from iter(lambda: value.read(LONG_BYTES), b"")

    def hash_at(self, day: str, seq: int) -> bytes:
        """The hash that the row after `seq` is chained to, as stored. Empty if there is no such row."""
        table, which = ("records", f"AND seq = {seq:d}") if seq else ("days", "")
        found = self._fetch(
            f"SELECT substr({self._as_bytes('hash')}, 1, 65) FROM {table} WHERE day = ? {which}", day
        )
        if not found and (copy := self.unpacked(day)):
            return copy.hash_at(day, seq)
        return bytes(found[0][0] or b"") if found else b""

    def rows(self, day: str, first: int = 1, last: int = LAST_SEQ) -> Iterator[Row]:
        return chain.from_iterable(self.pages(day, first, last))

    def row(self, day: str, seq: int) -> Row | None:
        return next(self.rows(day, seq, seq), None)

    def rows_at(self, day: str, seqs: Sequence[int]) -> list[Row]:
        """Those rows, in the order of their seqs. There are at most a page of them."""
        if not seqs:
            return []
        listed = ", ".join(str(seq) for seq in seqs if type(seq) is int)
        where = f"WHERE day = ? AND seq IN ({listed or 0}) ORDER BY seq"
        try:
            rows = list(chain.from_iterable(self._rows_within(_ORDINARY_BYTES, PAGE_ROWS, where, day)))
        except _TooLong:
            return [row for seq in sorted(seqs) for row in self.rows(day, seq, seq)]
        return copy.rows_at(day, seqs) if not rows and (copy := self.unpacked(day)) else rows

    def whole_pages(self, day: str, first: int = 1, last: int = LAST_SEQ) -> Iterator[list[Row]]:
        """As `pages`, for all that answers a question: a day with a row missing must not pass for a whole one."""
        self.header(day)
        expected, last = max(first, 1), min(last, self.head(day).seq)
        if day in self.extracts:
            yield from self.pages(day, expected, last)
            return
        for page in self.pages(day, expected, last):
            in_line = page
            if page[-1][0] != expected + len(page) - 1:
                in_line = [row for seq, row in enumerate(page, expected) if row[0] == seq]
            if in_line:
                yield in_line
            expected += len(in_line)
            if in_line is not page:
                break
        if expected <= last:
            raise Damaged(day, f"seq {expected} is missing")

    def whole_rows(self, day: str, first: int = 1, last: int = LAST_SEQ) -> Iterator[Row]:
        return chain.from_iterable(self.whole_pages(day, first, last))

    def entries(self, day: str, first: int = 1, last: int = LAST_SEQ) -> Iterator[Entry]:
        """Each seq with its command and its events, as recorded. It does not verify them."""
        return entries_of(day, self.whole_rows(day, first, last))

    def check_seq(self, day: str, seq: int, lowest: int = 1) -> int:
        last = self.head(day).seq
        if not lowest <= seq <= last:
            raise NotHeld(f"{day} has no seq {seq}; its commands run from 1 to {last}")
        return seq

    def seq_at(self, day: str, at: int) -> int:
        """The last seq at or before a time; 0 if there is none. Times never decrease, so it bisects."""
        if day in self.extracts:
            return int(self._fetch("SELECT max(seq) FROM records WHERE day = ? AND at <= ?", day, at)[0][0] or 0)
        low, high = 0, self.head(day).seq
        while low < high:
            middle = (low + high + 1) // 2
            found = self._fetch("SELECT 1 FROM records WHERE day = ? AND seq = ? AND at <= ?", day, middle, at)
            low, high = (middle, high) if found else (low, middle - 1)
        copy = self.unpacked(day)
        return copy.seq_at(day, at) if copy else low

    def checkpoint_seqs(self, day: str) -> list[int]:
        rows = self._fetch(f"SELECT {self._as_integers('seq')} FROM checkpoints WHERE day = ?", day)
        return sorted(seq for (seq,) in rows)

    def checkpoint(self, day: str, seq: int) -> Checkpoint | None:
        columns = self._as_bytes("state_hash", "state", "new_ids")
        for digest, state, ids in self._fetch(
            f"SELECT {columns} FROM checkpoints WHERE day = ? AND seq = ?", day, seq
        ):
            return Checkpoint(seq, stored_text(digest), state, ids)
        return None

    def checkpoint_ids(self, day: str, seq: int) -> list[bytes]:
        """The `new_ids` of every checkpoint up to `seq`."""
        sql = f"SELECT {self._as_bytes('new_ids')} FROM checkpoints WHERE day = ? AND seq <= ? ORDER BY seq"
        return [ids for (ids,) in self._fetch(sql, day, seq)]
