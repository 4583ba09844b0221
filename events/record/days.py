"""The one selection of days, behind every command, route and API function.

`select_days` turns what a user names (dates, bundles, folders, a span, or nothing) into `Days`. That knows every
day at hand, and not only those chosen, so it can tell a day that is missing from one that was not asked for. Each
header names the day before it, so no calendar is needed. Nothing is unpacked until it is read, and a day that
cannot be read is noted in `errors` while the others go on.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from copy import copy
from datetime import date
from functools import partial
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, TypeVar

from msgspec import Struct

from events.errors import BoxreplayError, Damaged, InputError, NotHeld, StoreError, Unreadable
from events.input.spelling import parse_date
from events.record.archived import TABLES, ArchivedDay, days_with_tables, holds_tables, table_file
from events.record.bundles.reading import errors_of, name_of_set, one_of_each, recorded_in
from events.record.chain import RecordedDay
from events.record.locations import Location, holds_bundles
from events.support.parallel.workers import Progress, for_each_day
from events.support.text import Note, as_option, days_in_words, listed, parsed, parsed_if_given
from events.vocabulary.commands import StartDay
from events.vocabulary.stored import Entry
from events.vocabulary.values import format_time

# Imported only where a store is opened: SQLAlchemy takes longer to load than a report takes on a bundle's tables.
if TYPE_CHECKING:
    from events.record.store import Mode, Store

T = TypeVar("T")
Name = str | date | os.PathLike[str]
# Which days must be there: only those given, those between them too, or all since the exchange's first.
Extent = Literal["given", "unbroken", "all"]
_NAMED = (str, os.PathLike)
_PROGRESS_EVERY = 10_000


class Span(NamedTuple):
    """ISO dates, both included. `named` spells a parameter as its user does."""

    first: str | None = None
    last: str | None = None
    named: Callable[[str], str] = as_option

    @classmethod
    def parse(cls, from_: object = None, to: object = None, named: Callable[[str], str] = as_option) -> Span:
        dates = (parsed_if_given(named(name), parse_date, value) for name, value in (("from", from_), ("to", to)))
        first, last = (each.isoformat() if each else None for each in dates)
        if first and last and first > last:
            raise InputError(f"{named('from')} {first} is after {named('to')} {last}")
        return cls(first, last, named)

    def has(self, day: str) -> bool:
        return (self.first or day) <= day <= (self.last or day)

    def options(self) -> list[tuple[str, str]]:
        return [(self.named(name), day) for name, day in (("from", self.first), ("to", self.last)) if day]


class Gap(NamedTuple):
    """`missing` was recorded just before `before`. Other days since `after` may be missing with it."""

    after: str | None
    missing: str
    before: str

    def __str__(self) -> str:
        said = f"{self.missing} is missing: {self.before} names it as the day before"
        return f"{said}. Other days since {self.after} may be missing too" if self._has_room() else said

    def _has_room(self) -> bool:
        try:
            return (date.fromisoformat(self.missing) - date.fromisoformat(self.after or "")).days > 1
        except ValueError:
            return False


def gaps_among(links: Iterable[tuple[str, str | None]]) -> list[Gap]:
    """Each day is given as (day, previous_day), in any order. What precedes them all is a gap with no `after`."""
    gaps, after = [], None
    for day, previous in sorted(links, key=lambda link: link[0]):
        if previous is not None and (after or "") < previous < day:
            gaps.append(Gap(after, previous, day))
        after = day
    return gaps


EVERY_DAY = Span()


class Days:
    """`held` is every day at hand, and `copies` every store's day or bundle that was chosen, in date order.

    Iterating gives each chosen date that can be read, once. Use it in a `with`, which closes what it opened.
    """

    def __init__(self, name: str, held: list[RecordedDay], store: Store | None) -> None:
        self.name, self.held, self.store = name, held, store
        self.copies, self.span = held, EVERY_DAY
        self.named: Sequence[str] = ()
        self.extent: Extent = "all"
        self.gaps: list[Gap] = []
        # Why each of these dates is left out of an answer.
        self.errors: dict[str, str] = {}
        # A folder of Parquet tables, if that is what was named.
        self.tables: Path | None = None
        # The bundle of each date that has only its tables left. No later day shows that the last one is gone.
        self.lost: dict[str, str] = {}
        self._opened = ExitStack()
        # The days that `open` made its store for. None if it has made none.
        self._unpacked: set[str] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def __iter__(self) -> Iterator[RecordedDay]:
        return (day for day in one_of_each(self.copies) if day.date not in self.errors)

    @property
    def dates(self) -> list[str]:
        return [day.date for day in self]

    @property
    def commands(self) -> int:
        """As the days claim, for a progress bar."""
        return sum(day.commands for day in self)

    def choose(self, dates: Sequence[str] = (), span: Span = EVERY_DAY, *, back_to_first: bool = False) -> Days:
        """Those of the days at hand that have one of the dates, if any are given, and are within the span."""
        held = list(dict.fromkeys(day.date for day in self.held))
        for day in (each for each in dates if each not in held):
            gap = next((gap for gap in self._all_gaps() if gap.missing == day), None)
            why = (
                f", though {gap.before} names it as the day before: it is missing"
                if gap
                else f"; it holds {days_in_words(held)}"
            )
            raise NotHeld(f"{self.name} does not hold {day[:40]}{why}")
        asked = [day for day in self.held if not dates or day.date in dates]
        # A bundle that cannot be read may be of any date, unless its name says otherwise.
        chosen = self._with([day for day in asked if span.has(day.date) or (day.error and not _is_date(day.date))])
        if asked and not chosen.copies:
            ends = asked[0].date, asked[-1].date
            there = f"only {ends[0]}" if ends[0] == ends[1] else f"days from {' to '.join(ends)}"
            typed = " ".join(" ".join(option) for option in span.options())
            raise InputError(f"no day matches {typed}; the record has {there}")
        is_whole_store = len(held) > 1 and not self.held[0].is_bundle
        chosen.named, chosen.span = dates, span
        chosen.extent = "all" if (back_to_first or is_whole_store) and not span.options() else "unbroken"
        first, last = span.first or "", span.last
        if dates:
            chosen.extent, first, last = "given", chosen.copies[0].date, chosen.copies[-1].date
        # The days need not go back to the exchange's first, so what precedes them counts only if it is asked for.
        chosen.gaps = [
            gap
            for gap in self._all_gaps()
            if (gap.missing >= first if first else gap.after is not None)
            and (not last or (gap.after or "") < last)
        ]
        chosen.errors = errors_of(chosen.copies) | {
            d: why for d, why in self.errors.items() if d in chosen._named()
        }
        for archived in filter(None, (day.archived for day in chosen.copies)):
            try:
                archived.check_bundle()
            except Unreadable as error:
                chosen.errors[archived.day] = str(error)
        return chosen

    def only(self, dates: Collection[str]) -> Days:
        """A part of these days, which is judged as it is within them all."""
        part = self._with([day for day in self.copies if day.date in dates])
        part.span, part.gaps = EVERY_DAY, [gap for gap in self.gaps if gap.before in dates]
        part.errors = {day: why for day, why in self.errors.items() if day in dates}
        return part

    def again(self) -> Days:
        """Every day that is at hand now, since a store may have grown."""
        if self.store is None or self.store.is_bundle:
            return self.choose(back_to_first=self.extent == "all")
        return Days(self.name, self.store.recorded(), self.store).choose()

    def _with(self, copies: list[RecordedDay]) -> Days:
        days = copy(self)
        days.copies = copies
        return days

    def _named(self) -> set[str]:
        return {day.date for day in self.copies}

    def _all_gaps(self) -> list[Gap]:
        # A day that cannot be read is there all the same.
        return gaps_among((day.date, day.previous_day) for day in self.held if _is_date(day.date))

    def notes(self) -> list[Note]:
        """On the days that were asked for and are not at hand."""
        lost = [] if self.named else [path for day, path in self.lost.items() if self.span.has(day)]
        said = self._shortfall(), *self.gaps, lost and lost_in_words(lost)
        return [Note(str(each), "warning") for each in said if each]

    def links(self) -> tuple[dict[str, str], dict[str, str]]:
        """The day before each day, and the day after it. Either may be missing, lost or unreadable."""
        before = {day.date: day.previous_day for day in self.held if day.previous_day}
        dates = sorted({*filter(_is_date, (day.date for day in self.held)), *self.lost})
        after = {previous: day for day, previous in before.items()}
        # Where no day names this one, the next is the missing one that the following day names, or else that day.
        for day, following in pairwise(dates):
            if (nearest := before.get(following, following)) > day:
                after.setdefault(day, nearest)
        return before, after

    def archives(self) -> dict[str, list[str]]:
        """Each archive's folder, with those of these days that are in it now."""
        folders: dict[str, list[str]] = {}
        named = self._named()
        for day, archived in sorted(self.store.archived().items() if self.store else ()):
            if day in named:
                folders.setdefault(archived.folder, []).append(day)
        return folders

    def projected(self) -> set[str]:
        """Those of these days that have tables, in the store or beside their bundles."""
        in_store = self.store.projected_days() if self.store and not self.store.is_bundle else ()
        return {day.date for day in self.copies if day.archived or day.date in in_store or _has_tables(day)}

    def in_tables(self) -> list[str]:
        """The days that a folder of tables has whole. In an archive, each bundle should have its tables."""
        assert self.tables is not None
        there = days_with_tables(self.tables)
        for day in set(self.dates) - there:
            self.leave_out(day, f"{self.name} lacks its tables, which `project --parquet` makes")
        self.check_any()
        if not (dates := sorted([*self.dates, *there.difference(day.date for day in self.held)])):
            raise StoreError(f"{self.name} has the tables of no day")
        return dates

    def _shortfall(self) -> str | None:
        """A sentence, if the span reaches past the days at hand."""
        (first, last, _), held = self.span, [day for day in self.held if _is_date(day.date)]
        if not held:
            return None
        # It may start on a day without trading, if the first day names an earlier one as the day before.
        early = first is not None and first < held[0].date and (held[0].previous_day or first) >= first
        if not (early or (last is not None and last > held[-1].date)):
            return None
        typed = " ".join(" ".join(option) for option in self.span.options())
        return f"{typed} is covered only in part: {self.name} has days from {held[0].date} to {held[-1].date}"

    def leave_out(self, day: str, error: object) -> None:
        if day in self._named():
            self.errors.setdefault(day, str(error))

    def check_any(self) -> None:
        """An answer that rests on no day at all is an error."""
        if self.errors and not self.dates:
            raise StoreError("; ".join(self.errors.values()))

    def open(self, *, with_the_rest: bool = False) -> Store:
        """One store with the days. Bundles are unpacked: those chosen, or `with_the_rest` all that are at hand."""
        if len({day.is_bundle for day in self.copies}) > 1:
            raise InputError("this reads a store or bundles, and not both at once")
        copies = self.held if with_the_rest else self.copies
        # A choice may be wider than the one that it was made from.
        if self.store is None or (
            self._unpacked is not None and any(day.date not in self._unpacked for day in copies)
        ):
            from events.record.store import open_bundles

            if self.tables is not None and not self.held:
                raise StoreError(f"{self.name} has tables and no record, so only `query` can read it")
            if len(firms := sorted({day.extract_of for day in copies if day.extract_of is not None})) > 1:
                raise InputError(f"{self.name} has the extracts of {listed(firms, 5)}; give those of one firm")
            days = [day for day in one_of_each(copies) if day.date not in errors_of(copies)]
            self.check_any()
            opened = open_bundles(days, self.name, on_error=self.leave_out)
            self.store, self._unpacked = self._opened.enter_context(opened), {day.date for day in copies}
        self.check_any()
        return self.store

    def one(self) -> tuple[Store, str]:
        """For a question about a single day."""
        if len(dates := sorted(self._named())) != 1:
            raise StoreError(f"{self.name} holds {days_in_words(dates)}" + (": name one" if dates else ""))
        return self.open(), dates[0]

    def source(self, day: RecordedDay) -> Store | None:
        """The open store, if that is where this very copy of the day is read from."""
        is_there = self.store is not None and self.store.bundles.get(day.date) == (
            day.location if day.is_bundle else None
        )
        return self.store if is_there else None

    def map(
        self,
        job: Callable[[Store, str, Progress | None], T],
        *,
        jobs: int = 1,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Iterator[tuple[RecordedDay, T]]:
        """`job(store, date, progress)` for each day, here or elsewhere. A day on which it fails is left out."""
        days = list(self)
        is_here = scheduler is None and (jobs == 1 or len(days) < 2)
        stores = {day.location: store for day in days if is_here and (store := self.source(day))}
        outcomes = for_each_day(partial(_at, job, stores), days, jobs=jobs, scheduler=scheduler, progress=progress)
        for day, outcome in zip(days, outcomes, strict=True):
            if isinstance(outcome, BoxreplayError):
                self.leave_out(day.date, outcome)
            else:
                yield day, outcome


def lost_in_words(bundles: Sequence[str]) -> str:
    return f"{listed(bundles, 3)} {'is' if len(bundles) == 1 else 'are'} missing, though the tables are there"


def left_out_of(errors: Mapping[str, str]) -> list[Note]:
    return [Note(f"{day} is left out: {why}", "error") for day, why in sorted(errors.items())]


def tables_of(day: RecordedDay) -> Path | None:
    """Where a bundle's Parquet tables belong, or an archived day's."""
    if day.archived is not None:
        return Path(day.archived.folder, TABLES)
    return Path(day.location).with_name(TABLES) if day.is_bundle and day.extract_of is None else None


def _has_tables(day: RecordedDay) -> bool:
    return (folder := tables_of(day)) is not None and os.path.exists(
        table_file(folder, "projected_days", day.date)
    )


def _open_store(location: Location | Sequence[Location], mode: Mode = "read") -> Store:
    from events.record.store import open_store

    return open_store(location, mode)


def _at(
    job: Callable[[Store, str, Progress | None], T],
    stores: dict[str, Store],
    location: str,
    day: str,
    progress: Progress | None,
) -> T:
    if location in stores:
        return job(stores[location], day, progress)
    with _open_store(location) as store:
        return job(store, day, progress)


def select_days(
    source: Store | Location,
    names: Name | Iterable[Name] | None = None,
    span: Span = EVERY_DAY,
    *,
    mode: Mode = "read",
    back_to_first: bool = False,
    with_extracts: bool = False,
) -> Days:
    """The days that are named, or else all that `source` has. It is an open store, or whatever `--store` takes.

    Bundles among the names are read in its place, and dates beside them choose among them. If they lack one of the
    dates, the dates are looked for at `source`, and all the bundles come too. A firm's extract is refused, unless
    `with_extracts` says that the question can do without the whole day.
    """
    dates, paths = sort_names(names)
    if dates and back_to_first:
        raise InputError("name days or give --all, not both")
    beside = recorded_in(paths, with_extracts=with_extracts)
    is_alone = bool(paths) and {day.date for day in beside}.issuperset(dates)
    with ExitStack() as cleanup:
        if mode != "read" and (is_alone or (isinstance(source, _NAMED) and holds_bundles(source))):
            # It says why bundles cannot be changed.
            _open_store(paths or str(source), mode)
        if is_alone:
            days = _of_bundles(name_of_set(paths), paths, beside)
        elif isinstance(source, _NAMED) and holds_bundles(source):
            place = os.fspath(source)
            days = _of_bundles(place, [place], recorded_in([place], with_extracts=with_extracts))
        elif isinstance(source, _NAMED) and mode == "read" and holds_tables(folder := Path(source)):
            above = folder.resolve().parent
            archive = [str(above)] if folder.resolve().name == TABLES and holds_bundles(above) else []
            days = _of_bundles(os.fspath(source), archive, recorded_in(archive))
            days.tables = folder
        else:
            store = cleanup.enter_context(_open_store(source, mode)) if isinstance(source, _NAMED) else source
            days = Days(store.name, store.recorded(), store)
        if paths and not is_alone:
            days.held = sorted([*days.choose(dates).copies, *beside], key=lambda day: day.date)
            dates = sorted({day.date for day in days.held})
        chosen = days.choose(dates, span, back_to_first=back_to_first)
        chosen._opened.push(cleanup.pop_all())
        return chosen


def _of_bundles(name: str, places: Sequence[str], held: list[RecordedDay]) -> Days:
    days, dates = Days(name, held, None), {day.date for day in held}
    for place in places:
        lost = sorted(days_with_tables(Path(place, TABLES), but=dates))
        days.lost |= {day: str(Path(place, f"{day}.zip")) for day in lost}
    return days


def names_bundle(name: str) -> bool:
    """Whether a DAY argument is a path. A date stays a date, even beside a folder of that name."""
    try:
        parse_date(name)
    except InputError:
        return name.lower().endswith(".zip") or os.path.exists(name)
    return False


def as_names(given: Any) -> list[str]:
    each = [] if given is None else [given] if isinstance(given, str | date | os.PathLike) else given
    # A pandas Timestamp is a date with a time.
    return [one.isoformat()[:10] if isinstance(one, date) else os.fspath(one) for one in each]


def sort_names(names: Name | Iterable[Name] | None) -> tuple[list[str], list[str]]:
    """DAY arguments as ISO dates, in order, and as paths of bundles or folders."""
    given = as_names(names)
    dates = {parsed("DAY", parse_date, name).isoformat() for name in given if not names_bundle(name)}
    return sorted(dates), list(filter(names_bundle, given))


def _is_date(text: str) -> bool:
    try:
        return date.fromisoformat(text).isoformat() == text
    except ValueError:
        return False


def whole_day(store: Store, day: str, progress: Progress | None = None) -> Iterator[Entry]:
    """As `Store.entries`. A day that is another day must not pass for a clean one."""
    return chain.from_iterable(_stretches(store, day, progress))


def _stretches(store: Store, day: str, progress: Progress | None) -> Iterator[Iterable[Entry]]:
    """So that nothing is done here for each entry."""
    entries, done = store.entries(day), 0
    for first in entries:
        if not done and not (isinstance(first[1], StartDay) and first[1].date.isoformat() == day):
            raise Damaged(day, "it does not begin with its start_day")
        if progress and done:
            progress(_PROGRESS_EVERY)
        done += _PROGRESS_EVERY
        yield chain([first], islice(entries, _PROGRESS_EVERY - 1))


class DayListing(Struct, frozen=True):
    date: str
    commands: int
    last_at: str | None
    status: Literal["sealed", "unsealed", "interrupted", "damaged"]
    chain_hash: str
    format_version: int
    engine_revision: int


def list_days(days: Days) -> list[DayListing]:
    store = days.open()
    return [_listing(store, day.date, day.archived) for day in days]


def _listing(store: Store, day: str, archived: ArchivedDay | None) -> DayListing:
    header, head = store.find_header(day), store.find_head(day)
    versions = (header.format_version, header.engine_revision) if header else (0, 0)
    if archived is not None:
        last_at = archived.last_at
    else:
        row = store.row(day, head.seq) if head else None
        last_at = row[1] if head and row and row[4] == head.hash.encode() else -1
    if header is None or head is None or last_at < 0:
        return DayListing(day, head.seq if head else 0, None, "damaged", "", *versions)
    return DayListing(
        day,
        head.seq,
        format_time(last_at),
        "interrupted" if head.planned_seq else "sealed" if store.is_sealed(day) else "unsealed",
        head.hash,
        *versions,
    )
