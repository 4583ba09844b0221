"""Unpacking bundles into a temporary store, so that whatever reads a store reads bundles too."""

import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec.structs import astuple
from sqlalchemy.exc import DBAPIError

from events.errors import StoreError
from events.record.bundles.extracts import Extract
from events.record.bundles.reading import Bundle
from events.record.chain import RecordedDay
from events.record.schema import create_sqlite

# Takes the date of a bundle that cannot be read to its end, and why.
OnError = Callable[[str, StoreError], None]
_TEXT = "CAST(? AS TEXT)"


def unpack(files: Sequence[RecordedDay], target: Path, on_error: OnError | None) -> list[RecordedDay]:
    """Makes an SQLite store of bundles or extracts, one for each day. Returns those that could be read."""
    loaded = []
    try:
        target.write_bytes(empty_store())
        with closing(sqlite3.connect(target)) as connection:
            connection.executescript("PRAGMA synchronous=OFF; PRAGMA journal_mode=MEMORY")
            for file in files:
                bundle = Bundle(file.location) if file.extract_of is None else Extract(file.location)
                try:
                    _load(bundle, connection)
                    loaded.append(file)
                except StoreError as error:
                    if on_error is None:
                        raise
                    on_error(bundle.day, error)
                    connection.rollback()
                connection.commit()
            connection.execute("PRAGMA journal_mode=WAL")
    except (sqlite3.Error, DBAPIError, OSError) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        raise StoreError(
            f"cannot unpack {files[0].location} into the temporary folder (TMPDIR): {cause}"
        ) from None
    return loaded


@cache
def empty_store() -> bytes:
    """Kept, since running the migrations would be most of the cost of opening each of many small bundles."""
    with TemporaryDirectory(prefix="boxreplay-") as folder:
        path = Path(folder, "empty.db")
        create_sqlite(path)
        return path.read_bytes()


def _load(bundle: Bundle | Extract, connection: sqlite3.Connection) -> None:
    day = bundle.day
    connection.execute("INSERT INTO days VALUES (?, ?, ?, ?, ?, ?, ?, ?)", astuple(bundle.header(day)))
    connection.execute("INSERT INTO heads VALUES (?, ?, ?, ?, ?)", (day, *astuple(bundle.head(day))))
    if seal := bundle.seal(day):
        connection.execute("INSERT INTO seals VALUES (?, ?, ?, ?)", (day, *astuple(seal)))
    # The day is a date that the manifest's decoder has checked, and binding it again for each row costs time.
    insert = f"INSERT INTO records VALUES ('{day}', ?, ?, {_TEXT}, {_TEXT}, {_TEXT})"
    for rows in bundle.pages():
        connection.executemany(insert, rows)
