"""Which days a command that goes through several is asked about. Nothing is unpacked to find out."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from events.cli.options import names_bundle, parsed
from events.errors import InputError, StoreError
from events.reading.spelling import parse_date
from events.record.gaps import Gap, gaps_among
from events.record.places import Place, in_bundles, in_store
from events.record.store import holds_bundles, open_store


class ChosenDays(NamedTuple):
    """In date order. A gap is a day between two of them that is not at hand, rather than just not asked for."""

    places: list[Place]
    gaps: list[Gap]


def choose_days(location: str, names: Iterable[str | date] = (), *, every_day: bool = False) -> ChosenDays:
    """`names` are dates of the store at `location`, bundles, and folders of bundles, in any mix.

    With no names, a folder gives all its days, and a store its only day unless `every_day` is set.
    """
    texts = list(dict.fromkeys(map(str, names)))
    dates = sorted({parsed("DAY", parse_date, name).isoformat() for name in texts if not names_bundle(name)})
    if dates and every_day:
        raise InputError("name days or give --all, not both")
    places, held = in_bundles(filter(names_bundle, texts)), list[str]()
    if dates or not texts:
        found, held = (
            _of_folder(location, dates) if holds_bundles(location) else _of_store(location, dates, every_day)
        )
        places = sorted([*places, *found], key=lambda place: place.day)
    gaps = gaps_among((place.day, place.previous_day) for place in places)
    return ChosenDays(places, [gap for gap in gaps if gap.missing not in held])


def _of_store(location: str, dates: list[str], every_day: bool) -> tuple[list[Place], list[str]]:
    with open_store(location) as store:
        held = store.days()
        # A day that has lost its header must fail in its turn, and not drop out of sight.
        days = sorted([*held, *store.orphaned_days()]) if every_day else [store.find_day(day) for day in dates]
        return in_store(store, days or [store.find_day(None)]), held


def _of_folder(location: str, dates: list[str]) -> tuple[list[Place], list[str]]:
    places = in_bundles([location])
    held = [place.day for place in places]
    if absent := [day for day in dates if day not in held]:
        holds = f"{len(held)} days, {held[0]} to {held[-1]}" if len(held) > 3 else ", ".join(held)
        raise StoreError(f"{location} does not hold {absent[0]}; it holds {holds}")
    return [place for place in places if not dates or place.day in dates], held
