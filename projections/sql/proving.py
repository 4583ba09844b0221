"""Proves a day's tables: projects the day again, into a temporary file, and compares every value.

The store is only read. The record is taken as it stands, so the proof is worth as much as its verification.
"""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Connection, Table, create_engine, inspect, text
from sqlalchemy.exc import DBAPIError

from events.errors import Damaged, StoreError
from events.record.archived import table_file
from events.record.chain import RecordedDay
from events.record.days import Days, tables_of
from events.record.store import Store
from projections.output.result import spelled, to_cell
from projections.sql import statements, tables
from projections.sql.folding import Folding
from projections.sql.ledger import Ledger
from projections.sql.snapshot import snapshot_of
from projections.sql.sources import check_noted_tables

# Small, since a workbook is proved as it is written, and must not need much memory.
_BATCH_EVENTS, _CACHE_ROWS = 10_000, 10_000
_TOLD = 10
_SHOWN_CHARACTERS = 80
# SQLite's own order for values of mixed types. Numbers have 1.
_TYPE_RANKS: dict[object, int] = {type(None): 0, str: 2, bytes: 3}
Values = Sequence[Any]


def check_tables(days: Days, date: str, store: Store | None = None) -> tuple[int, list[str]]:
    """The seq up to which the day is projected, and a sentence for each of the first differences.

    `store` is a copy of the days' own, if the tables in question are that copy's.
    """
    # An archived day may have been left out for its tables, and its verdict must then say so.
    known = (*days, *(each for each in days.copies if each.archived))
    day, store = next((each for each in known if each.date == date), None), store or days.store
    if day is not None and day.is_bundle:
        return _check_files(day)
    if day is None or store is None:
        return 0, []
    found = (0, []) if day.archived else check_projections(store, date)
    # Looked for only now, since the day may be archived at any time.
    if archived := store.archived(date).get(date):
        seq, differences = _check_files(day._replace(archived=archived))
        return seq, differences + _left_in(store, date)
    return check_projections(store, date) if day.archived else found


def _left_in(store: Store, day: str) -> list[str]:
    """Rows of an archived day would show in every query. Those with a position go at the next use."""
    with snapshot_of(store) as stored:
        left = [table.name for table in tables.PUBLIC if statements.has_rows(stored, table, day)]
    is_going = tables.projected_days.name in left
    return [] if is_going else [f"the store's {name} has rows of a day that is archived" for name in left]


def _check_files(day: RecordedDay) -> tuple[int, list[str]]:
    folder, differences = tables_of(day) or Path(), _Differences()
    position = table_file(folder, tables.projected_days.name, day.date)
    if not (day.archived or position.exists()):
        return 0, []
    from projections.output.parquet import read_small, read_table
    from projections.sql.to_parquet import build, draft_of, source_at

    check_noted_tables(day)
    widths = tables.EARLIER_WIDTHS.get(_count(next(iter(read_small(position)), {}).get("revision")))
    with source_at(day.location) as source, TemporaryDirectory(prefix="boxreplay-") as again:
        build(source, day.date, Path(again))
        for table in tables.PUBLIC if widths is None else widths:
            path, columns = table_file(folder, table.name, day.date), _filled(table, widths)
            ours, theirs = read_table(draft_of(Path(again), table)).select(columns), read_table(path)
            # Other programs read every file that is there.
            for other in sorted(set(path.parent.glob("[!.]*")) - {path}):
                differences.add(f"{other} is no file of the tables, so move it away")
            if theirs is None or not set(columns) <= set(theirs.column_names):
                differences.add(f"{path} is missing, or is not the table {table.name} in Parquet")
            elif (theirs := theirs.select(columns)).schema.types != ours.schema.types:
                differences.add(f"{path} has other types of column than the table {table.name}")
            elif not ours.equals(theirs):
                differences.of_rows(
                    str(path), table, columns, day.date, _in_order(table, ours), _in_order(table, theirs)
                )
    return day.commands, differences.sentences()


