"""Where each day's tables are, for a report: in the store's database, or in Parquet files that DuckDB reads.

Nothing of a day is looked at until it is wanted, so a report on one day costs the same in any archive.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, select

from events.errors import StoreError, Unreadable
from events.record.archived import fault_of, table_file
from events.record.bundles.reading import errors_of, one_of_each
from events.record.chain import RecordedDay
from events.record.days import Days, gaps_among, tables_of
from events.record.store import Store
from events.support.text import Note
from projections.sql import tables
from projections.sql.statements import snapshot_of

if TYPE_CHECKING:
    from projections.sql.duck import Duck


class Sources:
    def __init__(self, days: Days, store: Store | None, stack: ExitStack) -> None:
        """`store` has its tables up to date. Without one, the days are bundles."""
        self._days, self._stack, self._folders = days, stack, dict[str, Path]()
        self.notes: list[Note] = []
        if store is None:
            self._snapshot, self._positions, unread = None, {}, errors_of(days.held)
            held = [day for day in one_of_each(days.held) if day.date not in unread]
        else:
            self._snapshot = stack.enter_context(snapshot_of(store))
            self._positions = {row.day: row for row in self._snapshot.execute(select(tables.projected_days))}
            # After the snapshot has begun, so that a day which is archived meanwhile is in one or the other.
            held = store.recorded()
        self._in_files = {day.date: day for day in held if store is None or day.archived}
        for date in (each for each in days.dates if each in self._in_files):
            try:
                self._folder_of(date)
            except StoreError as error:
                days.leave_out(date, error)
        days.check_any()
        held = [day for day in held if day.date not in days.errors or day.date not in self._in_files]
        after_gaps = {gap.before for gap in gaps_among((day.date, day.previous_day) for day in held)}
        # For each day at hand, the day from which none is missing up to it.
        self._linked_from: dict[str, str] = {}
        first = ""
        for day in held:
            first = self._linked_from[day.date] = day.date if day.date in after_gaps else first
        self.dates = [date for date in days.dates if date in self._linked_from]
        if in_files := {date: self._folders[date] for date in self.dates if date in self._in_files}:
            self._duck.expect(in_files)

    def linked_from(self, date: str) -> str:
        return self._linked_from[date]

    def position(self, date: str) -> Any:
        """A chosen day's row of `projected_days`."""
        found = (self._positions_in_files if date in self._in_files else self._positions).get(date)
        if found is None or found.revision != tables.REVISION:
            raise StoreError(f"the tables of {date} are being projected anew; try again when that is done")
        return found

    def covering(self, dates: Sequence[str]) -> list[Connection]:
        """Together they have those days. The store's has all its others too."""
        folders = {date: self._folder_of(date) for date in dates if date in self._in_files}
        in_store = [self._snapshot] if self._snapshot is not None and len(folders) < len(dates) else []
        return in_store + ([self._duck.over(folders)] if folders else [])

    def everywhere(self) -> Iterator[Connection]:
        """For a search that stops once it has found: the chosen days, and then all others that can be read."""
        yield from self.covering(self.dates)
        chosen, rest = set(self.dates), []
        for date in (each for each in self._linked_from if each not in chosen):
            with suppress(StoreError):
                rest += [date] if date not in self._in_files or self._folder_of(date) else []
        yield from self.covering(rest)

    def backwards(self, first: str, before: str) -> Iterator[tuple[Connection, str, str]]:
        """The days from `first` to just before `before`, latest first, in runs with their two ends.

        Runs of files double in length, since most searches soon end.
        """
        dates, size = [date for date in self._linked_from if first <= date < before], 1
        while dates:
            run = [dates.pop()]
            in_files = run[0] in self._in_files
            while dates and (dates[-1] in self._in_files) == in_files and not (in_files and len(run) == size):
                run.append(dates.pop())
            size *= 2
            yield self.covering(run)[0], run[-1], run[0]

    @cached_property
    def _duck(self) -> "Duck":
        from projections.sql.duck import open_duck

        return self._stack.enter_context(open_duck())

    @cached_property
    def _positions_in_files(self) -> dict[str, Any]:
        (connection,) = self.covering([date for date in self.dates if date in self._in_files])
        return {row.day: row for row in connection.execute(select(tables.projected_days))}

    def _folder_of(self, date: str) -> Path:
        if date not in self._folders:
            day = self._in_files[date]
            folder = tables_of(day)
            assert folder is not None
            self._folders[date] = folder if self._is_current(day, folder) else self._made_afresh(day, folder)
        return self._folders[date]

    def _is_current(self, day: RecordedDay, folder: Path) -> bool:
        if check_noted_tables(day):
            return True
        if not all(os.path.exists(table_file(folder, table.name, day.date)) for table in tables.PUBLIC):
            return False
        found = self._duck.over({day.date: folder}).exec_driver_sql("SELECT hash, revision FROM projected_days")
        return list(map(tuple, found)) == [(day.chain_hash, tables.REVISION)]

    def _made_afresh(self, day: RecordedDay, folder: Path) -> Path:
        from projections.sql.to_parquet import export_day

        temporary = Path(self._stack.enter_context(TemporaryDirectory(prefix="boxreplay-")))
        export_day(temporary, day.location, day.date, None)
        said = f"some days have no current tables in {folder}, so theirs were made afresh"
        self.notes.append(Note(f"{said}; `project --store {folder.parent} --parquet {folder}` keeps them", "note"))
        return temporary


def check_noted_tables(day: RecordedDay) -> bool:
    """Whether the day is archived with current tables. If so, each must be the file that the store noted."""
    if day.archived is None or (noted := day.archived.noted_tables()).revision != tables.REVISION:
        return False
    folder = tables_of(day) or Path()
    for name in (table.name for table in tables.PUBLIC):
        path = table_file(folder, name, day.date)
        if (
            fault := fault_of(path, noted.files[name])
            if name in noted.files
            else f"the store has no note of {path}"
        ):
            mend = f"`archive {folder.parent}` makes a table again, once no other file has its name"
            raise Unreadable(f"{day.date} is archived, and {fault}. {mend}")
    return True


@contextmanager
def open_sources(days: Days, store: Store | None) -> Iterator[Sources]:
    with ExitStack() as stack:
        yield Sources(days, store, stack)
