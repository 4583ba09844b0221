"""The one way in which a command writes a file.

The file is written whole or not at all, in the format that its name says. It never takes the place of a key or
a store, and it takes the place of a bundle only when it is a bundle itself, which only `export` writes. Nothing
takes the place of an archive's file, which may be the only copy of its day.
"""

import gzip
import os
import re
import shutil
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, Literal, cast
from zipfile import ZipFile

from msgspec import json

from events.errors import InputError
from events.record.archived import is_in_an_archive
from events.record.bundles.format import OPENING_STATE, RECORDS, ZIP_ERRORS
from events.record.locations import SQLITE_MARK

FileFormat = Literal["table", "csv", "json", "jsonl", "html", "parquet", "xlsx", "zip", "bundle", "key"]

# What each format is called, and the endings that say it. The first is the one to suggest.
_FORMATS: dict[FileFormat, tuple[str, tuple[str, ...]]] = {
    "table": ("a text table", (".txt",)),
    "csv": ("CSV", (".csv", ".txt")),
    "json": ("JSON", (".json", ".txt")),
    "jsonl": ("JSON Lines", (".jsonl", ".ndjson", ".txt")),
    "html": ("HTML", (".html", ".htm")),
    "parquet": ("Parquet", (".parquet", ".pq")),
    "xlsx": ("an Excel workbook", (".xlsx",)),
    "zip": ("a zip file", (".zip",)),
    "bundle": ("a bundle, which is a zip file", (".zip",)),
    "key": ("a key in PEM form", (".key", ".pem", ".txt")),
}
_TEXT: tuple[FileFormat, ...] = ("table", "csv", "json", "jsonl", "html")
_NEVER_WRITTEN = (
    ".7z .arrow .avro .bz2 .db .doc .docx .duckdb .feather .gz .h5 .jpeg .jpg .key .ods .orc .pdf .pem .pickle "
    ".pkl .png .pub .rar .sqlite .sqlite3 .svg .tar .tgz .toml .tsv .xls .xlsb .xlsm .xml .xz .yaml .yml .zst"
)
# Any other ending, or none, says nothing, and so suits every format.
_ENDINGS = {*_NEVER_WRITTEN.split(), *(ending for _, endings in _FORMATS.values() for ending in endings)}

# Known by name, since they come and go, and may be empty.
_SIDE_FILE = re.compile(r"(.+)-(?:wal|shm|journal|lock)", re.DOTALL)
_WAL_MARK, _GZIP_MARK = b"\x37\x7f\x06", b"\x1f\x8b"
_PEM = re.compile(rb"^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*-----BEGIN ", re.MULTILINE)
_ED25519_DER = re.compile(rb"\x30.(?:\x02\x01.)?\x30\x05\x06\x03\x2b\x65\x70", re.DOTALL)
_SNIFFED_BYTES = 2**13


