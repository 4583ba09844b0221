"""Opening a zip file that anyone may have made, and saying plainly why it is no bundle."""

import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from zipfile import ZipFile

from events.errors import StoreError
from events.record.bundles import format as form
from events.record.bundles.format import NotABundle
from events.record.locations import SQLITE_MARK


@contextmanager
def opened_zip(name: str, kind: str = "a bundle") -> Iterator[ZipFile]:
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
        with zip_errors(name, kind), ZipFile(file) as archive:
            _refuse_look_alikes(name, archive.namelist())
            form.check_safe(archive.infolist(), os.fstat(file.fileno()).st_size)
            yield archive


@contextmanager
def zip_errors(name: str, kind: str = "a bundle") -> Iterator[None]:
    try:
        yield
    except NotABundle as error:
        raise StoreError(f"{name} cannot be read as {kind}: {error}") from None
    except form.ZIP_ERRORS as error:
        cause = f"it is truncated, damaged or not a zip file ({str(error) or 'it ends early'})"
        raise StoreError(f"{name} cannot be read as {kind}: {cause}") from None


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


def read_member(archive: ZipFile, member: str) -> bytes:
    # With no size given, `read` would inflate all that is there before it cut it to the declared size.
    with archive.open(member) as stream:
        return stream.read(archive.getinfo(member).file_size + 1)
