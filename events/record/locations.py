"""Telling a database from bundles, without opening either."""

import os
from pathlib import Path

# A path, or a PostgreSQL URL.
Location = str | os.PathLike[str]
SQLITE_MARK = b"SQLite format 3\0"


def holds_bundles(location: Location) -> bool:
    """Whether a location is a zip file, or a folder with some, and so is no database."""
    if "://" in os.fspath(location):
        return False
    path = Path(location)
    return bool(zip_files_in(path)) if path.is_dir() else start_of(path).startswith(b"PK")


def start_of(path: Path) -> bytes:
    # Closing any descriptor of a file drops this process's SQLite locks on it. A store in use has a WAL.
    if not path.is_file() or not os.access(path, os.R_OK) or Path(f"{path.resolve()}-wal").exists():
        return SQLITE_MARK
    with open(path, "rb") as file:
        return file.read(len(SQLITE_MARK))


def zip_files_in(folder: Path) -> list[str]:
    return sorted(str(each) for each in folder.glob("[!.]*.[zZ][iI][pP]"))
