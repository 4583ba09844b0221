"""Surveils the days of stores and bundles. It reads the record and nothing else, and does not verify it."""

import time
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from events.input.spelling import parse_time
from events.record.days import Days, whole_day
from events.record.following import Page
from events.record.store import Store
from events.support.parallel.workers import Progress
from events.support.text import Note, listed
from events.vocabulary.stored import Entry
from events.vocabulary.values import SECOND_NS
from projections.filters import Filters, Names
from projections.market.follower import Market
from projections.surveillance.alerts import Alert, rank
from projections.surveillance.settings import Settings

END_OF_TIME = 2**60
_SETTLES_NS = 60 * SECOND_NS


class SurveyedDay(NamedTuple):
    day: str
    commands: int
    is_closed: bool
    alerts: list[Alert]
    names: Names
    # By participant. It is what a firm's alerts are weighed against.
    orders_entered: dict[str, int]


class Survey(NamedTuple):
    """`alerts` are narrowed and ranked. `names` are those that the days have."""

    alerts: list[Alert]
    days: list[SurveyedDay]
    names: Names
    notes: list[Note]


class Watch:
    """One day's market, with the patterns listening."""

    def __init__(self, day: str, settings: Settings) -> None:
        self._patterns = settings.watch(day)
        self.market = Market(day, self._patterns, owners=settings.owners.of)

    def take_alerts(self) -> list[Alert]:
        """The alerts that have become final since the last call."""
        alerts = [alert for pattern in self._patterns for alert in pattern.alerts]
        for pattern in self._patterns:
            pattern.alerts.clear()
        return alerts

    def unfinished(self, now: int = END_OF_TIME) -> list[Alert]:
        """The other alerts, as they stand if no command comes before `now`."""
        return [alert for pattern in self._patterns for alert in pattern.unfinished(now)]


def names_in(market: Market) -> Names:
    listings = {(series.underlying, symbol) for symbol, series in market.series.items()}
    return Names(
        participants=set(market.orders_entered),
        traders={trader for _, trader in market.desks},
        classes={underlying for underlying, _ in listings},
        series=set(market.series),
        accounts=set(market.firm_accounts),
        desks=set(market.desks),
        listings=listings,
    )


def survey_entries(day: str, entries: Iterable[Entry], settings: Settings | None = None) -> SurveyedDay:
    watch = Watch(day, settings or Settings.parse())
    market = watch.market
    market.follow(entries)
    alerts = sorted(watch.take_alerts() + watch.unfinished(), key=rank)
    return SurveyedDay(day, market.seq, market.is_closed, alerts, names_in(market), market.orders_entered)


def _survey_day(
    settings: Settings, kept: dict[Any, SurveyedDay] | None, store: Store, day: str, progress: Progress | None
) -> SurveyedDay:
    """All of one day's work. It can run in another process or on another machine."""
    kept, key = {} if kept is None else kept, (day, *settings.options())
    if key not in kept or kept[key].commands != store.head(day).seq:
        kept[key] = survey_entries(day, whole_day(store, day, progress), settings)
    return kept[key]


def survey(
    days: Days, filters: Filters, settings: Settings, kept: dict[Any, SurveyedDay] | None = None, **spread: Any
) -> Survey:
    """`spread` is as for `Days.map`."""
    surveyed, names = [day for _, day in days.map(partial(_survey_day, settings, kept), **spread)], Names()
    for day in surveyed:
        names.update(day.names)
    unmatched = filters.unmatched(names) + settings.owners.unmatched(names.participants)
    notes = [Note(each, "warning") for each in unmatched if surveyed]
    if unfinished := [day.day for day in surveyed if not day.is_closed]:
        notes.append(
            Note(
                f"more alerts may come on {listed(unfinished)}, and marking_the_close cannot be judged yet", "note"
            )
        )
    alerts = (alert for day in surveyed for alert in day.alerts if is_kept(alert, filters))
    return Survey(sorted(alerts, key=rank), surveyed, names, notes)


def is_kept(alert: Alert, filters: Filters) -> bool:
    """The whole day is always read, so a filter chooses among alerts and never changes one."""
    traders: Sequence[str | None] = alert.traders or [None]
    accounts: Sequence[str | None] = alert.accounts or [None]
    return (
        any(filters.has_party(firm, trader) for firm in alert.participants for trader in traders)
        and any(map(filters.has_account, accounts))
        and filters.has_series(alert.series, alert.underlying)
        and (filters.since is None or parse_time(alert.last_at) >= filters.since)
        and (filters.until is None or parse_time(alert.first_at) <= filters.until)
    )


# Alerts from a day that is still being written.


def alerts_as_they_come(
    pages: Iterable[Page | None], filters: Filters, settings: Settings
) -> Iterator[Alert | Note]:
    """Each alert once, as soon as its episode meets the definition; and notes, with word of how it is going.

    An episode that then goes on keeps its `alert_id`, and is not given again. None stands for an idle moment.
    """
    watch: Watch | None = None
    given: set[str] = set()
    read_at, is_settled, has_caught_up = 0, True, False

    def new(alerts: list[Alert]) -> Iterator[Alert]:
        for alert in sorted(alerts, key=lambda alert: alert.seq):
            if alert.alert_id not in given and filters.span.has(alert.day) and is_kept(alert, filters):
                given.add(alert.alert_id)
                yield alert

    for page in pages:
        if page is not None:
            day = page.header.day
            if watch is None or watch.market.day != day:
                yield from new([] if watch is None else watch.unfinished())
                watch, has_caught_up = Watch(day, settings), False
                given.clear()
            watch.market.follow(page.entries())
            read_at, is_settled = time.monotonic_ns(), False
            yield from new(watch.take_alerts())
        elif watch is not None and not is_settled:
            # No command moves the exchange's clock in a quiet market, yet the patterns' windows must run out.
            quiet_ns = time.monotonic_ns() - read_at
            is_settled = quiet_ns > _SETTLES_NS
            yield from new(watch.unfinished(watch.market.now + quiet_ns))
            if not has_caught_up:
                has_caught_up = True
                yield Note(f"Following {watch.market.day} from seq {watch.market.seq:,}. Ctrl-C stops.")
                names = names_in(watch.market)
                unmatched = filters.unmatched(names) + settings.owners.unmatched(names.participants)
                yield from (Note(f"so far, {each}", "warning") for each in unmatched)
