"""Reading bundles in place. Nothing is verified or mended here: what was altered is read as altered."""

import io
import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from zipfile import ZipFile

from events.errors import Damaged, StoreError
from events.record.bundles import extracts
from events.record.bundles import format as form
from events.record.bundles.extracts import Extract, IsExtract
from events.record.bundles.format import Manifest, NotABundle
from events.record.bundles.opening import opened_zip, read_member, zip_errors
from events.record.chain import (
    LAST_SEQ,
    Checkpoint,
    DayHeader,
    Head,
    RecordedDay,
    Row,
    Seal,
    stored_text,
    understood,
)
from events.record.hashing import LongRow, whole_if_chained
from events.record.locations import zip_files_in


class Bundle:
    """One bundle, read in place. It answers what verification asks of a `Store`, whichever day is named."""

    is_bundle = True

    def __init__(self, path: str) -> None:
        with _opened(path) as (archive, manifest):
            self.path, self.day = path, manifest.date.isoformat()
            self.bundles = {self.day: path}
            self._header = DayHeader(
                self.day, manifest.format_version, manifest.engine_revision, manifest.previous_day,
                manifest.previous_hash, stored_text(read_member(archive, form.RULES)),
                stored_text(read_member(archive, form.OPENING_STATE)), manifest.header_hash,
            )  # fmt: skip
            self._head, self._seal = Head(manifest.commands, manifest.chain_hash), None
            if form.STATEMENT in archive.namelist():
                statement, signature, public_key = (read_member(archive, member) for member in form.SEAL_MEMBERS)
                self._seal = Seal(stored_text(statement), stored_text(public_key), signature.hex())

    def header(self, day: str) -> DayHeader:
        return self._header

    def head(self, day: str) -> Head:
        return self._head

    find_header, find_head = header, head

    def seal(self, day: str) -> Seal | None:
        return self._seal

    def checkpoint_seqs(self, day: str) -> list[int]:
        return []

    def checkpoint(self, day: str, seq: int) -> Checkpoint | None:
        return None

    def stray_seq(self, day: str) -> int | None:
        """None, since `bounded_pages` gives the lines past the head too."""
        return None

    def bounded_pages(self, day: str, first: int = 1, last: int = LAST_SEQ) -> Generator[list[Row] | LongRow]:
        """Every line, whatever is asked for: a stream cannot be entered in the middle."""
        with _opened(self.path) as (archive, _), archive.open(form.RECORDS) as stream:
            for page in form.read_pages(io.BufferedReader(stream, 2**16)):  # type: ignore[type-var]
                yield page._replace(events=self._guarded(page.events)) if isinstance(page, LongRow) else page

    def pages(self) -> Iterator[list[Row]]:
        previous = self._header.hash.encode()
        for page in self.bounded_pages(self.day):
            yield (rows := [whole_if_chained(page, previous, self.day)] if isinstance(page, LongRow) else page)
            previous = rows[-1][4]

    def whole_rows(self, day: str) -> Iterator[Row]:
        """As a store's."""
        understood(self._header)
        rows = chain.from_iterable(self.pages())
        for seq in range(1, self._head.seq + 1):
            if (row := next(rows, None)) is None or row[0] != seq:
                raise Damaged(day, f"seq {seq} is missing")
            yield row

    def _guarded(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        with zip_errors(self.path):
            yield from pieces

    def check_zip(self) -> None:
        """Reads the rows to their end, where the zip's checksum tells damage in transit from an altered day."""
        with _opened(self.path) as (archive, _), archive.open(form.RECORDS) as stream:
            while stream.read(2**20):
                pass


def read_manifest(path: str | os.PathLike[str]) -> Manifest:
    """What the bundle says of itself. It is quick, and refuses whatever is not shaped like a bundle."""
    with _opened(os.fspath(path)) as (_, manifest):
        return manifest


def find_bundles(names: Iterable[str]) -> list[tuple[str, Manifest]]:
    """In date order."""
    return sorted(((path, read_manifest(path)) for path in bundle_paths(names)), key=lambda found: found[1].date)


def stamp_of(path: str) -> tuple[int, ...]:
    try:
        found = os.stat(path)
    except OSError:
        return ()
    return found.st_ino, found.st_size, found.st_mtime_ns


def recorded_in(names: Iterable[str], *, with_extracts: bool = False) -> list[RecordedDay]:
    """In date order. Among several bundles, one that cannot be read fails only in its turn."""
    paths, days, refused = bundle_paths(names), [], 0
    for path in paths:
        try:
            days.append(_recorded_at(path, with_extracts))
        except StoreError as error:
            refused += isinstance(error, IsExtract)
            if len(paths) in (1, refused):
                raise
            days.append(RecordedDay(Path(path).stem, path, is_bundle=True, error=str(error)))
    return sorted(days, key=lambda day: day.date)


def _recorded_at(path: str, with_extracts: bool) -> RecordedDay:
    stamp = stamp_of(path)
    try:
        said: Manifest | extracts.ExtractStatement = read_manifest(path)
    except IsExtract:
        if not with_extracts:
            raise
        said = Extract(path).statement
    claims = said.commands, said.chain_hash, said.previous_day, said.previous_hash
    firm = None if isinstance(said, Manifest) else said.participant
    return RecordedDay(said.date.isoformat(), path, *claims, is_bundle=True, stamp=stamp, extract_of=firm)


def one_of_each(copies: Iterable[RecordedDay]) -> list[RecordedDay]:
    """Of two copies of a day, a whole one is taken, and a sealed one."""
    taken: dict[str, RecordedDay] = {}
    for day in copies:
        other = taken.setdefault(day.date, day)
        if other is day or day.error:
            continue
        is_partial = other.error or other.extract_of is not None
        if is_partial or (
            other.is_bundle and day.extract_of is None and not Bundle(other.location).seal(day.date)
        ):
            taken[day.date] = day
    return list(taken.values())


def errors_of(copies: Sequence[RecordedDay]) -> dict[str, str]:
    taken = {day.date: day for day in one_of_each(copies)}
    errors = {day.date: day.error for day in taken.values() if day.error}
    for day in (each for each in copies if not each.error):
        if (other := taken[day.date]).chain_hash != day.chain_hash:
            paths = " and ".join(sorted([other.location, day.location]))
            errors[day.date] = f"{paths} are two different records of {day.date}; keep one of them"
    return errors


def name_of_set(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"the set of {names[0]} and {len(names) - 1:,} more"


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
    # A file is taken once, however it is named.
    first: dict[str, str] = {}
    return [path for path in dict.fromkeys(paths) if first.setdefault(os.path.realpath(path), path) == path]


@contextmanager
def _opened(name: str) -> Iterator[tuple[ZipFile, Manifest]]:
    with opened_zip(name) as archive:
        if form.MANIFEST not in archive.namelist():
            if extracts.STATEMENT in archive.namelist():
                raise IsExtract.at(name)
            raise NotABundle(f"it lacks {form.MANIFEST}")
        # Before the names, since a newer version may have other members.
        manifest = form.decode_manifest(read_member(archive, form.MANIFEST))
        form.check_names(archive.infolist())
        yield archive, manifest
