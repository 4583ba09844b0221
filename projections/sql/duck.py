"""DuckDB over some days' Parquet tables, as an SQLAlchemy connection, so that a report runs there unchanged."""

import glob
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Connection, Engine, NullPool, make_url
from sqlalchemy.engine.default import DefaultDialect
from sqlalchemy.exc import DBAPIError

from events.errors import InputError, StoreError
from events.record.archived import table_file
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


def quoted(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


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
        """Each table that the statement names stands for the files of the connection's days."""
        named = sorted(_NAMES.intersection(table for _, table in _TOKEN.findall(statement)))
        folders = context.execution_options["folders"]
        scans = ", ".join(f"{table} AS NOT MATERIALIZED ({_scan(table, folders)})" for table in named)
        with _errors():
            cursor.execute(f"WITH {scans} ({_TOKEN.sub(_spelled, statement)})", parameters)

    def do_rollback(self, dbapi_connection: Any) -> None:
        """Nothing is ever written."""

    def do_close(self, dbapi_connection: Any) -> None:
        """All connections share the one database."""


def _spelled(token: re.Match[str]) -> str:
    return '"at"' if token[1] else token[0]


class Duck:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def over(self, folders: Mapping[str, Path]) -> Connection:
        """Takes each day with the folder that has its tables. The connection holds nothing that needs closing."""
        return self._engine.connect().execution_options(folders=folders)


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
