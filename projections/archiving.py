"""Moving a store's oldest days to an archive. See docs/reference/archive.md.

A day's files are made in a folder of drafts, read back and verified there, and only then given their names. The
store lets go of the day last, in one transaction. So at every step the day is whole in the store or in the
archive, and no file under a name in the archive is ever half-written, unverified or overwritten.
"""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Literal

from filelock import FileLock, Timeout
from msgspec import Struct, json
from sqlalchemy import Connection, Table

from events.errors import InputError, StoreError, Unreadable
from events.record import tables as record
from events.record.archived import (
    MARK,
    TABLES,
    ArchivedDay,
    NotedTables,
    fault_of,
    holds_tables,
    last_change_ns,
    note_of,
    table_file,
)
from events.record.bundles.export import write_bundle
from events.record.bundles.reading import Bundle, recorded_in
from events.record.chain import RecordedDay
from events.record.days import Days, select_days
from events.record.judging import judge
from events.record.locations import zip_files_in
from events.record.store import Store
from events.record.verdict import DayResult, NotVerified
from events.support.output_files import sync
from events.support.wiring import Replay
from projections.output.parquet import TypedWriter, is_same_table
from projections.sql import projector, tables
from projections.sql.to_parquet import IN_ORDER_OF_PLACING, build, draft_of, place

KEPT_DAYS = 5
_DRAFTS, _LOCK = ".drafts", ".lock"


class Archived(Struct, frozen=True):
    """`found`: it was archived already, and the store has noted its files anew."""

    date: str
    outcome: Literal["archived", "found"]
    commands: int
    chain_hash: str
    path: str
    sha256: str


class Archive:
    """`days` is every day of a store that is open for writing."""

    def __init__(self, days: Days, folder: Path) -> None:
        self._days, self._store, self._folder = days, days.open(), folder.resolve()
        self._drafts = self._folder / _DRAFTS
        self._before: list[DayResult] = []

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Refuses another exchange's folder before anything is written there."""
        if self._folder.exists() and not self._folder.is_dir():
            raise InputError(f"{self._folder} is a file; an archive is a folder")
        if holds_tables(self._folder):
            raise InputError(f"{self._folder} is a folder of tables; an archive has those in its own `{TABLES}`")
        self._check_ours()
        self._folder.mkdir(parents=True, exist_ok=True)
        try:
            with FileLock(self._folder / _LOCK, timeout=0):
                try:
                    yield
                finally:
                    shutil.rmtree(self._drafts, ignore_errors=True)
        except Timeout:
            raise StoreError(f"another `archive` is at work in {self._folder}") from None

    def _check_ours(self) -> None:
        """Each bundle must be one of the store's days, or be chained to one."""
        bundles = [day for path in zip_files_in(self._folder) for day in self._recorded_at(path)]
        ours = {(day.date, day.chain_hash) for day in self._days.held}
        ours |= {(day.previous_day or "", day.previous_hash or "") for day in self._days.held}
        for day in sorted(bundles, reverse=True):
            if (day.date, day.chain_hash) in ours:
                ours.add((day.previous_day or "", day.previous_hash or ""))
        last = max((day.date for day in self._days.held), default="")
        for day in sorted(bundles):
            if day.date > last and (day.previous_day, day.previous_hash) in ours:
                ours.add((day.date, day.chain_hash))
            elif (day.date, day.chain_hash) not in ours:
                raise StoreError(
                    f"{self._folder} is not this exchange's archive: {day.location} is no day of "
                    f"{self._store.name}, and is not chained to one"
                )

    def _recorded_at(self, path: str) -> list[RecordedDay]:
        try:
            return recorded_in([path])
        except StoreError:
            # It is named as changed, and need not keep other days from the archive.
            if Path(path).stem in self._store.archived(Path(path).stem):
                return []
            raise

    def find(self, day: RecordedDay) -> Archived | None:
        """Notes an archived day anew if its files are here now, or were touched. Lost tables are made again."""
        assert day.archived is not None
        here = day.archived._replace(folder=str(self._folder))
        if not here.path.exists() and here != day.archived:
            # It may be in another archive, such as last year's.
            day.archived.check_bundle()
            return None
        here.check_bundle()
        noted = here.noted_tables()
        paths = {table.name: self._table_at(table, day.date) for table in tables.PUBLIC}
        if noted.files.keys() != paths.keys() or any(fault_of(paths[name], noted.files[name]) for name in paths):
            here.check_bundle(thorough=True)
            with self._drafting(day.date):
                build(Bundle(str(here.path)), day.date, self._drafts)
                self._place(day.date, self._table_drafts(day.date))
        elif here == day.archived and _is_untouched(here, paths):
            return None
        archived = self._note(day.date, here.last_at)
        with self._store.writing() as connection:
            connection.execute(record.archived_days.update().filter_by(day=day.date).values(archived._asdict()))
        return _outcome(day, "found", archived)

    def move(self, day: RecordedDay, trusted: Collection[str], replay: Replay) -> Archived:
        store, date = self._store, day.date
        if not store.is_sealed(date):
            raise StoreError("it is not sealed, so it stays in the store, and so do the days after it")
        chosen = self._days.choose([date])
        # A stray row or a forged checkpoint is in no bundle, and would be deleted unseen.
        self._verified(chosen, *replay(chosen, trusted))
        with self._drafting(date):
            bundle = self._drafts / "bundle.zip"
            write_bundle(store, date, day.commands, day.chain_hash, bundle)
            sync(bundle, uncached=True)
            with select_days(bundle) as written:
                self._before = [self._verified(chosen, *replay(written, trusted))]
            build(Bundle(str(bundle)), date, self._drafts)
            self._place(date, {bundle: self._folder / f"{date}.zip"} | self._table_drafts(date))
        last = store.row(date, day.commands)
        archived = self._note(date, last[1] if last else 0)
        projector.forget_day(store, date, partial(_let_go, archived))
        return _outcome(day, "archived", archived)

    @contextmanager
    def _drafting(self, day: str) -> Iterator[None]:
        shutil.rmtree(self._drafts, ignore_errors=True)
        try:
            self._drafts.mkdir()
            yield
        except OSError as error:
            raise StoreError(f"cannot write {day} to {self._folder}: {error.strerror or error}") from None

    def _verified(self, chosen: Days, result: DayResult) -> DayResult:
        """A replay of the store's rows, or of the file, is judged in the day's place in the store."""
        result.bundle = None
        (verdict,) = judge(chosen, [*self._before, result]).days
        if verdict.fault is not None:
            raise NotVerified(verdict)
        return result

    def _table_at(self, table: Table, day: str) -> Path:
        return table_file(self._folder / TABLES, table.name, day)

    def _table_drafts(self, day: str) -> dict[Path, Path]:
        """Each draft with its place. The projections have been built."""
        beside = [
            table for table in tables.BESIDE if _copy_rows(self._store, table, day, draft_of(self._drafts, table))
        ]
        return {
            draft_of(self._drafts, each): self._table_at(each, day) for each in (*beside, *IN_ORDER_OF_PLACING)
        }

    def _place(self, day: str, drafts: dict[Path, Path]) -> None:
        """What an earlier run left is kept if it is the same. If anything is not, nothing is placed."""
        new = {draft: target for draft, target in drafts.items() if not os.path.lexists(target)}
        for draft, target in drafts.items():
            sync(draft, uncached=True)
            if target.suffix == ".zip":
                if draft not in new and fault_of(target, note_of(draft), thorough=True):
                    raise StoreError(f"will not overwrite {target}, which has other bytes than {day}'s bundle")
            # A new one is read back. Another release of pyarrow may have written an old one, in other bytes.
            elif not is_same_table(draft, draft if draft in new else target):
                raise StoreError(
                    f"will not overwrite {target}, which has other rows than {day} gives. Move it away, and run "
                    "`archive` again"
                )
        for draft, target in new.items():
            place(draft, target)
        for target in drafts.values():
            sync(target)
        folders = {parent for target in drafts.values() for parent in target.parents}
        for folder in folders.difference(self._folder.parent.parents):
            sync(folder)

    def _note(self, day: str, last_at: int) -> ArchivedDay:
        try:
            (self._folder / MARK).touch()
        except OSError as error:
            raise StoreError(f"cannot write to {self._folder}: {error.strerror}") from None
        files = {table.name: note_of(self._table_at(table, day)) for table in tables.PUBLIC}
        notes = note_of(self._folder / f"{day}.zip"), NotedTables(tables.REVISION, files)
        return ArchivedDay(day, str(self._folder), last_at, *(json.encode(each).decode() for each in notes))


