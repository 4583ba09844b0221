"""The projections as Parquet files, straight from the record, with no database in between.

A day's position, its file of `projected_days`, is placed last. So a day that has that file is whole.
"""

import os
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from datetime import date
from functools import partial
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from msgspec.structs import astuple
from sqlalchemy import Table

from events.errors import BoxreplayError, Damaged, InputError
from events.record.archived import is_in_an_archive, table_file
from events.record.bundles.reading import Bundle
from events.record.days import Days
from events.record.judging import END_FAULT
from events.record.locations import holds_bundles
from events.record.store import Store, open_store
from events.support.output_files import sync
from events.support.parallel.workers import Progress, for_each_day
from projections.output.parquet import TypedWriter, read_small
from projections.sql import tables
from projections.sql.columns import Row, kind_of
from projections.sql.folding import Folding
from projections.sql.layout import has_every_table
from projections.sql.ledger import Ledger
from projections.sql.statements import Values

Source = Store | Bundle
_BATCH_EVENTS = 100_000
# Most rows are in these, and never change, so they are written after each batch. The rest wait for the end.
_ONLY_GROW = (tables.order_events, tables.quotes, tables.nbbo)
IN_ORDER_OF_PLACING = sorted(tables.PUBLIC, key=lambda table: table is tables.projected_days)


def _key_of(table: Table) -> "attrgetter[Any]":
    return attrgetter(*table.primary_key.c.keys()[1:] or ["seq"])


class _Rows:
    """Stands in for the database, to a ledger."""

    def __init__(self, writers: dict[Table, TypedWriter]) -> None:
        self._writers = writers
        self._kept: dict[Table, dict[object, Row]] = defaultdict(dict)
        self._latest: dict[Table, dict[object, Row]] = defaultdict(dict)

    def insert(self, table: Table, rows: Sequence[Row]) -> None:
        if table in _ONLY_GROW:
            self._write(table, rows)
            return
        self._kept[table].update(zip(map(_key_of(table), rows), rows, strict=True))
        name = attrgetter("trade_id" if table is tables.trades else table.primary_key.c.keys()[1])
        self._latest[table].update(zip(map(name, rows), rows, strict=True))

    def replace(self, table: Table, rows: Sequence[Row]) -> None:
        """A newer row may have taken the name, as an order takes the id of one that expired overnight."""
        kept, latest = self._kept[table], self._latest[table]
        key, name = _key_of(table), "trade_id" if table is tables.trades else table.primary_key.c.keys()[1]
        for row in rows:
            if latest.get(getattr(row, name)) is kept.get(key(row)):
                latest[getattr(row, name)] = row
            kept[key(row)] = row

    def latest(self, table: Table, name: str) -> Values | None:
        row = self._latest[table].get(name)
        return None if row is None else astuple(row)

    def trade(self, trade_id: int, before_seq: int) -> Values:
        if (row := self._latest[tables.trades].get(trade_id)) is None:
            raise KeyError(f"trade {trade_id}")
        return astuple(row)

    def finish(self, position: tables.PositionRow) -> None:
        self._kept[tables.projected_days][position.seq] = position
        for table in self._writers:
            self._write(table, list(self._kept.pop(table, {}).values()))

    def _write(self, table: Table, rows: Sequence[Row]) -> None:
        self._writers[table].write(map(astuple, sorted(rows, key=_key_of(table))))


def draft_of(folder: Path, table: Table) -> Path:
    return folder / f"{table.name}.parquet"


def build(source: Source, day: str, folder: Path, progress: Progress | None = None) -> None:
    """Writes the `draft_of` each table, as far as the day had come at the call."""
    head, reached = source.head(day), tables.START
    with ExitStack() as stack:
        # The day is in the path. Spark refuses a file that has it as a column too.
        rows = _Rows(
            {
                table: stack.enter_context(
                    TypedWriter({each.name: kind_of(each) for each in list(table.c)[1:]}, draft_of(folder, table))
                )
                for table in tables.PUBLIC
            }
        )
        ledger = Ledger(day, rows, cache_rows=2**62)
        folding = Folding(ledger, source.whole_rows(day), reached)
        try:
            while (before := reached.seq) < head.seq:
                reached = folding.fold(head.seq, _BATCH_EVENTS)
                ledger.hand_over(rows)
                if progress is not None:
                    progress(reached.seq - before)
            rows.finish(reached)
        except (OverflowError, ValueError) as error:
            raise Damaged(day, f"by seq {reached.seq}, {error}") from None
    if reached.hash != head.hash:
        raise Damaged(day, END_FAULT)


def source_at(location: str) -> AbstractContextManager[Source]:
    """A bundle is streamed, and not unpacked."""
    return nullcontext(Bundle(location)) if holds_bundles(location) else open_store(location)


def export_parquet(
    days: Days,
    folder: Path,
    but: Collection[str],
    afresh: bool,
    jobs: int,
    scheduler: str | None,
    progress: Progress | None,
) -> list[str]:
    """Writes the days that the folder lacks, or holds at another position, and returns them."""
    folder.mkdir(parents=True, exist_ok=True)
    wanted = (day for day in days if day.date not in but)
    due = [day for day in wanted if afresh or not _is_there(folder, day.date, day.chain_hash)]
    job = partial(export_day, folder.resolve())
    outcomes = for_each_day(job, due, jobs=jobs, scheduler=scheduler, progress=progress)
    for day, outcome in zip(due, outcomes, strict=True):
        if isinstance(outcome, BoxreplayError):
            days.leave_out(day.date, outcome)
    return [day.date for day in due if day.date not in days.errors]


def not_for(folder: Path, days: Days) -> list[str]:
    """In an archive, the tables of a date are those of the bundle beside them. These dates have none."""
    folder, dates = folder.resolve(), []
    for day in days:
        if not is_in_an_archive(table_file(folder, tables.projected_days.name, day.date)):
            continue
        if not (bundle := folder.parent / f"{day.date}.zip").exists():
            is_under_another_name = day.is_bundle and Path(day.location).resolve().parent == folder.parent
            dates += [] if is_under_another_name else [day.date]
        elif Bundle(str(bundle)).head(day.date).hash != day.chain_hash:
            raise InputError(f"will not overwrite the tables of {bundle}, which is another record of {day.date}")
    return dates


def _is_there(folder: Path, day: str, chain_hash: str) -> bool:
    if not has_every_table(folder, day):
        return False
    found = read_small(table_file(folder, tables.projected_days.name, day))
    return [(row.get("hash"), row.get("revision")) for row in found] == [(chain_hash, tables.REVISION)]


def export_day(folder: Path, location: str, day: str, progress: Progress | None) -> None:
    try:
        # The leading dot keeps readers of the folder away from it.
        with source_at(location) as source, TemporaryDirectory(dir=folder, prefix=".boxreplay-") as drafts:
            build(source, day, Path(drafts), progress)
            table_file(folder, tables.projected_days.name, day).unlink(missing_ok=True)
            for table in IN_ORDER_OF_PLACING:
                place(draft_of(Path(drafts), table), table_file(folder, table.name, _checked(day)))
    except OSError as error:
        raise InputError(f"cannot write the tables of {day} to {folder}: {error.strerror or error}") from None


def _checked(day: str) -> str:
    """A store's holder may have put anything for a date, and it goes into a path."""
    try:
        return date.fromisoformat(day).isoformat()
    except ValueError:
        raise Damaged(day, "that is no date") from None


def place(draft: Path, target: Path) -> None:
    sync(draft)
    target.parent.mkdir(parents=True, exist_ok=True)
    os.replace(draft, target)
