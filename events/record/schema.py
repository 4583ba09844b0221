"""Creating a store and bringing it up to date, with the Alembic revisions in `migrations`."""

import os
import sqlite3
import time
from contextlib import closing
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, Engine, inspect, text
from sqlalchemy.exc import OperationalError

from events.errors import StoreError
from events.record.databases.connecting import sqlite_engine

# Found by path, because an application may well have a package of its own by that name.
MIGRATIONS = Path(__file__).resolve().parents[2] / "migrations"
# Not Alembic's default, so that a store can share a PostgreSQL database with another application.
VERSION_TABLE = "boxreplay_version"
# The last revision that a writer cannot do without.
_TRADING_NEEDS = "0005"
_MIGRATION_LOCK = 0x626F78_01
_LOCK_NOT_AVAILABLE, _DEADLOCK = "55P03", "40P01"
# A turn is long enough for `waits` to say who is in the way.
_AT_ONCE_S, _TURN_S = 0.1, 2


def _scripts() -> list[Path]:
    return sorted((MIGRATIONS / "versions").glob("[0-9][0-9][0-9][0-9]_*.py"))


def known_revisions() -> list[str]:
    """Oldest first. Read from the file names, which spares most commands the slow import of Alembic."""
    return [path.name[:4] for path in _scripts()]


def revision_of(connection: Connection, name: str) -> str | None:
    """None where there is no store yet but room for one."""
    tables = inspect(connection).get_table_names()
    if VERSION_TABLE not in tables:
        if tables and connection.dialect.name == "sqlite":
            raise StoreError(f"{name} is an SQLite database, but not a boxreplay store")
        return None
    revision = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if revision not in known_revisions():
        raise StoreError(f"{name} has schema revision {revision!r}, which needs a newer boxreplay")
    return str(revision)


def prepare_to_upgrade() -> None:
    """Does Alembic's slow import now, for a standby that will have no time for it when it takes over."""
    import_module("alembic.command")


def upgrade(engine: Engine, revision: str = "head") -> None:
    """Waits for any reader that is in the way, but in turns, since other sessions queue behind one that waits."""
    while not _try_upgrade(engine, revision, _TURN_S):
        time.sleep(_TURN_S)


def upgrade_for_trading(engine: Engine, revision: str | None) -> None:
    """From `revision`, all that a writer needs. The later revisions come too if nobody is in the way.

    So the revisions that trading needs must only add tables, which no reader can hold up.
    """
    if (revision or "") < _TRADING_NEEDS:
        upgrade(engine, _TRADING_NEEDS)
    if revision != known_revisions()[-1]:
        _try_upgrade(engine, "head", _AT_ONCE_S)


def _try_upgrade(engine: Engine, revision: str, patience_s: float) -> bool:
    """In one transaction, so a crash leaves the old schema or the new. False if a lock was not to be had."""
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    try:
        with engine.execution_options(writes=True).begin() as connection:
            if connection.dialect.name == "postgresql":
                connection.execute(text(f"SET LOCAL lock_timeout = {round(patience_s * 1000)}"))
                connection.execute(text(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"))
            config.attributes.update(connection=connection, version_table=VERSION_TABLE)
            command.upgrade(config, revision)
    except OperationalError as error:
        if getattr(error.orig, "sqlstate", None) not in (_LOCK_NOT_AVAILABLE, _DEADLOCK):
            raise
        return False
    return True


def create_sqlite(path: Path) -> None:
    """Builds the store beside its place and moves it in, so that no crash leaves half of one."""
    with TemporaryDirectory(dir=path.parent, prefix=f".{path.name}-") as folder:
        draft = Path(folder, "store")
        with closing(sqlite3.connect(draft)) as connection:
            # Few rows overflow a page of this size, and larger ones only add to what each commit must sync.
            connection.execute("PRAGMA page_size=8192")
            connection.execute("PRAGMA journal_mode=WAL")
        engine = sqlite_engine(draft, write=True)
        try:
            upgrade(engine)
        finally:
            engine.dispose()
        # SQLite would apply the WAL of a store that crashed and was then deleted to this one.
        for suffix in ("-wal", "-shm"):
            Path(f"{path}{suffix}").unlink(missing_ok=True)
        os.replace(draft, path)