def due(days: Days, last: str) -> tuple[list[RecordedDay], list[str]]:
    """The days up to `last` that are still in the store: those that may move, and the dates of those that stay."""
    kept = {day.date for day in days.held[max(0, len(days.held) - KEPT_DAYS) :]}
    asked = [day for day in days.held if day.date <= last and day.archived is None]
    return [day for day in asked if day.date not in kept], [day.date for day in asked if day.date in kept]


def _is_untouched(archived: ArchivedDay, paths: dict[str, Path]) -> bool:
    """A file with another time is read through whenever it is used, until that time is noted."""
    noted = {paths[name]: each for name, each in archived.noted_tables().files.items()}
    noted[archived.path] = archived.noted_bundle()
    return all(last_change_ns(path.stat()) == each.modified_ns for path, each in noted.items())


def _copy_rows(store: Store, table: Table, day: str, path: Path) -> bool:
    """False if the day has none. They stay in the store too, where `reconcile` and `shrink` look for them."""
    columns = [column for column in table.c if column.name != "day"]
    with store.reading() as connection:
        query = table.select().with_only_columns(*columns).where(table.c.day == day).order_by(columns[0])
        rows = connection.execute(query).all()
    if rows:
        kinds = {column.name: "integer" if column.type.python_type is int else "text" for column in columns}
        try:
            with TypedWriter(kinds, path) as writer:
                writer.write(rows)
        except (TypeError, ValueError) as error:
            raise Unreadable(f"the rows of {day} in {table.name} are damaged: {error}") from None
    return bool(rows)


def _let_go(archived: ArchivedDay, connection: Connection) -> None:
    connection.execute(record.archived_days.insert().values(archived._asdict()))
    for table in (record.records, record.checkpoints):
        connection.execute(table.delete().filter_by(day=archived.day))


def _outcome(day: RecordedDay, outcome: Literal["archived", "found"], archived: ArchivedDay) -> Archived:
    place = str(archived.path), archived.noted_bundle().sha256
    return Archived(day.date, outcome, day.commands, day.chain_hash, *place)
