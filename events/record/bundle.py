"""Reading bundles. They are streamed into a temporary store, so all that reads a store reads bundles too.

Nothing is verified here, and nothing is mended: what was altered in the bundle is altered in the store.
"""

import io
import os
import shlex
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO
from zipfile import ZipFile

from sqlalchemy.exc import DBAPIError

from events.errors import StoreError
from events.record import bundle_format as form
from events.record.bundle_format import Manifest, NotABundle
from events.record.chain import Row
from events.record.database import SQLITE_MARK
from events.record.schema import create_sqlite

_TEXT = "CAST(? AS TEXT)"
_SHOWN_OF_A_BAD_LINE = 1000


def unpack(names: Sequence[str], target: Path) -> dict[str, str]:
    """Makes an SQLite store of bundles, or folders of them. Returns the path of each day's bundle."""
    paths = one_for_each_day(names)
    try:
        target.write_bytes(_empty_store())
        with closing(sqlite3.connect(target)) as connection:
            connection.executescript("PRAGMA synchronous=OFF; PRAGMA journal_mode=OFF")
            for path in paths.values():
                with _opened(path) as (archive, manifest):
                    _load(archive, manifest, connection)
            connection.commit()
            connection.execute("PRAGMA journal_mode=WAL")
    except (sqlite3.Error, DBAPIError, OSError) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        raise StoreError(f"cannot unpack {' '.join(names)} into the temporary folder (TMPDIR): {cause}") from None
    return paths


def one_for_each_day(names: Iterable[str]) -> dict[str, str]:
    """The path of each day's bundle, in date order. Of two copies of a day, a sealed one is taken."""
    chosen: dict[str, tuple[str, Manifest]] = {}
    for path, manifest in find_bundles(names):
        day = manifest.date.isoformat()
        other, others = chosen.setdefault(day, (path, manifest))
        if others != manifest:
            raise StoreError(f"{other} and {path} are two different records of {day}; keep one of them")
        if other != path and not _is_sealed(other):
            chosen[day] = path, manifest
    return {day: path for day, (path, _) in chosen.items()}


def _is_sealed(path: str) -> bool:
    with _opened(path) as (archive, _):
        return form.STATEMENT in archive.namelist()


def read_manifest(path: str | os.PathLike[str]) -> Manifest:
    """What the bundle says of itself. It is quick, and refuses whatever is not shaped like a bundle."""
    with _opened(os.fspath(path)) as (_, manifest):
        return manifest


def find_bundles(names: Iterable[str]) -> list[tuple[str, Manifest]]:
    """In date order."""
    return sorted(((path, read_manifest(path)) for path in bundle_paths(names)), key=lambda found: found[1].date)


def bundle_paths(names: Iterable[str]) -> list[str]:
    """The bundles named, and the .zip files in the folders named."""
    paths: list[str] = []
    for name in names:
        if not os.path.isdir(name):
            paths.append(name)
        elif inside := zip_files_in(Path(name)):
            paths += inside
        else:
            raise StoreError(f"there are no bundles (.zip files) in {name}")
    return list(dict.fromkeys(paths))


def zip_files_in(folder: Path) -> list[str]:
    return sorted(str(each) for each in folder.glob("[!.]*.[zZ][iI][pP]"))


