"""DuckDB over some days' Parquet tables, as an SQLAlchemy connection, so that a report runs there unchanged."""

import glob
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Connection, Engine, NullPool, make_url
from sqlalchemy.engine.cursor import FullyBufferedCursorFetchStrategy
from sqlalchemy.engine.default import DefaultDialect
from sqlalchemy.exc import DBAPIError

from events.errors import InputError, StoreError
from events.record.archived import table_file
from projections.sql.columns import quoted
from projections.sql.tables import BESIDE, EARLIER_WIDTHS, PUBLIC

try:
    import duckdb
except ImportError:
    raise InputError(
        "Parquet tables are read by DuckDB, from the parquet extra: pip install '.[parquet]'"
    ) from None

_NAMES = {table.name for table in PUBLIC}
# A text, which is passed over; the column `at`, which is a keyword to DuckDB; or a table.
_TOKEN = re.compile(r"'[^']*'|\b(at)\b|\b(?:FROM|JOIN)\s+(\w+)")
_MEMORY_MB = 512
_OF_THE_DAY = " WHERE day = ?"
_NOT_SIMPLE = re.compile(r"SELECT.*SELECT|JOIN|ORDER BY|LIMIT", re.DOTALL)
_DAYS_AHEAD, _ROWS_AHEAD = 64, 50_000


def _scan(table: str, folders: Mapping[str, Path], *, by_name: bool = False) -> str:
    files = ", ".join(quoted(glob.escape(str(table_file(at, table, day)))) for day, at in folders.items())
    # Not by Hive's rules, which would also read a name such as day=1 above the archive.
    day = quoted(*folders) if len(folders) == 1 else "filename[-25:-16]"
    options = f"hive_partitioning = false, union_by_name = {by_name}"
    return f"SELECT {day} AS day, * FROM read_parquet([{files}], {options})"


def views_of(folder: Path, days: Sequence[str], spill: str) -> str:
    """SQL that gives a user's statement every table, and lets it read their files alone."""
    statements, paths = [f"SET temp_directory = {quoted(spill)}"], list[str]()
    # A day that an earlier release projected lacks some tables and columns. Matching by name reads every footer.
    revisions = _revisions(folder, days)
    for table in (*PUBLIC, *BESIDE):
        written = (day for day in days if table in EARLIER_WIDTHS.get(revisions[day], PUBLIC))
        there = (day for day in days if os.path.exists(table_file(folder, table.name, day)))
        folders = dict.fromkeys(there if table in BESIDE else written, folder)
        paths += (str(table_file(folder, table.name, day)) for day in folders)
        if folders:
            scan = _scan(table.name, folders, by_name=len(set(revisions.values())) > 1)
        else:
            scan = f"SELECT {', '.join(f'NULL AS {quoted(column.name)}' for column in table.c)} LIMIT 0"
        statements.append(f"CREATE VIEW {table.name} AS {scan}")
    allowed = ", ".join(map(quoted, {*paths, *map(glob.escape, paths)}))
    return "; ".join([*statements, f"SET allowed_paths = [{allowed}]"])


def _revisions(folder: Path, days: Sequence[str]) -> dict[str, int]:
    with open_duck() as duck:
        found = duck.over(dict.fromkeys(days, folder)).exec_driver_sql("SELECT day, revision FROM projected_days")
        return dict.fromkeys(days, 0) | {row.day: row.revision for row in found}


class _Dialect(DefaultDialect):
    name, supports_statement_cache, supports_native_decimal = "duckdb", True, True

    def do_execute(self, cursor: Any, statement: str, parameters: Any, context: Any = None) -> None:
        folders, ahead = context.execution_options["folders"], context.execution_options["ahead"]
        with _errors():
            is_streamed = "yield_per" in context.execution_options
            if is_streamed or [*folders] != [*parameters[:1]] or not _is_simple(statement, len(parameters)):
                _run(cursor, statement, folders, parameters)
            else:
                description, rows = ahead.answer(cursor, statement, folders, parameters)
                context.cursor_fetch_strategy = FullyBufferedCursorFetchStrategy(cursor, description, rows)

    def do_rollback(self, dbapi_connection: Any) -> None:
        """Nothing is ever written."""

    def do_close(self, dbapi_connection: Any) -> None:
        """All connections share the one database."""