def _in_order(table: Table, arrow: Any) -> Iterator[Values]:
    key = [(name, "ascending") for name in table.primary_key.c.keys()[1:]]
    for batch in (arrow.sort_by(key) if key else arrow).to_batches(5000):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _filled(table: Table, widths: dict[Table, int] | None) -> list[str]:
    """A day that an earlier revision projected has only the tables and columns of its `widths` filled."""
    columns = table.c.keys()[1:]
    return columns if widths is None else [name for name in columns[: widths[table] - 1] if name != "revision"]


def check_projections(store: Store, day: str) -> tuple[int, list[str]]:
    """As `check_tables`, for a day whose tables are in the database."""
    with snapshot_of(store) as stored:
        present = set(inspect(stored).get_table_names())
        if tables.projected_days.name not in present and not present & {each.name for each in tables.PUBLIC}:
            return 0, []
        seq, differences = 0, _Differences()
        try:
            position = stored.execute(text("SELECT * FROM projected_days WHERE day = :day"), {"day": day}).first()
            claimed = position._asdict() if position else {}
            seq, event_no = (_count(claimed.get(name)) for name in ("seq", "event_no"))
            widths = tables.EARLIER_WIDTHS.get(_count(claimed.get("revision")))
            is_held = cache(lambda other: type(other) is str and store.find_head(other) is not None)
            seq = min(seq, store.head(day).seq)
            with _projected_again(store, day, seq, event_no) as again:
                for table in tables.metadata.tables.values():
                    if table.name in present:
                        differences.of_table(stored, again, table, day, widths)
                        differences.of_other_days(stored, table, day, is_held)
                    elif table in (widths or (tables.PUBLIC if claimed else tables.FIRST_WIDTHS)):
                        differences.add(f"the table {table.name} is gone")
        except (DBAPIError, sqlite3.Error) as error:
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            if "disk" in cause:
                raise StoreError(f"cannot rebuild the tables in the temporary folder (TMPDIR): {cause}") from None
            differences.add(f"the tables cannot be read as they should be: {cause[:200]}")
    return seq, differences.sentences()


def _count(value: object) -> int:
    return value if type(value) is int and value > 0 else 0


@contextmanager
def _projected_again(store: Store, day: str, seq: int, event_no: int) -> Iterator[Connection]:
    with TemporaryDirectory(prefix="boxreplay-") as folder:
        engine = create_engine("sqlite://", creator=lambda: sqlite3.connect(Path(folder, "tables.db")))
        try:
            with engine.begin() as again:
                for pragma in ("journal_mode=OFF", "synchronous=OFF"):
                    again.exec_driver_sql(f"PRAGMA {pragma}")
                for table in tables.metadata.tables.values():
                    table.create(again)
                    for index in table.indexes:
                        index.drop(again)
                _project(store, again, day, seq, event_no)
                yield again
        finally:
            engine.dispose()


def _project(store: Store, again: Connection, day: str, seq: int, event_no: int) -> None:
    ledger, reached = Ledger(day, statements.InDatabase(again, day), _CACHE_ROWS), tables.START
    folding = Folding(ledger, store.whole_rows(day), reached)
    while (reached.seq, reached.event_no) < (seq, event_no if seq < store.head(day).seq else 0):
        if reached.seq < seq:
            reached = folding.fold(seq, _BATCH_EVENTS)
        else:
            reached = folding.fold(seq + 1, event_no - reached.event_no)
        ledger.hand_over(changes := statements.Changes(day, is_sqlite=True))
        changes.replace(tables.projected_days, [reached])
        try:
            changes.save(again)
        except (OverflowError, ValueError) as error:
            raise Damaged(day, f"by seq {reached.seq}, {error}") from None