@contextmanager
def _opened(name: str) -> Iterator[tuple[ZipFile, Manifest]]:
    if "://" in name:
        # Not shown, since it may hold a password.
        raise StoreError("a bundle is a file, not a URL")
    if os.path.isdir(name):
        raise StoreError(f"{name} is a folder; name one bundle in it")
    if not os.path.exists(name):
        raise StoreError(f"there is no bundle at {name}")
    if not os.path.isfile(name):
        raise StoreError(f"{name} is a pipe or a device; save the bundle as a file first")
    if not os.access(name, os.R_OK):
        raise StoreError(f"cannot read {name}: permission denied")
    with open(name, "rb") as file:
        start = file.read(len(SQLITE_MARK))
        if start == SQLITE_MARK:
            raise StoreError(f"{name} is a database, not a bundle; name a store with --store")
        if not start.startswith(b"PK") and not name.lower().endswith(".zip"):
            raise not_recorded(name)
        try:
            with ZipFile(file) as archive:
                _refuse_look_alikes(name, archive.namelist())
                form.check_safe(archive.infolist(), os.fstat(file.fileno()).st_size)
                if form.MANIFEST not in archive.namelist():
                    raise NotABundle(f"it lacks {form.MANIFEST}")
                # Before the names, since a newer version may have other members.
                manifest = form.decode_manifest(_read(archive, form.MANIFEST))
                form.check_names(archive.infolist())
                yield archive, manifest
        except NotABundle as error:
            raise StoreError(f"{name} cannot be read as a bundle: {error}") from None
        except form.ZIP_ERRORS as error:
            cause = f"it is truncated, damaged or not a zip file ({str(error) or 'it ends early'})"
            raise StoreError(f"{name} cannot be read as a bundle: {cause}") from None


def not_recorded(name: str) -> StoreError:
    return StoreError(
        f"{name} is not a boxreplay store or bundle. If it is a command file, record it first: "
        f"boxreplay record {shlex.quote(name)}"
    )


def _refuse_look_alikes(name: str, members: list[str]) -> None:
    if form.RECORDS in members:
        return
    if "xl/workbook.xml" in members:
        raise not_recorded(name)
    if any(member.lower().endswith(".zip") for member in members):
        raise StoreError(f"{name} is not a bundle, but has zip files in it, as a case file does; unzip it first")


def _read(archive: ZipFile, member: str) -> bytes:
    # With no size given, `read` would inflate all that is there before it cut it to the declared size.
    with archive.open(member) as stream:
        return stream.read(archive.getinfo(member).file_size + 1)


@cache
def _empty_store() -> bytes:
    """Kept, since running the migrations would be most of the cost of opening each of many small bundles."""
    with TemporaryDirectory(prefix="boxreplay-") as folder:
        path = Path(folder, "empty.db")
        create_sqlite(path)
        return path.read_bytes()


def _load(archive: ZipFile, manifest: Manifest, connection: sqlite3.Connection) -> None:
    day = manifest.date.isoformat()
    connection.execute(
        f"INSERT INTO days VALUES (?, ?, ?, ?, ?, {_TEXT}, {_TEXT}, ?)",
        (
            day, manifest.format_version, manifest.engine_revision, manifest.previous_day, manifest.previous_hash,
            _read(archive, form.RULES), _read(archive, form.OPENING_STATE), manifest.header_hash,
        ),
    )  # fmt: skip
    connection.execute(
        "INSERT INTO heads VALUES (?, ?, ?, NULL, NULL)", (day, manifest.commands, manifest.chain_hash)
    )
    if form.STATEMENT in archive.namelist():
        statement, signature, public_key = (_read(archive, member) for member in form.SEAL_MEMBERS)
        connection.execute(
            f"INSERT INTO seals VALUES (?, {_TEXT}, {_TEXT}, ?)", (day, statement, public_key, signature.hex())
        )
    with archive.open(form.RECORDS) as stream:
        connection.executemany(
            f"INSERT INTO records VALUES (?, ?, ?, {_TEXT}, {_TEXT}, {_TEXT})",
            ((day, *row) for row in _rows(stream)),
        )


def _rows(stream: IO[bytes]) -> Iterator[Row]:
    """Up to the first line that is out of place or out of form, which becomes a row that cannot verify."""
    lines = io.BufferedReader(stream, 2**16)  # type: ignore[type-var]
    for seq in count(1):
        line = lines.readline(form.MAX_LINE_BYTES + 1)
        if not line:
            return
        if len(line) > form.MAX_LINE_BYTES:
            raise NotABundle(f"line {seq} of {form.RECORDS} is past the limit of {form.MAX_LINE_BYTES:,} bytes")
        row = form.decode_line(line)
        if row is None or row[0] < seq:
            row = seq, -1, line[:_SHOWN_OF_A_BAD_LINE], b"", b""
        yield row
        if row[0] != seq or row[1] < 0:
            return
