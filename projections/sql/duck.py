"""DuckDB over some days' Parquet tables. A report's SQL runs there unchanged."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from events.errors import InputError, StoreError
from events.record.archived import library_path, table_path
from projections.sql.layout import PUBLIC_NAMES
from projections.sql.reader import connect_duckdb
from projections.sql.selecting import PAGE_ROWS, Day, Tables, Values, members, quoted, row_maker

try:
    import duckdb
except ImportError:
    raise InputError(
        "Parquet tables are read by DuckDB, from the parquet extra: pip install '.[parquet]'"
    ) from None

# A text, which is passed over; the column `at`, which is a keyword to DuckDB; a value's name; or a table.
_TOKEN = re.compile(r"'[^']*'|\b(at)\b|:(\w+)|\b(?:FROM|JOIN)\s+(\w+)")
_MEMORY_MB = 512
# One statement covers days of this many commands in all, so that its joins stay within that memory.
_COMMANDS_AT_ONCE = 10_000_000


def as_pattern(path: str) -> str:
    """DuckDB takes every name of a file for a pattern."""
    path = library_path(path)
    # It splits a pattern at a backslash too. So that one matches nothing, and is then tried as it stands.
    return path if os.sep == "/" and "\\" in path else glob.escape(path)


def scan_of(table: str, folders: Mapping[str, Path], *, by_name: bool = False) -> str:
    files = ", ".join(quoted(as_pattern(table_path(at, table, day))) for day, at in folders.items())
    # Not by Hive's rules, which would also read a name such as day=1 above the archive.
    day = quoted(*folders) if len(folders) == 1 else "filename[-25:-16]"
    options = f"hive_partitioning = false, union_by_name = {by_name}"
    return f"SELECT {day} AS day, * FROM read_parquet([{files}], {options})"


class _Files(Tables):
    def __init__(self, database: Any, folders: Mapping[str, Path]) -> None:
        self._database, self._folders = database, folders

    def stream(self, sql: str, values: Values) -> Iterator[Any]:
        with _errors(), closing(self._database.cursor()) as cursor:
            cursor.execute(*self._translated(sql, values))
            make = row_maker(tuple(column[0] for column in cursor.description))
            while page := cursor.fetchmany(PAGE_ROWS):
                yield from map(make, page)

    def _translated(self, sql: str, values: Values) -> tuple[str, Values]:
        """Each table that the statement names stands for the files of these days."""
        named, bound = set[str](), {}

        def spelled(token: re.Match[str]) -> str:
            keyword, name, table = token.groups()
            named.add(table)
            if name is None:
                return '"at"' if keyword else token[0]
            if isinstance(value := values[name], set):
                return f"({', '.join(map(quoted, members(value)))})"
            bound[name] = value
            return f"${name}"

        statement = _TOKEN.sub(spelled, sql)
        tables = (table for table in PUBLIC_NAMES if table in named)
        scans = (f"{table} AS NOT MATERIALIZED ({scan_of(table, self._folders)})" for table in tables)
        rest = f", {statement.removeprefix('WITH ')}" if statement.startswith("WITH ") else f" {statement}"
        return f"WITH {', '.join(scans)}{rest}", bound


class _OneOfMany(_Files):
    """One of a report's days. What the first of them is asked daily, one statement answers for them all.

    DuckDB takes longer to plan a statement than to run it on one day, and a report may cover years.
    """

    def __init__(
        self, database: Any, day: Day, chosen: Mapping[Day, Path], begun: dict[object, "_Answers"]
    ) -> None:
        super().__init__(database, {day.day: chosen[day]})
        self._chosen, self._begun = chosen, begun

    def daily(self, sql: str, day: Day, values: Values) -> list[Any]:
        key = sql, *(each for each in values.items() if f":{each[0]}" in sql)
        if key not in self._begun:
            later = {each: folder for each, folder in self._chosen.items() if each >= day}
            self._begun[key] = _Answers(self._database, later, sql, values)
        rows = self._begun[key].of(day)
        return super().daily(sql, day, values) if rows is None else rows


class _Answers:
    """The rows of one statement for each of some days, which are streamed in the days' order."""

    def __init__(self, database: Any, days: Mapping[Day, Path], sql: str, values: Values) -> None:
        files = ((run, _Files(database, {day.day: days[day] for day in run})) for run in _runs(days))
        rows = chain.from_iterable(each.stream(_for_each(run, sql), values) for run, each in files)
        self._groups = groupby(rows, itemgetter(0))
        self._next, self._passed = next(self._groups, None), ""

    def of(self, day: Day) -> list[Any] | None:
        """None if the stream has passed that day."""
        if day.day <= self._passed:
            return None
        self._passed, rows = day.day, []
        while self._next and self._next[0] <= day.day:
            if self._next[0] == day.day:
                rows = [row_maker(row._fields[1:])(row[1:]) for row in self._next[1]]
            self._next = next(self._groups, None)
        return rows


def _runs(days: Iterable[Day]) -> Iterator[list[Day]]:
    run, commands = list[Day](), 0
    for day in days:
        if run and commands + day.last_seq > _COMMANDS_AT_ONCE:
            yield run
            run, commands = [], 0
        run.append(day)
        commands += day.last_seq
    yield run


def _for_each(days: Sequence[Day], sql: str) -> str:
    listed = ", ".join(f"({quoted(day.day)}, {day.last_seq:d}, {day.last_ns:d})" for day in days)
    asked = f"(VALUES {listed}) asked ({', '.join(f'asked_{name}' for name in Day._fields)})"
    of_one = _TOKEN.sub(lambda token: f"asked_{token[2]}" if token[2] in Day._fields else token[0], sql)
    return f"SELECT asked_day, found.* FROM {asked}, LATERAL ({of_one}) found ORDER BY asked_day"


class Duck:
    def __init__(self, database: Any) -> None:
        self._database = database

    def over(self, folders: Mapping[str, Path]) -> Tables:
        """Takes each day with the folder that has its tables."""
        return _Files(self._database, folders)

    def one_by_one(self, chosen: Mapping[Day, Path]) -> dict[Day, Tables]:
        """For one report, which goes through these days in order."""
        if len(chosen) == 1:
            return {day: self.over({day.day: folder}) for day, folder in chosen.items()}
        begun: dict[object, _Answers] = {}
        return {day: _OneOfMany(self._database, day, chosen, begun) for day in chosen}


@contextmanager
def open_duck() -> Iterator[Duck]:
    with (
        TemporaryDirectory(prefix="boxreplay-") as spill,
        connect_duckdb(_MEMORY_MB, temp_directory=spill) as database,
    ):
        database.execute(
            "SET GLOBAL enable_external_file_cache = false; SET GLOBAL parquet_metadata_cache = false"
        )
        yield Duck(database)


@contextmanager
def _errors() -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        said = str(error).partition("\n")[0][:500]
        raise StoreError(
            f"the Parquet tables cannot be read: {said}. `verify --projections` checks them"
        ) from None
