"""Where the days are that `verify` and `audit` are to go through."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from events.errors import StoreError
from events.record.bundle import bundle_paths, read_manifest
from events.record.store import Store


class Place(NamedTuple):
    """One day of a store or bundle. `commands` is only what it claims, for the progress bar."""

    location: str
    day: str
    commands: int
    is_bundle: bool = False
    previous_day: str | None = None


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
