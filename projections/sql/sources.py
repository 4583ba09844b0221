"""Where each day's tables are, for a report: in the store's database, or in Parquet files that DuckDB reads.

Nothing of a day is looked at until it is wanted, so a report on one day costs the same in any archive.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from events.errors import StoreError, Unreadable
from events.record.archived import fault_of, table_path
from events.record.bundles.reading import errors_of, one_of_each
from events.record.chain import RecordedDay
from events.record.days import Days, gaps_among, tables_of
from events.support.text import Note
from projections.sql.layout import PUBLIC_NAMES, REVISION, has_every_table
from projections.sql.selecting import Day, Tables

if TYPE_CHECKING:
    from events.record.store import Store
    from projections.sql.duck import Duck

_POSITIONS = "SELECT day, seq, at_ns, hash, revision FROM projected_days"


class Sources:
    def __init__(self, days: Days, store: "Store | None", stack: ExitStack) -> None:
        """`store` has its tables up to date. Without one, the days are bundles."""
        self._stack, self._folders = stack, dict[str, Path]()
        self.notes: list[Note] = []
        # Each day's row of `projected_days`.
        self._in_store_to, self._in_files_to = dict[str, Any](), dict[str, Any]()
        if store is None:
            self._snapshot, unread = None, errors_of(days.held)
            held = [day for day in one_of_each(days.held) if day.date not in unread]
        else:
            from projections.sql.snapshot import StoreTables, snapshot_of

            self._snapshot = StoreTables(stack.enter_context(snapshot_of(store)))
            self._in_store_to = {row.day: row for row in self._snapshot.rows(_POSITIONS, {})}
            # After the snapshot has begun, so that a day which is archived meanwhile is in one or the other.
            held = store.recorded()
        self._in_files = {day.date: day for day in held if store is None or day.archived}
        for date, error in self._find([each for each in days.dates if each in self._in_files]).items():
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

    def linked_from(self, date: str) -> str:
        return self._linked_from[date]

    def one_by_one(self) -> list[tuple[Day, Tables]]:
        """The chosen days, for one report to go through."""
        days = list(map(self._day, self.dates))
        folders = {day: self._folders[day.day] for day in days if day.day in self._in_files}
        in_files = self._duck.one_by_one(folders) if folders else {}
        return [(day, in_files.get(day) or self.covering([day.day])[0]) for day in days]

    def covering(self, dates: Sequence[str]) -> list[Tables]:
        """Together they have those days. The store's has all its others too."""
        in_files = [date for date in dates if date in self._in_files]
        for error in self._find(in_files).values():
            raise error
        found: list[Tables] = [self._snapshot] if self._snapshot and len(in_files) < len(dates) else []
        return found + ([self._duck.over({date: self._folders[date] for date in in_files})] if in_files else [])

    def everywhere(self) -> Iterator[Tables]:
        """For a search that stops once it has found: the chosen days, and then all others that can be read."""
        yield from self.covering(self.dates)
        rest = sorted(self._linked_from.keys() - self.dates)
        unread = self._find([date for date in rest if date in self._in_files])
        yield from self.covering([date for date in rest if date not in unread])

    def backwards(self, first: str, before: str) -> Iterator[tuple[Tables, str, str]]:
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

    def _day(self, date: str) -> Day:
        found = (self._in_files_to if date in self._in_files else self._in_store_to).get(date)
        if found is None or found.revision != REVISION:
            raise StoreError(f"the tables of {date} are being projected anew; try again when that is done")
        return Day(date, found.seq, found.at_ns)

    def _find(self, dates: Sequence[str]) -> dict[str, StoreError]:
        """Finds or makes the files of each of those days. Returns why, for those that can have none."""
        errors, whole = dict[str, StoreError](), dict[str, Path]()
        days = [self._in_files[date] for date in dates if date not in self._folders]
        for day in days:
            try:
                whole |= _whole_tables(day)
            except StoreError as error:
                errors[day.date] = error
        # All at once if that can be done. Otherwise each is read below, where the one at fault is found.
        with suppress(StoreError):
            self._read_positions(whole)
        for day in (each for each in days if each.date not in errors):
            try:
                is_current = day.date in whole and self._is_current(day, whole[day.date])
                self._folders[day.date] = whole[day.date] if is_current else self._made_afresh(day)
            except StoreError as error:
                errors[day.date] = error
        return errors

    def _read_positions(self, folders: Mapping[str, Path]) -> None:
        if folders:
            self._in_files_to |= {row.day: row for row in self._duck.over(folders).rows(_POSITIONS, {})}

    def _is_current(self, day: RecordedDay, folder: Path) -> bool:
        if day.date not in self._in_files_to:
            self._read_positions({day.date: folder})
        found = self._in_files_to.get(day.date)
        return found is not None and (found.hash, found.revision) == (day.chain_hash, REVISION)

    def _made_afresh(self, day: RecordedDay) -> Path:
        from projections.sql.to_parquet import export_day

        temporary = Path(self._stack.enter_context(TemporaryDirectory(prefix="boxreplay-")))
        export_day(temporary, day.location, day.date, None)
        self._read_positions({day.date: temporary})
        folder = tables_of(day) or Path()
        said = f"some days have no current tables in {folder}, so theirs were made afresh"
        self.notes.append(Note(f"{said}; `project --store {folder.parent} --parquet {folder}` keeps them", "note"))
        return temporary


def _whole_tables(day: RecordedDay) -> dict[str, Path]:
    """The date with the folder of its tables, if that has every one of them."""
    folder = tables_of(day) or Path()
    return {day.date: folder} if check_noted_tables(day) or has_every_table(folder, day.date) else {}


def check_noted_tables(day: RecordedDay) -> bool:
    """Whether the day is archived with current tables. If so, each must be the file that the store noted."""
    if day.archived is None or (noted := day.archived.noted_tables()).revision != REVISION:
        return False
    folder = tables_of(day) or Path()
    for name in PUBLIC_NAMES:
        path, file = table_path(folder, name, day.date), noted.files.get(name)
        if fault := fault_of(path, file) if file else f"the store has no note of {path}":
            mend = f"`archive {folder.parent}` makes a table again, once no other file has its name"
            raise Unreadable(f"{day.date} is archived, and {fault}. {mend}")
    return True


@contextmanager
def open_sources(days: Days, store: "Store | None") -> Iterator[Sources]:
    with ExitStack() as stack:
        yield Sources(days, store, stack)
