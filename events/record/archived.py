"""What a store notes of a day whose rows have moved to an archive. See docs/reference/archive.md.

The day's header, head and seal stay in the store, so its place in the chain is judged as before. The note only
finds the files and shows that they have not changed. It proves nothing: `verify` replays the day all the same.
"""

import fnmatch
import os
from collections.abc import Collection
from functools import lru_cache
from hashlib import file_digest
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct, json

from events.errors import InputError, Unreadable
from events.vocabulary.stored import UNDECODABLE

TABLES = "tables"
# An empty file, by which a command that writes knows an archive from any other folder of bundles.
MARK = ".archive"


class Noted(Struct, frozen=True):
    size: int
    modified_ns: int
    sha256: str


class NotedTables(Struct, frozen=True):
    """The projector's revision, and each table's file."""

    revision: int
    files: dict[str, Noted]


class ArchivedDay(NamedTuple):
    """A row of `archived_days`. `last_at` is the time of its last command, and the last two are JSON."""

    day: str
    folder: str
    last_at: int
    bundle: str
    tables: str

    @property
    def path(self) -> Path:
        return Path(self.folder, f"{self.day}.zip")

    def noted_tables(self) -> NotedTables:
        try:
            return json.decode(self.tables, type=NotedTables)
        except UNDECODABLE:
            return NotedTables(0, {})

    def noted_bundle(self) -> Noted:
        try:
            return json.decode(self.bundle, type=Noted)
        except UNDECODABLE:
            raise Unreadable(f"the store's note of {self.path} is damaged; `import` that file") from None

    def check_bundle(self, *, thorough: bool = False) -> None:
        if fault := fault_of(self.path, self.noted_bundle(), thorough=thorough):
            raise Unreadable(
                f"{self.day} is archived, and {fault}. Restore the file; "
                "or, if the folder has moved, name it with `archive FOLDER`"
            )


def table_path(tables: Path, table: str, day: str) -> str:
    """Partitioned as Hive does. As text, since a report on years of days names thousands of files."""
    return os.sep.join((str(tables), table, f"day={day}", "part-0.parquet"))


def table_file(tables: Path, table: str, day: str) -> Path:
    return Path(table_path(tables, table, day))


def library_path(path: Path | str) -> str:
    """For Arrow and DuckDB. Absolute, or they would take a folder called ~ for the home folder."""
    name = os.fspath(path if os.path.isabs(path) else Path(path).absolute())
    if name.encode(errors="replace").decode() != name:
        raise InputError(f"Parquet tables need a path that is UTF-8, and {name} is not; rename its folder")
    return name


def holds_tables(folder: Path) -> bool:
    return os.path.isdir(folder / "projected_days")


def days_with_tables(folder: Path, but: Collection[str] = ()) -> set[str]:
    """A day's position is placed last, so the others are there too."""
    names = fnmatch.filter(os.listdir(folder / "projected_days"), "day=????-??-??") if holds_tables(folder) else ()
    days = {name.removeprefix("day=") for name in names}.difference(but)
    return {day for day in days if os.path.exists(table_path(folder, "projected_days", day))}


def is_in_an_archive(path: Path) -> bool:
    """Whether this is the place of an archive's bundle, or of one of its tables."""
    place = path.resolve()
    depth = 0 if place.suffix.lower() == ".zip" else 3 if place.match(f"{TABLES}/*/day=*/*.parquet") else None
    return depth is not None and os.path.exists(place.parents[depth] / MARK)


def note_of(path: Path | str) -> Noted:
    found = os.stat(path)
    return Noted(found.st_size, last_change_ns(found), _sha256(str(path), found.st_ino, found.st_ctime_ns))


def last_change_ns(found: os.stat_result) -> int:
    """A program can put back the time of a file's contents, as `cp -p` does, but not that of its inode."""
    return found.st_mtime_ns if os.name == "nt" else found.st_ctime_ns


def fault_of(path: Path | str, noted: Noted, *, thorough: bool = False) -> str | None:
    """Unless `thorough`, a file that has the size and the time that were noted is not read."""
    try:
        found = os.stat(path)
        is_untouched = not thorough and last_change_ns(found) == noted.modified_ns
        if found.st_size == noted.size and (is_untouched or note_of(path).sha256 == noted.sha256):
            return None
    except (FileNotFoundError, NotADirectoryError):
        return f"{path} is missing"
    except OSError as error:
        return f"{path} cannot be read: {error.strerror}"
    return f"{path} has changed: its SHA-256 was {noted.sha256}"


@lru_cache(maxsize=2**16)
def _sha256(path: str, *_stamp: int) -> str:
    with open(path, "rb") as file:
        return file_digest(file, "sha256").hexdigest()