def _run(cursor: Any, statement: str, folders: Mapping[str, Path], parameters: Sequence[object]) -> None:
    """Each table that the statement names stands for the files of those days."""
    named = sorted(_NAMES.intersection(table for _, table in _TOKEN.findall(statement)))
    scans = ", ".join(f"{table} AS NOT MATERIALIZED ({_scan(table, folders)})" for table in named)
    cursor.execute(f"WITH {scans} ({_TOKEN.sub(_spelled, statement)})", parameters)


def _is_simple(statement: str, parameters: int) -> bool:
    """Whether it reads one table in no order, and has the day for its first parameter."""
    begins_so = statement[: statement.find("?") + 1].endswith(_OF_THE_DAY)
    return begins_so and statement.count("?") == parameters and not _NOT_SIMPLE.search(statement)


class _Ahead:
    """A simple statement that is asked of a second day is asked of the days after it too.

    Planning a statement costs more than counting one day's rows, and a report may cover years.
    """

    def __init__(self, chosen: Mapping[str, Path]) -> None:
        self._chosen = chosen
        self._known: dict[object, tuple[Any, dict[str, list[Any]]]] = {}

    def answer(
        self, cursor: Any, statement: str, folders: Mapping[str, Path], parameters: Sequence[Any]
    ) -> tuple[Any, list[Any]]:
        """The description of the columns, and the rows of the one day in `folders`."""
        day, *others = parameters
        if (key := (statement, *others)) not in self._known:
            _run(cursor, statement, folders, parameters)
            self._known[key] = cursor.description, {day: cursor.fetchall()}
        description, rows = self._known[key]
        if day not in rows:
            count = min(_DAYS_AHEAD, _ROWS_AHEAD // (1 + max(map(len, rows.values()))))
            days = {**folders, **dict(islice((each for each in self._chosen.items() if each[0] > day), count))}
            rows = {each: [] for each in days}
            of_each = statement.replace(_OF_THE_DAY, " WHERE day = asked_day", 1)
            asked = f"unnest([{', '.join(map(quoted, days))}]) asked (asked_day)"
            _run(cursor, f"SELECT asked_day, found.* FROM {asked}, LATERAL ({of_each}) found", days, others)
            for row in cursor.fetchall():
                rows[row[0]].append(row[1:])
            self._known[key] = description, rows
        return description, rows[day]


def _spelled(token: re.Match[str]) -> str:
    return '"at"' if token[1] else token[0]


class Duck:
    def __init__(self, engine: Engine) -> None:
        self._engine, self._ahead = engine, _Ahead({})

    def expect(self, folders: Mapping[str, Path]) -> None:
        """These days, in this order, are about to be asked about one by one."""
        self._ahead = _Ahead(folders)

    def over(self, folders: Mapping[str, Path]) -> Connection:
        """Takes each day with the folder that has its tables. The connection holds nothing that needs closing."""
        return self._engine.connect().execution_options(folders=folders, ahead=self._ahead)


@contextmanager
def open_duck() -> Iterator[Duck]:
    with TemporaryDirectory(prefix="boxreplay-") as spill:
        config: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
        config |= {"temp_directory": spill, "memory_limit": f"{_MEMORY_MB}MB", "python_enable_replacements": False}
        with duckdb.connect(config=config) as database:
            database.execute(
                "SET GLOBAL enable_external_file_cache = false; SET GLOBAL parquet_metadata_cache = false"
            )
            dialect = _Dialect(paramstyle="qmark", dbapi=duckdb)  # type: ignore[arg-type]
            pool = NullPool(lambda: database, dialect=dialect)  # type: ignore[arg-type]
            with _errors():
                yield Duck(Engine(pool, dialect, make_url("duckdb://")))


@contextmanager
def _errors() -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, DBAPIError) as error:
        # SQLAlchemy wraps one that comes while rows are fetched, and the store's pass by here too.
        if not isinstance(cause := getattr(error, "orig", error), duckdb.Error):
            raise
        said = str(cause).partition("\n")[0][:500]
        raise StoreError(
            f"the Parquet tables cannot be read: {said}. `verify --projections` checks them"
        ) from None