def check_output(path: Path, form: FileFormat, *, inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """For use before long work, so that a mistyped path is refused at once. `inputs` are spared too."""
    if str(path) == "-":
        raise InputError("-: name a file here, not standard output")
    try:
        _check_place(path, form)
        if path.is_file() and any(os.path.exists(each) and path.samefile(each) for each in inputs):
            raise InputError(f"will not overwrite {path}, which this command reads")
    except (OSError, RuntimeError) as error:
        raise _cannot_write(path, error) from None
    _check_name(path, form)


@contextmanager
def whole_file(path: Path, form: FileFormat) -> Iterator[BinaryIO]:
    """Yields a draft, which takes the place of `path` only if the block ends well.

    Text goes through gzip if the name ends in .gz. A pipe or a device gets it directly.
    """
    check_output(path, form)
    try:
        with open(path, "ab") if _is_stream(path) else _draft(path, form) as file:
            if path.suffix.lower() == ".gz":
                with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                    yield cast(BinaryIO, packed)
            else:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _cannot_write(path, error) from None


def write_document(path: Path, document: object) -> None:
    with whole_file(path, "json") as out:
        out.write(json.format(json.encode(document)) + b"\n")


@contextmanager
def _draft(path: Path, form: FileFormat) -> Iterator[BinaryIO]:
    target = path.resolve()
    # The leading dot keeps readers of a Parquet folder, or of a folder of bundles, away from it.
    with TemporaryDirectory(dir=target.parent, prefix=".boxreplay-") as folder:
        with open(Path(folder, "draft"), "wb") as draft:
            yield draft
            draft.flush()
            os.fsync(draft.fileno())
        # Again, since the work may have taken minutes.
        _check_place(path, form)
        if target.exists():
            shutil.copymode(target, draft.name)
        os.replace(draft.name, target)


def sync(path: Path, *, uncached: bool = False) -> None:
    """Waits until a file, or a folder's list of names, is on the disk. `uncached` makes it be read anew."""
    if os.name != "posix" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
        if uncached and sys.platform == "linux":
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
    finally:
        os.close(descriptor)


def _cannot_write(path: Path, error: Exception) -> InputError:
    return InputError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}")


def _is_stream(path: Path) -> bool:
    """/dev/stdout is one even when the shell has pointed it at a file."""
    descriptor = re.fullmatch(r"/dev/(stdout|stderr|fd/\d+)", os.path.abspath(path))
    return path.exists() and (descriptor is not None or path.is_fifo() or path.is_char_device())


def _check_name(path: Path, form: FileFormat) -> None:
    called, endings = _FORMATS[form]
    named = path.with_suffix("") if form in _TEXT and path.suffix.lower() == ".gz" else path
    if named.suffix.lower() in _ENDINGS.difference(endings):
        better = named.with_suffix(endings[0])
        raise InputError(f"cannot write {path}: its name says {named.suffix}, and this is {called}; try {better}")


def _check_place(path: Path, form: FileFormat) -> None:
    if (side := _SIDE_FILE.fullmatch(str(path.resolve()))) and os.path.isfile(side[1]):
        raise InputError(f"will not write {path}: a store keeps its own files under such names")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder, not a file")
    # Every zip file there is taken for a bundle, and every Parquet file for a part of a table.
    if (path.is_file() or form != "bundle") and is_in_an_archive(path):
        raise InputError(f"will not {'overwrite' if path.is_file() else 'write'} {path}, which is in an archive")
    if path.is_file():
        if (what := _precious(path)) and (what, form) != ("a bundle", "bundle"):
            raise InputError(f"will not overwrite {path}, which is {what}")
    elif path.exists() and not (_is_stream(path) and form not in ("zip", "bundle", "xlsx")):
        raise InputError(f"cannot write {path}: it is not a file")


def _precious(path: Path) -> str | None:
    # Not opened if it is in use: closing any descriptor of a file drops this process's SQLite locks on it.
    if Path(f"{path.resolve()}-shm").exists():
        return "a database"
    with open(path, "rb") as file:
        start = file.read(_SNIFFED_BYTES)
    if start.startswith(b"PK\3\4"):
        return "a bundle" if _may_be_bundle(path) else None
    if start.startswith(_GZIP_MARK):
        with suppress(zlib.error):
            start = zlib.decompressobj(wbits=31).decompress(start, _SNIFFED_BYTES)
    if start.startswith((SQLITE_MARK, _WAL_MARK)):
        return "a database"
    # Without its zeros, UTF-16 reads as ASCII.
    return "a key" if _PEM.search(start.replace(b"\0", b"")) or _ED25519_DER.match(start) else None


def _may_be_bundle(path: Path) -> bool:
    """Workbooks and case files are zip files too. A damaged one may be all that is left of a day."""
    try:
        with ZipFile(path) as archive:
            return not {RECORDS, OPENING_STATE}.isdisjoint(archive.namelist())
    except ZIP_ERRORS:
        return True
