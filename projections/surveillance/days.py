"""Surveils the days of stores and bundles. It reads the record and nothing else, and does not verify it."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from events.errors import BoxreplayError
from events.parallel.workers import Progress, for_each_day
from events.reading.spelling import parse_time
from events.record.gaps import Gap
from events.record.places import Place, find_places, missing_days, whole_day
from events.record.store import Store, open_store
from events.vocabulary.commands import Command
from events.vocabulary.events import Event
from projections.narrowing import Names, Narrowing
from projections.surveillance.alerts import Alert, rank
from projections.surveillance.settings import Settings
from projections.surveillance.tracker import Tracker

END_OF_TIME = 2**60


class SurveyedDay(NamedTuple):
    day: str
    commands: int
    is_closed: bool
    alerts: list[Alert]
    names: Names
    # By participant. It is what a firm's alerts are weighed against.
    orders_entered: dict[str, int]


class Survey(NamedTuple):
    """`alerts` are narrowed and ranked. `errors` name the days that could not be read, and `warnings` the rest."""

    alerts: list[Alert]
    days: list[SurveyedDay]
    errors: list[str]
    warnings: list[str]


def alerts_in(store: Store, day: str, settings: Settings | None = None) -> list[Alert]:
    """One day's alerts, ranked. The settings default to every pattern, with its usual thresholds."""
    return survey_entries(day, whole_day(store, day), settings).alerts


def survey_entries(
    day: str, entries: Iterable[tuple[int, Command, list[Event]]], settings: Settings | None = None
) -> SurveyedDay:
    tracker = Tracker(day, (settings or Settings.parse()).watch(day))
    tracker.follow(entries)
    alerts = sorted(tracker.take_alerts() + tracker.unfinished(END_OF_TIME), key=rank)
    return SurveyedDay(day, tracker.seq, tracker.is_closed, alerts, names_in(tracker), tracker.orders_entered)


def names_in(tracker: Tracker) -> Names:
    listings = {(listing.underlying, symbol) for symbol, listing in tracker.listings.items()}
    classes = {underlying for underlying, _ in listings}
    traders = {trader for _, trader in tracker.desks}
    return Names(
        set(tracker.orders_entered), traders, classes, set(tracker.listings), set(tracker.desks), listings
    )


def survey_day(settings: Settings, location: str, day: str, progress: Progress | None = None) -> SurveyedDay:
    """All of one day's work. It can run in another process or on another machine."""
    with open_store(location) as store:
        return survey_entries(day, whole_day(store, day, progress), settings)


def survey(
    places: Sequence[Place],
    narrowing: Narrowing,
    settings: Settings,
    gaps: Iterable[Gap] = (),
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Survey:
    days, errors, names = [], [], Names()
    for outcome in for_each_day(
        partial(survey_day, settings), places, jobs=jobs, scheduler=scheduler, progress=progress
    ):
        if isinstance(outcome, BoxreplayError):
            errors.append(str(outcome))
        else:
            days.append(outcome._replace(alerts=[each for each in outcome.alerts if is_kept(each, narrowing)]))
            names.update(outcome.names)
    warnings = [*map(str, gaps), *(narrowing.unmatched(names) if days else ())]
    warnings += [
        f"{day.day} has not closed: more alerts may come, and marking_the_close cannot be judged yet"
        for day in days
        if not day.is_closed
    ]
    return Survey(sorted((alert for day in days for alert in day.alerts), key=rank), days, errors, warnings)


def choose_places(location: str, names: Sequence[str], narrowing: Narrowing) -> tuple[list[Place], list[Gap]]:
    """The days named, or else all, that the narrowing keeps; and those that are missing among them."""
    places = find_places(location, names, not names)
    gaps = missing_days(location, names, places, narrowing.first_day, narrowing.last_day)
    # A bundle that cannot be read has no date, so it is kept, and fails in its turn.
    undated = [place for place in places if place.is_bundle and not place.commands]
    dates = set(narrowing.days_of([place.day for place in places if place not in undated]))
    return [place for place in places if place.day in dates or place in undated], gaps


def is_kept(alert: Alert, narrowing: Narrowing) -> bool:
    """The whole day is always read, so a filter chooses among alerts and never changes one."""
    traders: Sequence[str | None] = alert.traders or [None]
    return (
        any(narrowing.has_party(alert.participant, trader) for trader in traders)
        and narrowing.has_series(alert.series, alert.underlying)
        and (narrowing.since is None or parse_time(alert.last_at) >= narrowing.since)
        and (narrowing.until is None or parse_time(alert.first_at) <= narrowing.until)
    )
