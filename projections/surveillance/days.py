"""Surveils the days of stores and bundles. It reads the record and nothing else, and does not verify it."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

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
from projections.surveillance.alerts import Alert, Referral, ReferralEpisode, rank
from projections.surveillance.owners import Owners
from projections.surveillance.referrals.referring import Evidence, gather, refer
from projections.surveillance.settings import Settings

T = TypeVar("T")
# What a front that asks again and again keeps of each day, so that it is read again only if it has grown.
Kept = dict[Any, Any]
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
    chain_hash: str = ""


class Survey(NamedTuple):
    """`alerts` are narrowed and ranked. `names` are those that the days have."""

    alerts: list[Alert]
    days: list[SurveyedDay]
    names: Names
    notes: list[Note]


class Examination(NamedTuple):
    """The same for referrals. Its `days` have no alerts."""

    referrals: list[Referral]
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


def _survey_day(settings: Settings, day: str, entries: Iterable[Entry]) -> tuple[SurveyedDay, None]:
    return survey_entries(day, entries, settings), None


def _examine_day(owners: Owners, day: str, entries: Iterable[Entry]) -> tuple[SurveyedDay, Evidence]:
    market, evidence = gather(day, entries, owners)
    return SurveyedDay(day, market.seq, market.is_closed, [], names_in(market), market.orders_entered), evidence


def _read_day(
    read: Callable[[str, Iterable[Entry]], tuple[SurveyedDay, T]],
    kept: Kept | None,
    asked: object,
    store: Store,
    day: str,
    progress: Progress | None,
) -> tuple[SurveyedDay, T]:
    """All of one day's work. It can run in another process or on another machine."""
    kept, key = {} if kept is None else kept, (day, asked)
    if key not in kept or kept[key][0].chain_hash != store.head(day).hash:
        surveyed, more = read(day, whole_day(store, day, progress))
        # Not the head's, since a live day may have grown meanwhile.
        last = store.row(day, surveyed.commands)
        kept[key] = surveyed._replace(chain_hash="" if last is None else last[4].decode(errors="replace")), more
    found: tuple[SurveyedDay, T] = kept[key]
    return found


def _names_and_notes(
    surveyed: Sequence[SurveyedDay], filters: Filters, owners: Owners
) -> tuple[Names, list[Note]]:
    names = Names()
    for day in surveyed:
        names.update(day.names)
    unmatched = filters.unmatched(names) + owners.unmatched(names.participants)
    return names, [Note(each, "warning") for each in unmatched if surveyed]


def survey(days: Days, filters: Filters, settings: Settings, kept: Kept | None = None, **spread: Any) -> Survey:
    """`spread` is as for `Days.map`."""
    job = partial(_read_day, partial(_survey_day, settings), kept, tuple(settings.options()))
    surveyed = [day for _, (day, _) in days.map(job, **spread)]
    names, notes = _names_and_notes(surveyed, filters, settings.owners)
    if unfinished := [day.day for day in surveyed if not day.is_closed]:
        notes.append(
            Note(
                f"more alerts may come on {listed(unfinished)}, and marking_the_close cannot be judged yet", "note"
            )
        )
    alerts = (alert for day in surveyed for alert in day.alerts if is_kept(alert, filters))
    return Survey(sorted(alerts, key=rank), surveyed, names, notes)


def examine(days: Days, filters: Filters, owners: Owners, kept: Kept | None = None, **spread: Any) -> Examination:
    """A filter keeps a referral if it keeps any of its strongest episodes."""
    job = partial(_read_day, partial(_examine_day, owners), kept, ("referrals", owners.file))
    evidence, examined = Evidence(), []
    for _, (day, of_the_day) in days.map(job, **spread):
        examined.append(day)
        evidence.update(of_the_day)
    referrals = refer(evidence, [day.day for day in examined])
    wanted = [each for each in referrals if any(is_kept(episode, filters) for episode in each.episodes)]
    return Examination(wanted, examined, *_names_and_notes(examined, filters, owners))


def is_kept(alert: Alert | ReferralEpisode, filters: Filters) -> bool:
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
