"""The market around each alert, gathered in one pass over a day, at no finer a grain than a chart can show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby
from typing import Literal

from events.reading.spelling import parse_time
from events.vocabulary import events as e
from events.vocabulary.commands import Command
from events.vocabulary.values import SECOND_NS, Side, participant_of
from projections.surveillance.alerts import Alert
from projections.surveillance.settings import Settings
from projections.surveillance.tracker import Tracker

COLUMNS = 640
_MOST_SPELLS = 1500


@dataclass
class Spell:
    """One of the participant's orders or quote sides, for as long as it had one price."""

    ref: str
    side: Side
    qty: int
    price: int
    start: int
    end: int | None = None
    outcome: Literal["open", "filled", "cancelled", "changed"] = "open"


@dataclass
class Moment:
    """From `start` to `end` in the alert's series. `best` has the NBB and NBO as each column left them."""

    alert: Alert
    start: int
    end: int
    best: dict[int, tuple[int | None, int | None]] = field(default_factory=dict)
    # Column and price; and for a trade of the alert's orders, the side that the participant took.
    trades: dict[tuple[int, int, Side | None], None] = field(default_factory=dict)
    spells: list[Spell] = field(default_factory=list)
    is_crowded: bool = False
    closed_at: int | None = None

    def column(self, at: int) -> int:
        return min(COLUMNS, max(0, (at - self.start) * COLUMNS // (self.end - self.start)))


def moment_of(alert: Alert, settings: Settings) -> Moment:
    first, last = parse_time(alert.first_at), parse_time(alert.last_at)
    before = after = min(max((last - first) // 2, SECOND_NS // 4), 600 * SECOND_NS)
    # These look back to a price from before their first order, or on to an auction's end.
    if alert.pattern == "marking_the_close":
        window_ns = int(settings.thresholds[alert.pattern]["window_s"] * Decimal(SECOND_NS))
        before, after = max(before, 3 * window_ns), max(after, window_ns)
    elif alert.pattern in ("pip_widening", "trading_ahead"):
        before, after = max(before, 2 * SECOND_NS), max(after, 3 * SECOND_NS // 2)
    return Moment(alert, max(0, first - before), last + after)


class _Watcher:
    def __init__(self, moment: Moment) -> None:
        self.moment = moment
        self.orders = set(moment.alert.orders)
        self.open: dict[tuple[str, str], Spell] = {}

    def take(self, event: e.Event) -> None:
        alert = self.moment.alert
        match event:
            case e.Trade():
                self._trade(event)
            case e.OrderAccepted() | e.OrderCarried() if participant_of(event.order) == alert.participant:
                self._begin(event, event.order, event.side, event.qty, event.price)
            case e.OrderModified():
                for side in ("buy", "sell"):
                    if (old := self.open.get((event.order, side))) and old.price != event.price:
                        self._begin(event, event.order, old.side, event.leaves, event.price)
            case e.OrderCancelled():
                self._end(event, event.order, event.side, "cancelled")
            case e.RouteReturned() if not event.leaves:
                self._end(event, event.order, event.side, "filled")
            case e.QuoteAccepted() if event.participant == alert.participant:
                self._begin(event, f"{event.participant}#quote", "buy", event.bid_qty, event.bid)
                self._begin(event, f"{event.participant}#quote", "sell", event.ask_qty, event.ask)
            case e.QuoteWithdrawn():
                for side in ("buy", "sell"):
                    self._end(event, f"{event.participant}#quote", side, "cancelled")

    def _trade(self, trade: e.Trade) -> None:
        moment = self.moment
        sides: tuple[tuple[Side, str, int], ...] = (
            ("buy", trade.buy, trade.buy_leaves),
            ("sell", trade.sell, trade.sell_leaves),
        )
        for side, ref, leaves in sides:
            if moment.start <= trade.at <= moment.end:
                is_marked = ref in self.orders and participant_of(ref) == moment.alert.participant
                moment.trades[moment.column(trade.at), trade.price, side if is_marked else None] = None
            if not leaves:
                self._end(trade, ref, side, "filled")

    def _begin(self, event: e.Event, ref: str, side: Side, qty: int, price: int | None) -> None:
        self._end(event, ref, side, "changed")
        if price is not None and event.at <= self.moment.end:
            self.open[ref, side] = Spell(ref, side, qty, price, event.at)

    def _end(
        self, event: e.Event, ref: str, side: str, outcome: Literal["filled", "cancelled", "changed"]
    ) -> None:
        spell = self.open.pop((ref, side), None)
        if spell is not None and event.at >= self.moment.start:
            if event.at <= self.moment.end:
                spell.end, spell.outcome = event.at, outcome
            self.keep(spell)

    def keep(self, spell: Spell) -> None:
        """The alert's own orders have room kept for them."""
        if len(self.moment.spells) < (2 if spell.ref in self.orders else 1) * _MOST_SPELLS:
            self.moment.spells.append(spell)
        else:
            self.moment.is_crowded = True


def gather(day: str, entries: Iterable[tuple[int, Command, list[e.Event]]], moments: Sequence[Moment]) -> None:
    """Fills in the moments of one day. The tracker, with no pattern to tell, supplies the NBBO."""
    tracker, until = Tracker(day, []), max(moment.end for moment in moments)
    watchers: dict[str, list[_Watcher]] = {}
    for moment in moments:
        watchers.setdefault(moment.alert.series, []).append(_Watcher(moment))
    for seq, command, events in entries:
        # A timer's events come with the next command, and have their own, earlier time.
        for at, group in groupby(events, lambda event: event.at):
            instant = list(group)
            was_closed, touched = tracker.is_closed, {}
            tracker.follow([(seq, command, instant)])
            for event in instant:
                for series in watchers if type(event) is e.PhaseChanged else [getattr(event, "series", "")]:
                    for watcher in watchers.get(series, ()):
                        watcher.take(event)
                        touched[watcher] = watcher.moment
            for moment in touched.values():
                listing = tracker.listings.get(moment.alert.series)
                if listing is not None and at <= moment.end:
                    moment.best[moment.column(at)] = listing.bids.national_best(), listing.asks.national_best()
                    moment.closed_at = at if tracker.is_closed and not was_closed else moment.closed_at
        if command.at > until:
            break
    for watcher in (each for group in watchers.values() for each in group):
        for spell in watcher.open.values():
            watcher.keep(spell)
