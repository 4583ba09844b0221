"""Where the days are that a command is to go through one at a time, here or in other processes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from os.path import exists
from pathlib import Path
from typing import NamedTuple

from events.errors import InputError, StoreError
from events.reading.spelling import parse_date
from events.record.bundle import bundle_paths, read_manifest
from events.record.gaps import Gap, gaps_among
from events.record.store import Store, holds_bundles, in_words, open_store
from events.vocabulary.commands import Command, StartDay
from events.vocabulary.events import Event

_PROGRESS_EVERY = 10_000


class Place(NamedTuple):
    """One day of a store or bundle. `commands` is only what it claims, for the progress bar."""

    location: str
    day: str
    commands: int
    is_bundle: bool = False
    previous_day: str | None = None


def names_bundle(name: str) -> bool:
    """Whether a DAY argument is a path. A date stays a date, even beside a folder of that name."""
    try:
        parse_date(name)
    except InputError:
        return name.lower().endswith(".zip") or exists(name)
    return False


def sort_names(names: Iterable[str]) -> tuple[list[str], list[str]]:
    """DAY arguments as ISO dates, in order, and as paths of bundles or folders."""
    dates, paths = set(), []
    for name in names:
        if names_bundle(name):
            paths.append(name)
            continue
        try:
            dates.add(parse_date(name).isoformat())
        except InputError as error:
            raise InputError(f"DAY: {error.cause}") from None
    return sorted(dates), paths


def find_places(location: str, names: Sequence[str] = (), every_day: bool = False) -> list[Place]:
    """The days that DAY arguments name, in date order. Nothing is unpacked.

    Dates are looked for at `location`, which is a store, a bundle or a folder of bundles. With no names, it gives
    all the days there if `every_day` is set or they are bundles, and otherwise the store's only day.
    """
    dates, paths = sort_names(names)
    if dates and every_day:
        raise InputError("name days or give --all, not both")
    places = in_bundles(paths)
    if names and not dates:
        return places
    if holds_bundles(location):
        held = in_bundles([location])
        for day in set(dates).difference(place.day for place in held):
            raise StoreError(f"{location} does not hold {day}; it holds {in_words([each.day for each in held])}")
        places += [place for place in held if place.day in dates or not dates]
    else:
        with open_store(location) as store:
            held_days = sorted(store.days() + store.orphaned_days()) if every_day else []
            days = held_days or [store.find_day(day) for day in dates]
            places += in_store(store, days or [store.find_day(None)])
    return sorted(places, key=lambda place: place.day)


def missing_days(
    location: str,
    names: Sequence[str],
    places: Sequence[Place],
    first: str | date | None = None,
    last: str | date | None = None,
) -> list[Gap]:
    """The days among all that `find_places` gave that are not at hand, as opposed to just not asked for."""
    gaps = gaps_among(((place.day, place.previous_day) for place in places), first, last)
    if not (gaps and sort_names(names)[0]):
        return gaps
    held = {place.day for place in find_places(location, every_day=True)}
    return [gap for gap in gaps if gap.missing not in held]


def in_store(store: Store, days: Iterable[str]) -> list[Place]:
    places, previous = [], dict(store.links())
    for day in days:
        location, head = store.bundles.get(day, store.database.location), store.find_head(day)
        places.append(Place(location, day, head.seq if head else 0, store.is_bundle, previous.get(day)))
    return places


def in_bundles(names: Iterable[str]) -> list[Place]:
    """In date order. Among several, one that cannot be read goes by its file's name, and fails in its turn."""
    paths, places = bundle_paths(names), []
    for path in paths:
        try:
            manifest = read_manifest(path)
        except StoreError:
            if len(paths) == 1:
                raise
            places.append(Place(path, Path(path).stem, 0, is_bundle=True))
        else:
            places.append(Place(path, manifest.date.isoformat(), manifest.commands, True, manifest.previous_day))
    return sorted(places, key=lambda place: place.day)


def whole_day(
    store: Store, day: str, progress: Callable[[int], None] | None = None
) -> Iterator[tuple[int, Command, list[Event]]]:
    """As `Store.entries`. A day that is cut short, or is another day, must not pass for a clean one."""
    for seq, command, events in store.entries(day):
        if seq == 1 and not (isinstance(command, StartDay) and command.date.isoformat() == day):
            raise StoreError(f"the record of {day} is damaged: it does not begin with its start_day. Run `verify`")
        if progress and seq % _PROGRESS_EVERY == 0:
            progress(_PROGRESS_EVERY)
        yield seq, command, events