class _Differences:
    def __init__(self) -> None:
        self._told: list[str] = []
        self._count = 0

    def add(self, sentence: str) -> None:
        self._count += 1
        if len(self._told) < _TOLD:
            self._told.append(sentence)

    def sentences(self) -> list[str]:
        more = self._count - len(self._told)
        return self._told + ([f"and {more:,} more"] if more else [])

    def of_other_days(self, stored: Connection, table: Table, day: str, is_held: Callable[[object], bool]) -> None:
        """Rows of a day that was never recorded would show in every query, and in no day's comparison.

        Each day answers for those between it and the table's next recorded days, so no proof reads them all.
        """
        for beyond in ("< :day ORDER BY day DESC", "> :day ORDER BY day"):
            nearest, other = text(f"SELECT day FROM {table.name} WHERE day {beyond} LIMIT 1"), day
            while (other := stored.scalar(nearest, {"day": other})) is not None and not is_held(other):
                self.add(f"{table.name} has rows for {_shown(other)}, which is no day of the record")

    def of_table(
        self, stored: Connection, again: Connection, table: Table, day: str, widths: dict[Table, int] | None
    ) -> None:
        if widths is not None:
            if table is tables.projector_memory:
                return
            if table not in widths:
                if statements.has_rows(stored, table, day):
                    self.add(f"{table.name} has rows, though the projector of this day had no such table")
                return
        elif not statements.has_rows(again, table, day) and not statements.has_rows(stored, table, day):
            return
        columns, key = _filled(table, widths), ", ".join(table.primary_key.c.keys())
        sql = f"SELECT {', '.join(columns)} FROM {table.name} WHERE day = :day ORDER BY {key}"
        self.of_rows(table.name, table, columns, day, _rows(again, sql, day), _rows(stored, sql, day))

    def of_rows(
        self,
        called: str,
        table: Table,
        columns: list[str],
        day: str,
        true: Iterator[Values],
        held: Iterator[Values],
    ) -> None:
        places = [columns.index(name) for name in table.primary_key.c.keys()[1:]]
        for ours, theirs in _unequal(true, held, places):
            row = ours or theirs or ()
            where = ", ".join(f"{columns[place]} {_shown(row[place])}" for place in places) or day
            if ours is None:
                self.add(f"{called} has a row that the record does not give ({where})")
            elif theirs is None:
                self.add(f"{called} lacks a row that the record gives ({where})")
            else:
                name, right, wrong = next(
                    each for each in zip(columns, ours, theirs, strict=True) if _differ(each)
                )
                self.add(f"{called} ({where}) has {name} {_shown(wrong)}, where the record gives {_shown(right)}")


def _differ(column: tuple[str, object, object]) -> bool:
    return column[1] != column[2]


def _rows(connection: Connection, sql: str, day: str) -> Iterator[Values]:
    if connection.dialect.name == "sqlite":
        driver: Any = connection.connection.driver_connection
        rows: Iterator[Values] = driver.execute(sql, {"day": day})
        return rows
    found = connection.execute(text(sql), {"day": day}, execution_options={"yield_per": 5000})
    # On SQLite a price is the double nearest to it.
    return (tuple(float(each) if type(each) is Decimal else each for each in row) for row in found)


def _unequal(
    ours: Iterator[Values], theirs: Iterator[Values], places: Sequence[int]
) -> Iterator[tuple[Values | None, Values | None]]:
    """Merges two streams in the order of their keys. A row with no partner is paired with None."""

    def rank(row: Values) -> list[tuple[int, Any]]:
        return [(_TYPE_RANKS.get(type(row[place]), 1), row[place]) for place in places]

    one, other = next(ours, None), next(theirs, None)
    while one is not None or other is not None:
        if one is not None and other is not None and (one == other or rank(one) == rank(other)):
            if one != other:
                yield one, other
            one, other = next(ours, None), next(theirs, None)
        elif other is None or (one is not None and rank(one) < rank(other)):
            yield one, None
            one = next(ours, None)
        else:
            yield None, other
            other = next(theirs, None)


def _shown(value: object) -> str:
    cell = to_cell(value[:_SHOWN_CHARACTERS] if isinstance(value, str | bytes) else value)
    return "null" if cell is None else spelled(cell)
