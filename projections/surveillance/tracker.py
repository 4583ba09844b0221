"""Follows one day's events, and tells the patterns what they mean: who entered, withdrew or traded what.

It keeps the open orders, and for each series the top of the book and the away market. The top comes from `bbo`
events, which follow whatever changed it. So a pattern that is told of a change still sees the prices from before.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Final

from events.errors import StoreError
from events.vocabulary import events as e
from events.vocabulary.commands import Command, Quote
from events.vocabulary.coverage import Coverage
from events.vocabulary.values import Side, is_strategy, split_legs
from projections.surveillance.alerts import Alert
from projections.surveillance.interest import BookSide, Listing, Order, quote_side
from projections.surveillance.pattern import Pattern

# Whether each origin is a book trade: one outside an auction and the opening.
_IS_BOOK_TRADE: Final[dict[str, bool]] = {
    "book": True,
    "exposure": True,
    "gdo": True,
    "legs": True,
    "complex": True,
    "opening": False,
    "pip": False,
    "block": False,
}
# The reasons that mean the owner asked, by a command of its own or through the exchange.
_ASKED: Final = ("requested", "withdrawn")


def _listening(patterns: Sequence[Pattern], moment: str) -> list[Pattern]:
    return [each for each in patterns if getattr(type(each), moment) is not getattr(Pattern, moment)]


class Tracker:
    def __init__(self, day: str, patterns: Sequence[Pattern]) -> None:
        self.day = day
        self.patterns = patterns
        self.seq = 0
        self.now = 0
        self.is_closed = False
        self.listings: dict[str, Listing] = {}
        # The orders that each participant has entered, and each firm with each trader who has connected for it.
        self.orders_entered: dict[str, int] = {}
        self.desks: set[tuple[str, str]] = set()
        self._classes: dict[str, list[Listing]] = {}
        self._trader_of: dict[str, str | None] = {}
        self._quoting_trader: str | None = None
        self._orders: dict[str, Order] = {}
        # A complex order stands in each of its series as an order for that leg.
        self._legs: dict[str, dict[str, Order]] = {}
        self._held_by: dict[str, str] = {}
        self._pips: dict[str, e.PipStarted] = {}
        # The frequent moments go only to the patterns that care about them.
        self._on_away_quote = _listening(patterns, "on_away_quote")
        self._on_message = _listening(patterns, "on_message")
        self._on_entered = _listening(patterns, "on_entered")
        self._on_rested = _listening(patterns, "on_rested")
        self._on_reduced = _listening(patterns, "on_reduced")
        self._on_withdrawn = _listening(patterns, "on_withdrawn")
        self._on_retreat = _listening(patterns, "on_retreat")
        self._on_trade = _listening(patterns, "on_trade")
        self._on_book_trade = _listening(patterns, "on_book_trade")
        self._on_pip_ended = _listening(patterns, "on_pip_ended")

    def follow(self, entries: Iterable[tuple[int, Command, list[e.Event]]]) -> None:
        for seq, command, events in entries:
            self.seq, self.now = seq, command.at
            try:
                if type(command) is Quote:
                    self._quoting_trader = self._trader_of.get(command.connection)
                for event in events:
                    handle = _HANDLERS.get(type(event))
                    if handle is not None:
                        handle(self, event)
                    elif type(event) not in _IGNORED:
                        raise StoreError(f"surveil does not know the event at seq {seq} of {self.day}")
            except (LookupError, ValueError, ArithmeticError):
                raise StoreError(
                    f"the record of {self.day} is damaged: seq {seq} does not follow from the events before it. "
                    "Run `verify`"
                ) from None

    def take_alerts(self) -> list[Alert]:
        """The alerts that have become final since the last call."""
        alerts: list[Alert] = []
        for pattern in self.patterns:
            alerts += pattern.alerts
            pattern.alerts.clear()
        return alerts

    def unfinished(self, now: int) -> list[Alert]:
        """The other alerts, as they stand if no command comes before `now`."""
        return [alert for pattern in self.patterns for alert in pattern.unfinished(now)]

    def _series_listed(self, event: e.SeriesListed) -> None:
        listing = Listing(event.series, event.underlying, event.multiplier, event.previous_close)
        peers = self._classes.setdefault(event.underlying, [])
        self.listings[event.series] = listing
        peers.append(listing)
        if peers[0].is_open:
            self._open(listing)

    def _series_expired(self, event: e.SeriesExpired) -> None:
        listing = self.listings.pop(event.series)
        self._classes[listing.underlying].remove(listing)

    def _phase_changed(self, event: e.PhaseChanged) -> None:
        for listing in self._classes[event.underlying]:
            if event.phase == "open":
                self._open(listing)
            else:
                listing.is_open = False

    def _open(self, listing: Listing) -> None:
        listing.is_open = True
        for pattern in self.patterns:
            pattern.on_opening(listing)

    def _market_closed(self, event: e.MarketClosed) -> None:
        self.is_closed = True
        for pattern in self.patterns:
            pattern.on_close(event)

    def _participant_set(self, event: e.ParticipantSet) -> None:
        self.orders_entered.setdefault(event.participant, 0)

    def _connected(self, event: e.Connected) -> None:
        self._trader_of[event.connection] = event.trader
        if event.trader is not None:
            self.desks.add((event.participant, event.trader))

    def _bbo(self, event: e.Bbo) -> None:
        listing = self.listings[event.series]
        listing.bids.best, listing.bids.best_qty = event.bid, event.bid_qty
        listing.asks.best, listing.asks.best_qty = event.ask, event.ask_qty

    def _away_quoted(self, event: e.AwayQuoted) -> None:
        listing = self.listings[event.series]
        listing.venues[event.venue] = event.bid, event.ask
        best_bid: int | None = None
        best_ask: int | None = None
        for bid, ask in listing.venues.values():
            if bid is not None and (best_bid is None or bid > best_bid):
                best_bid = bid
            if ask is not None and (best_ask is None or ask < best_ask):
                best_ask = ask
        listing.bids.away, listing.asks.away = best_bid, best_ask
        for pattern in self._on_away_quote:
            pattern.on_away_quote(listing)

    def _order_accepted(self, event: e.OrderAccepted) -> None:
        ref, trader = event.order, self._trader_of[event.connection]
        if is_strategy(event.series):
            legs = self._legs[ref] = {}
            for symbol, ratio in split_legs(event.series):
                side = self.listings[symbol].side(event.side)
                legs[symbol] = Order(
                    ref, trader, event.account, side if ratio > 0 else side.other, None, event.qty * abs(ratio)
                )
            parts = list(legs.values())
        else:
            side = self.listings[event.series].side(event.side)
            parts = [Order(ref, trader, event.account, side, event.price, event.qty)]
            self._orders[ref] = parts[0]
        self.orders_entered[parts[0].participant] += 1
        for order in parts:
            order.accepted_at = event.at
            self._message(event, order, order.leaves)
            self._enter(event, order)

    def _order_carried(self, event: e.OrderCarried) -> None:
        side = self.listings[event.series].side(event.side)
        order = self._orders[event.order] = Order(event.order, None, event.account, side, None, 0)
        self._join_book(order, event.price, event.leaves)

    def _order_rested(self, event: e.OrderRested) -> None:
        if event.price is None or event.order in self._legs:
            return
        order = self._party(event.order, event.series, event.side)
        self._join_book(order, event.price, event.qty)
        if not order.is_quote:
            for pattern in self._on_rested:
                pattern.on_rested(event, order)

    def _order_converted(self, event: e.OrderConverted) -> None:
        order = self._orders[event.order]
        order.price = event.price
        # What is left of a market-on-opening order joins the book with no `order_rested`.
        if event.rule == "A4":
            self._join_book(order, event.price, order.leaves)
            for pattern in self._on_rested:
                pattern.on_rested(event, order)

    def _order_modified(self, event: e.OrderModified) -> None:
        if event.order in self._legs:
            for symbol, ratio in split_legs(event.series):
                self._modify(event, self._legs[event.order][symbol], None, event.leaves * abs(ratio))
        else:
            self._modify(event, self._orders[event.order], event.price, event.leaves)

    def _modify(self, event: e.OrderModified, order: Order, price: int | None, leaves: int) -> None:
        self._message(event, order, 0)
        if event.keeps_place:
            self._reduce(event, order, leaves)
            return
        self._retreat(event, order, price)
        self._leave_book(event, order)
        order.price, order.leaves = price, leaves
        self._enter(event, order)

    def _order_cancelled(self, event: e.OrderCancelled) -> None:
        ref = event.order
        if ref in self._legs:
            parts = list(self._legs.pop(ref).values())
        elif event.reason == "would_lock_away":
            # A side of a quote, which never rested.
            return
        else:
            parts = [self._orders.pop(ref)]
        asked = event.reason in _ASKED
        # S2 is the end of the order's own connection. S3 is a failure inside the exchange.
        withdrawn = asked or (event.reason == "session" and event.rule == "S2")
        for order in parts:
            if asked:
                self._message(event, order, 0)
            if withdrawn:
                self._retreat(event, order, None)
            self._reduce(event, order, 0)
            if withdrawn:
                for pattern in self._on_withdrawn:
                    pattern.on_withdrawn(event, order)
        if ref in self._held_by:
            self._end_hold(event, parts[0])

    def _route_returned(self, event: e.RouteReturned) -> None:
        order = self._orders[event.order]
        order.filled += event.qty
        order.leaves = event.leaves
        if not event.leaves:
            del self._orders[event.order]

    def _trade(self, event: e.Trade) -> None:
        is_book_trade = _IS_BOOK_TRADE[event.origin]
        buy = self._fill(event, event.buy, "buy", event.buy_leaves)
        sell = self._fill(event, event.sell, "sell", event.sell_leaves)
        aggressor: Order | None = None
        # Under C7 a resting complex order meets resting legs, so neither side is incoming.
        if is_book_trade and event.rule != "C7":
            aggressor = buy if event.aggressor == "buy" else sell
        for pattern in self._on_trade:
            pattern.on_trade(event, buy, sell, aggressor)
        if is_book_trade:
            for pattern in self._on_book_trade:
                pattern.on_book_trade(event, buy, sell)

    def _fill(self, trade: e.Trade, ref: str, side: Side, leaves: int) -> Order:
        order = self._party(ref, trade.series, side)
        order.filled += trade.qty
        self._reduce(trade, order, leaves)
        if not leaves and not order.is_quote and self._orders.pop(ref, None) is None:
            del self._legs[ref][trade.series]
            if not self._legs[ref]:
                del self._legs[ref]
        return order

    def _quote_accepted(self, event: e.QuoteAccepted) -> None:
        listing = self.listings[event.series]
        self._requote(event, listing.bids, event.bid, event.bid_qty)
        self._requote(event, listing.asks, event.ask, event.ask_qty)

    def _requote(self, event: e.QuoteAccepted, side: BookSide, price: int | None, qty: int) -> None:
        quote = side.quotes.get(event.participant)
        if quote is None:
            quote = side.quotes[event.participant] = quote_side(f"{event.participant}#quote", side)
        elif quote.is_resting:
            if price == quote.price and qty <= quote.leaves:
                self._reduce(event, quote, qty)
            else:
                self._retreat(event, quote, price)
                self._leave_book(event, quote)
        quote.trader = self._quoting_trader

    def _quote_withdrawn(self, event: e.QuoteWithdrawn) -> None:
        listing = self.listings[event.series]
        for side in (listing.bids, listing.asks):
            if (quote := side.quotes.get(event.participant)) is not None:
                if event.reason in _ASKED:
                    self._retreat(event, quote, None)
                self._leave_book(event, quote)

    def _quote_shelved(self, event: e.QuoteShelved) -> None:
        self._leave_book(event, self.listings[event.series].side(event.side).quotes[event.participant])

    def _order_held(self, event: e.OrderHeld) -> None:
        self._held_by[event.order] = event.ep
        for pattern in self.patterns:
            pattern.on_held(event, self._orders[event.order], event.ep)

    def _order_released(self, event: e.OrderReleased) -> None:
        self._end_hold(event, self._orders[event.order])

    def _end_hold(self, event: e.Event, order: Order) -> None:
        ep = self._held_by.pop(order.ref)
        for pattern in self.patterns:
            pattern.on_hold_ended(event, order, ep)

    def _pip_started(self, event: e.PipStarted) -> None:
        order = self._orders[event.order]
        if event.order in self._held_by:
            self._end_hold(event, order)
        self._pips[event.order] = event
        for pattern in self.patterns:
            pattern.on_pip_started(event, order, self._orders[event.primary])

    def _pip_ended(self, event: e.PipEnded) -> None:
        pip, ended_by = self._pips.pop(event.order), None
        if event.reason == "same_side_order" and event.ended_by is not None:
            ended_by = self._party(event.ended_by, event.series, pip.side)
        for pattern in self._on_pip_ended:
            pattern.on_pip_ended(event, pip, self._orders[pip.primary], ended_by)

    def _party(self, ref: str, series: str, side: Side) -> Order:
        order = self._orders.get(ref)
        if order is not None:
            return order
        if ref in self._legs:
            return self._legs[ref][series]
        participant, _, kind = ref.partition("#")
        quote = self.listings[series].side(side).quotes[participant]
        if kind == "quote":
            return quote
        # A GDO is made from its owner's quote.
        gdo = quote_side(ref, quote.side)
        gdo.trader = quote.trader
        return gdo

    def _message(self, event: e.Event, order: Order, entered_qty: int) -> None:
        for pattern in self._on_message:
            pattern.on_message(event, order, entered_qty)

    def _enter(self, event: e.Event, order: Order) -> None:
        order.entered_at, order.entered_seq = event.at, event.seq
        for pattern in self._on_entered:
            pattern.on_entered(event, order)

    def _retreat(self, event: e.Event, order: Order, new_price: int | None) -> None:
        price = order.price
        if order.is_resting and price is not None and (new_price is None or order.side.betters(price, new_price)):
            for pattern in self._on_retreat:
                pattern.on_retreat(event, order)

    def _join_book(self, order: Order, price: int, leaves: int) -> None:
        order.price, order.leaves, order.is_resting = price, leaves, True
        if price == order.side.best:
            order.side.best_qty += leaves

    def _leave_book(self, event: e.Event, order: Order) -> None:
        if order.is_resting:
            order.is_resting = False
            self._shrank(event, order, order.leaves)

    def _reduce(self, event: e.Event, order: Order, leaves: int) -> None:
        gone, order.leaves = order.leaves - leaves, leaves
        if order.is_resting:
            order.is_resting = leaves > 0
            self._shrank(event, order, gone)

    def _shrank(self, event: e.Event, order: Order, qty: int) -> None:
        # Kept up between two `bbo` events, so that a mass cancel's last order at the top is seen to be alone.
        if order.price == order.side.best:
            order.side.best_qty -= qty
        if not order.is_quote:
            for pattern in self._on_reduced:
                pattern.on_reduced(event, order)


_HANDLERS: Final[dict[type[e.Event], Callable[[Tracker, Any], None]]] = {
    e.SeriesListed: Tracker._series_listed,
    e.SeriesExpired: Tracker._series_expired,
    e.PhaseChanged: Tracker._phase_changed,
    e.MarketClosed: Tracker._market_closed,
    e.ParticipantSet: Tracker._participant_set,
    e.Connected: Tracker._connected,
    e.Bbo: Tracker._bbo,
    e.AwayQuoted: Tracker._away_quoted,
    e.OrderAccepted: Tracker._order_accepted,
    e.OrderCarried: Tracker._order_carried,
    e.OrderRested: Tracker._order_rested,
    e.OrderConverted: Tracker._order_converted,
    e.OrderModified: Tracker._order_modified,
    e.OrderCancelled: Tracker._order_cancelled,
    e.RouteReturned: Tracker._route_returned,
    e.Trade: Tracker._trade,
    e.QuoteAccepted: Tracker._quote_accepted,
    e.QuoteWithdrawn: Tracker._quote_withdrawn,
    e.QuoteShelved: Tracker._quote_shelved,
    e.OrderHeld: Tracker._order_held,
    e.OrderReleased: Tracker._order_released,
    e.PipStarted: Tracker._pip_started,
    e.PipEnded: Tracker._pip_ended,
}
_IGNORED: Final = frozenset(
    (
        # They change no order and no price.
        e.Rejected, e.DayStarted, e.EnabledSet, e.LuldChanged, e.ProtectionSet, e.OrderNotHeld,
        e.SessionOrderSpared, e.NoticeKept, e.NoticeDelivered,
        # What they do to orders and quotes is told by the events that follow them.
        e.Disconnected, e.ComponentFailed, e.SeriesOpened, e.QuoteReturned, e.QuotesPulled, e.BlockStarted,
        e.BlockEnded, e.ComplexTrade,
        # These orders are outside the book and the NBBO until they trade or rest.
        e.OrderExposed, e.ExposureEnded, e.OrderRouted, e.GdoCreated, e.GdoUpdated, e.GdoEnded,
        # A corrected trade still counts as it was made.
        e.TradeBusted, e.TradeAdjusted,
    )
)  # fmt: skip
COVERAGE = (Coverage("events", _HANDLERS, _IGNORED), Coverage("origins", _IS_BOOK_TRADE))
