"""Reading and adding to the chain of decisions, in SQLite or PostgreSQL."""

import os
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from hashlib import sha256
from typing import NamedTuple

from msgspec import Struct, json, structs
from sqlalchemy import BigInteger, Column, Connection, MetaData, Table, Text, inspect, select
from sqlalchemy.exc import DBAPIError

from events.errors import StoreError
from events.record.chain import NO_HASH
from events.record.databases.connecting import Database

DEFAULT_REVIEWS = "boxreplay-reviews.db"
_LOCK = 0x626F78_10


class Decision(Struct, frozen=True, kw_only=True):
    """A row of the table `review_decisions`. `subject` is an alert's id, a referral's id or a date.

    `seen`, `settings` and `days` are JSON: the subject as the reviewer saw it, the thresholds and owners that gave
    it, and each day's last seq and chain hash.
    """

    number: int = 0
    decided_at: str
    reviewer: str
    action: str
    kind: str
    subject: str
    assignee: str | None
    outcome: str | None
    comment: str | None
    seen: str
    settings: str
    days: str
    previous_hash: str = ""
    hash: str = ""

    def true_hash(self) -> str:
        """Of all its other fields, as one compact JSON array."""
        return sha256(json.encode(structs.astuple(self)[:-1])).hexdigest()


_KIND = "a review trail"
_TABLES = MetaData()
_DECISIONS = Table(
    "review_decisions",
    _TABLES,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    *(Column(name, Text) for name in Decision.__struct_fields__[1:]),
)
# Without the last hash, a chain whose end had been cut off would look whole.
_HEAD = Table("review_head", _TABLES, Column("hash", Text))
_REFUSAL = "review_decisions is append-only"
_GUARDS = {
    "sqlite": [
        f"CREATE TRIGGER review_no_{name} BEFORE {change} BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
        for name, change in (
            ("update", "UPDATE ON review_decisions"),
            ("delete", "DELETE ON review_decisions"),
            (
                "replace",
                "INSERT ON review_decisions WHEN NEW.number <= (SELECT max(number) FROM review_decisions)",
            ),
        )
    ],
    "postgresql": [
        "CREATE OR REPLACE FUNCTION review_refuse() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$",
        "CREATE TRIGGER review_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON review_decisions "
        "FOR EACH STATEMENT EXECUTE FUNCTION review_refuse()",
    ],
}


class Trail(NamedTuple):
    """`decisions` are those that the chain vouches for. If it is broken, `fault` says where."""

    name: str
    exists: bool = False
    decisions: Sequence[Decision] = ()
    fault: str | None = None
    unproved: Sequence[Decision] = ()


class _Damaged(StoreError):
    """SQLite cannot read the file's pages, as when it has been cut short."""


def read_trail(location: str | os.PathLike[str]) -> Trail:
    """It creates nothing."""
    database = Database(location, _KIND)
    if database.path is not None and not database.path.exists():
        return Trail(database.name)
    if database.path is not None and database.path.is_dir():
        raise StoreError(f"{database.name} is a folder, and decisions are kept in a file")
    try:
        with _transaction(database, write=False) as connection:
            return _read(database, connection)
    except _Damaged as error:
        return Trail(database.name, True, fault=str(error))


def append(location: str | os.PathLike[str], decide: Callable[[Trail], Sequence[Decision]]) -> list[Decision]:
    """Adds all that `decide` gives, or nothing. It is asked under a lock, so it sees every earlier decision."""
    database = Database(location, _KIND)
    if database.path is not None and not database.path.exists():
        # A decision that is refused must leave no file behind.
        decide(Trail(database.name))
        try:
            database.path.touch()
        except OSError as error:
            raise StoreError(f"cannot create {database.name}: {error.strerror}") from None
    with _transaction(database, write=True) as connection:
        trail = _read(database, connection)
        if trail.fault:
            raise StoreError(f"{trail.fault}. Nothing can be added to it: restore it from a backup")
        if not trail.exists:
            _TABLES.create_all(connection)
            for statement in _GUARDS[connection.dialect.name]:
                connection.exec_driver_sql(statement)
        added: list[Decision] = []
        previous = trail.decisions[-1].hash if trail.decisions else NO_HASH
        for number, each in enumerate(decide(trail), len(trail.decisions) + 1):
            linked = structs.replace(each, number=number, previous_hash=previous)
            added.append(structs.replace(linked, hash=(previous := linked.true_hash())))
        connection.execute(_DECISIONS.insert(), [structs.asdict(each) for each in added])
        connection.execute(_HEAD.delete())
        connection.execute(_HEAD.insert(), {"hash": previous})
    return added


@contextmanager
def _transaction(database: Database, *, write: bool) -> Iterator[Connection]:
    engine = database.engine(write=write)
    try:
        with database.errors(), _noticing_damage(database.name), engine.connect() as connection:
            if isinstance(driver := connection.connection.driver_connection, sqlite3.Connection):
                # Text that is no longer UTF-8 is then found by its hash, like any other change.
                driver.text_factory = partial(bytes.decode, errors="backslashreplace")
            if database.path is None and not write:
                connection.execution_options(isolation_level="REPEATABLE READ")
            with connection.execution_options(writes=write).begin():
                if database.path is None and write:
                    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_LOCK}, 0)")
                yield connection
    finally:
        engine.dispose()


@contextmanager
def _noticing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (DBAPIError, sqlite3.Error) as error:
        if getattr(getattr(error, "orig", error), "sqlite_errorname", "").startswith("SQLITE_CORRUPT"):
            raise _Damaged(f"{_broken(name)}: the file is damaged or cut short") from None
        raise


def _broken(name: str) -> str:
    return f"the chain of decisions in {name} is broken"


def _read(database: Database, connection: Connection) -> Trail:
    name, tables = database.name, set(inspect(connection).get_table_names())
    if not tables & _TABLES.tables.keys():
        if tables and database.path is not None:
            raise StoreError(f"{name} is not {_KIND}; decisions are kept in a file of their own")
        return Trail(name)
    broken = _broken(name)
    if missing := _TABLES.tables.keys() - tables:
        return Trail(name, True, fault=f"{broken}: the table {min(missing)} is missing")
    for table in _TABLES.tables.values():
        held = {column["name"] for column in inspect(connection).get_columns(table.name)}
        if missing := set(table.columns.keys()) - held:
            return Trail(name, True, fault=f"{broken}: the column {min(missing)} of {table.name} is missing")
    rows = connection.execute(select(_DECISIONS).order_by(_DECISIONS.c.number)).mappings()
    decisions, previous = [Decision(**row) for row in rows], NO_HASH
    for index, each in enumerate(decisions):
        if each.number != index + 1:
            how = "is missing"
        elif each.previous_hash != previous:
            how = "does not follow from the one before"
        elif each.hash != (previous := each.true_hash()):
            how = "has been altered"
        else:
            continue
        return Trail(name, True, decisions[:index], f"{broken}: decision {index + 1} {how}", decisions[index:])
    if connection.scalars(select(_HEAD.c.hash)).all() != [previous]:
        how = f"decision {len(decisions)} is not the last that was made" if decisions else "every one is missing"
        return Trail(name, True, decisions, f"{broken}: {how}")
    return Trail(name, True, decisions)
