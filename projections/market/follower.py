"""Follows one day's events: the one table of what each does to the market.

The published top comes from `bbo` events, which follow whatever changed it. So a listener that is told of a change
still sees the prices from before.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Final

from msgspec import structs
from mypy_extensions import mypyc_attr

from events.errors import Damaged, StoreError
from events.vocabulary import events as e
from events.vocabulary.commands import Quote
from events.vocabulary.coverage import Coverage
from events.vocabulary.refs import is_gdo, is_quote, participant_of, quote_ref
from events.vocabulary.stored import Entry
from events.vocabulary.text import type_name
from events.vocabulary.values import Side, is_strategy, split_legs
from projections.market.book import (
    ACCOUNT_MARK,
    BookSide,
    OptionClass,
    Order,
    Series,
    Status,
    Strategy,
    better,
)
from projections.market.listener import Listener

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


def _listening(listeners: Sequence[Listener], moment: str) -> list[Listener]:
    return [each for each in listeners if getattr(type(each), moment) is not getattr(Listener, moment)]


@mypyc_attr(serializable=True)
class Market:
    """One day's market, as far as its events have been followed.

    If `partial`, it is given only some of the day's rows, such as those of one series or one order. It is then
    right about what those rows tell in full, and passes over the rest. With `prices_only` it follows no order.
    `owners` gives the owner of each firm that has one.
    """

    def __init__(
        self,
        day: str,
        listeners: Sequence[Listener] = (),
        *,
        partial: bool = False,
        prices_only: bool = False,
        owners: Mapping[str, str] | None = None,
    ) -> None:
        self.day = day
        self.seq = 0
        self.now = 0
        self.start: e.DayStarted | None = None
        self.is_closed = False
        self.classes: dict[str, OptionClass] = {}
        self.series: dict[str, Series] = {}
        self.orders: dict[str, Order] = {}
        # Each participant, with the number of orders that it has entered.
        self.orders_entered: dict[str, int] = {}
        self.disabled_firms: set[str] = set()
        self.connections: dict[str, e.Connected] = {}
        # Each firm with each trader who has connected for it.
        self.desks: set[tuple[str, str]] = set()
        self.firm_accounts: set[str] = set()
        # By participant and underlying.
        self.protections: dict[tuple[str, str], e.ProtectionSet] = {}
        self._partial = partial
        self._owners = dict(owners or {})
        self._prices_only = prices_only
        self._unlisted: dict[str, Series] = {}
        # To listeners, a complex order is an order in each of its legs' series.
        self._legs: dict[str, dict[str, Order]] = {}
        self._quoting_trader: str | None = None
        # By quote reference. Looking a name up is quicker than cutting it out again.
        self._quoters: dict[str, str] = {}
        self._rephased: list[Series] = []
        self._places = 0
        # The frequent moments go only to the listeners that care about them.
        self._listeners = list(listeners)
        self._on_prices = _listening(listeners, "on_prices")
        self._on_moved = _listening(listeners, "on_moved")
        self._on_away_quote = _listening(listeners, "on_away_quote")
        self._on_message = _listening(listeners, "on_message")
        self._on_entered = _listening(listeners, "on_entered")
        self._on_rested = _listening(listeners, "on_rested")
        self._on_reduced = _listening(listeners, "on_reduced")
        self._on_withdrawn = _listening(listeners, "on_withdrawn")
        self._on_retreat = _listening(listeners, "on_retreat")
        self._on_trade = _listening(listeners, "on_trade")
        self._on_book_trade = _listening(listeners, "on_book_trade")

    def follow(self, entries: Iterable[Entry]) -> None:
        for seq, command, events in entries:
            self.seq, self.now = seq, command.at
            if type(command) is Quote:
                self._quoting_trader = self._trader_of(command.connection)
            self.apply(events)

    def apply(self, events: Sequence[e.Event]) -> None:
        """A command's events, or the next few of them."""
        handlers = _OF_PRICES if self._prices_only else _HANDLERS
        for event in events:
            handle = handlers.get(type(event))
            if handle is not None:
                try:
                    handle(self, event)
                except (LookupError, ValueError, ArithmeticError):
                    if not self._partial:
                        raise Damaged(
                            self.day, "it does not follow from the events before it", event.seq
                        ) from None
            elif type(event) not in _KNOWN:
                raise StoreError(
                    f"the {type_name(event)} event at seq {event.seq} of {self.day} is not known here"
                )
        if self._rephased:
            # Now and no sooner: until its `bbo`, a reopened book has the top from before the halt.
            for series in self._rephased:
                self._prices_changed(series, events[-1].at)
            self._rephased = []

    def book(self, instrument: str) -> Series:
        """Of a series or a strategy. One that is not listed has an empty book."""
        found = self.series.get(instrument) or self._unlisted.get(instrument)
        if found is None:
            if is_strategy(instrument):
                found = Strategy(instrument, [(self._book(leg), ratio) for leg, ratio in split_legs(instrument)])
            else:
                found = Series(instrument, OptionClass("", "pre_opening"))
            self._unlisted[instrument] = found
        return found

    def _book(self, instrument: str) -> Series:
        return self.book(instrument) if self._partial or is_strategy(instrument) else self.series[instrument]

    def _trader_of(self, connection: str) -> str | None:
        connected = self.connections.get(connection)
        return None if connected is None else connected.trader

    # The day, its classes and its prices

    def _day_started(self, event: e.DayStarted) -> None:
        self.start = event

    def _series_listed(self, event: e.SeriesListed) -> None:
        if event.underlying not in self.classes:
            self.classes[event.underlying] = OptionClass(
                event.underlying, "closed" if self.is_closed else "pre_opening"
            )
        series = self.series[event.series] = Series(event.series, self.classes[event.underlying])
        series.grid, series.multiplier, series.previous_close = event.grid, event.multiplier, event.previous_close
        series.option_class.series.append(series)
        if series.is_open:
            self._opened(series)

    def _series_expired(self, event: e.SeriesExpired) -> None:
        series = self.series.pop(event.series)
        series.option_class.series.remove(series)

    def _phase_changed(self, event: e.PhaseChanged) -> None:
        option_class = self.classes[event.underlying]
        option_class.phase = event.phase
        self._rephased += option_class.series
        if event.phase == "open":
            for series in option_class.series:
                self._opened(series)

    def _opened(self, series: Series) -> None:
        for listener in self._listeners:
            listener.on_opening(series)

    def _luld_changed(self, event: e.LuldChanged) -> None:
        self.classes[event.underlying].luld = event.state

    def _market_closed(self, event: e.MarketClosed) -> None:
        self.is_closed = True
        for listener in self._listeners:
            listener.on_close(event)

    def _bbo(self, event: e.Bbo) -> None:
        series = self.series[event.series]
        bids, asks = series.bids, series.asks
        bids.best, bids.best_qty = event.bid, event.bid_qty
        asks.best, asks.best_qty = event.ask, event.ask_qty
        if bids.move is not None:
            bids.settle(bids.move, event.at)
        if asks.move is not None:
            asks.settle(asks.move, event.at)
        if self._on_prices:
            self._prices_changed(series, event.at)

    def _away_quoted(self, event: e.AwayQuoted) -> None:
        series, best_bid, best_ask = self.series[event.series], event.bid, event.ask
        series.venues.pop(event.venue, None)
        for bid, _, ask, _ in series.venues.values():
            if bid is not None and (best_bid is None or bid > best_bid):
                best_bid = bid
            if ask is not None and (best_ask is None or ask < best_ask):
                best_ask = ask
        series.venues[event.venue] = event.bid, event.bid_qty, event.ask, event.ask_qty
        series.bids.away, series.asks.away = best_bid, best_ask
        if self._on_prices:
            self._prices_changed(series, event.at)
        for listener in self._on_away_quote:
            listener.on_away_quote(series)

    def _prices_changed(self, series: Series, at: int) -> None:
        for listener in self._on_prices:
            listener.on_prices(series, at)

    # Participants

    def _participant_set(self, event: e.ParticipantSet) -> None:
        self.orders_entered.setdefault(event.participant, 0)

    def _enabled_set(self, event: e.EnabledSet) -> None:
        if event.trader is None and event.enabled:
            self.disabled_firms.discard(event.participant)
        elif event.trader is None:
            self.disabled_firms.add(event.participant)

    def _connected(self, event: e.Connected) -> None:
        self.connections[event.connection] = event
        if event.trader is not None:
            self.desks.add((event.participant, event.trader))

    def _protection_set(self, event: e.ProtectionSet) -> None:
        self.protections[event.participant, event.underlying] = event

    # Orders

    def _order_accepted(self, event: e.OrderAccepted) -> None:
        book, connected = (
            self.series.get(event.series) or self._book(event.series),
            self.connections.get(event.connection),
        )
        ref, trader = event.order, None if connected is None else connected.trader
        side = book.bids if event.side == "buy" else book.asks
        order = self._open(Order(ref, trader, event.account, side, event.price, event.qty))
        order.order_type = event.order_type
        if event.role != "order" and event.role != "complex":
            order.status = event.role
        self.orders_entered[order.participant] = self.orders_entered.get(order.participant, 0) + 1
        if isinstance(book, Strategy):
            legs = self._legs[ref] = {}
            for series, ratio in book.legs:
                side = series.side(event.side) if ratio > 0 else series.side(event.side).other
                legs[series.symbol] = Order(ref, trader, event.account, side, None, event.qty * abs(ratio))
                self._accept(event, legs[series.symbol])
        else:
            self._accept(event, order)

    def _accept(self, event: e.OrderAccepted, order: Order) -> None:
        order.accepted_at = order.entered_at = event.at
        order.entered_seq = event.seq
        self._attribute(order, event.firm_account)
        for listener in self._on_message:
            listener.on_message(event, order, order.leaves)
        for listener in self._on_entered:
            listener.on_entered(event, order)

    def _order_carried(self, event: e.OrderCarried) -> None:
        side = self._book(event.series).side(event.side)
        order = self._open(Order(event.order, None, event.account, side, event.price, event.qty))
        # `qty` is its total, with what traded on earlier days.
        order.leaves = event.leaves
        self._attribute(order, event.firm_account)
        self._move(event, order, "resting")

    def _attribute(self, order: Order, firm_account: str | None = None) -> Order:
        if self._owners:
            order.owner = order.party = self._owners.get(order.participant, order.participant)
        if firm_account is not None:
            order.firm_account = firm_account
            self.firm_accounts.add(firm_account)
        if order.account == "customer" or order.account == "professional":
            order.party = f"{order.participant}{ACCOUNT_MARK}{firm_account or ''}"
        return order

    def _open(self, order: Order) -> Order:
        self.orders[order.ref] = order.side.orders[order.ref] = order
        order.place = self._places = self._places + 1
        return order

    def _parts(self, order: Order) -> list[Order]:
        legs = self._legs.get(order.ref)
        return [order] if legs is None else list(legs.values())

    def _order_rested(self, event: e.OrderRested) -> None:
        order = self.orders.get(event.order) or self._quote(event.order, event.series, event.side)
        order.limit, order.leaves = event.price, event.qty
        # A halt rests an exposed order with no `exposure_ended`, so it may come from anywhere.
        self._move(event, order, "waiting" if event.price is None else "resting")
        if not order.is_quote:
            self._rested(event, order)

    def _order_converted(self, event: e.OrderConverted) -> None:
        order = self.orders[event.order]
        order.limit, order.order_type = event.price, "limit"
        # What is left of a market-on-opening order joins the book with no `order_rested`, and keeps its place.
        if event.rule == "A4":
            place = order.place
            self._move(event, order, "resting")
            order.place = place
            self._rested(event, order)

    def _rested(self, event: e.Event, order: Order) -> None:
        if order.status == "resting" and order.ref not in self._legs:
            for listener in self._on_rested:
                listener.on_rested(event, order)

    def _order_modified(self, event: e.OrderModified) -> None:
        order = self.orders[event.order]
        order.total, book = event.qty, order.side.series
        if isinstance(book, Strategy):
            for series, ratio in book.legs:
                self._modify(event, self._legs[order.ref][series.symbol], None, event.leaves * abs(ratio))
            order.limit, order.leaves = event.price, event.leaves
            if not event.keeps_place:
                self._move(event, order, "incoming")
        else:
            self._modify(event, order, event.price, event.leaves)

    def _modify(self, event: e.OrderModified, order: Order, limit: int | None, leaves: int) -> None:
        self._message(event, order)
        is_smaller = leaves < order.leaves
        if event.keeps_place:
            order.limit, has_retreated = limit, False
            self._reduce(event, order, leaves)
        else:
            has_retreated = self._retreat(event, order, limit)
            stays = order.status in ("pip", "primary", "improvement", "response")
            self._move(event, order, order.status if stays else "incoming")
            order.limit, order.leaves, order.entered_at, order.entered_seq = limit, leaves, event.at, event.seq
            for listener in self._on_entered:
                listener.on_entered(event, order)
        if has_retreated or is_smaller:
            self._withdrawn(event, order, 0 if has_retreated else leaves)

    def _order_cancelled(self, event: e.OrderCancelled) -> None:
        if event.reason == "would_lock_away":
            # A side of a quote, which never rested.
            return
        order = self.orders[event.order]
        ep = order.sent_to if order.status == "held" else None
        asked = event.reason in _ASKED
        # S2 is the end of the order's own connection. S3 is a failure inside the exchange.
        withdrawn = asked or (event.reason == "session" and event.rule == "S2")
        for part in self._parts(order):
            if asked:
                self._message(event, part)
            if withdrawn:
                self._retreat(event, part, None)
            self._reduce(event, part, 0)
            if withdrawn:
                self._withdrawn(event, part, 0)
        if self._legs.pop(order.ref, None) is not None:
            self._resize_complex(event, order, 0)
        self._hold_ended(event, order, ep)

    def _order_exposed(self, event: e.OrderExposed) -> None:
        order = self.orders[event.order]
        order.shown_at, order.leaves = event.price, event.qty
        self._move(event, order, "exposed")

    def _exposure_ended(self, event: e.ExposureEnded) -> None:
        self._move(event, self.orders[event.order], "incoming")

    def _order_routed(self, event: e.OrderRouted) -> None:
        order = self.orders[event.order]
        order.shown_at = event.price
        self._move(event, order, "routed")
        order.sent_to = event.venue

    def _route_returned(self, event: e.RouteReturned) -> None:
        order = self.orders[event.order]
        order.filled += event.qty
        self._move(event, order, "incoming")
        self._reduce(event, order, event.leaves)

    # Trades

    def _trade(self, event: e.Trade) -> None:
        is_book_trade = _IS_BOOK_TRADE[event.origin]
        buy = self._fill(event, event.buy, "buy", event.buy_leaves)
        sell = self._fill(event, event.sell, "sell", event.sell_leaves)
        aggressor: Order | None = None
        # Under C7 a resting complex order meets resting legs, so neither side is incoming.
        if is_book_trade and event.rule != "C7":
            aggressor = buy if event.aggressor == "buy" else sell
        for listener in self._on_trade:
            listener.on_trade(event, buy, sell, aggressor)
        if is_book_trade:
            for listener in self._on_book_trade:
                listener.on_book_trade(event, buy, sell)

    def _fill(self, trade: e.Trade, ref: str, side: Side, leaves: int) -> Order:
        order = self._party(ref, trade.series, side)
        order.filled += trade.qty
        self._reduce(trade, order, leaves)
        if not leaves and ref in self._legs:
            del self._legs[ref][trade.series]
            if not self._legs[ref]:
                del self._legs[ref]
        return order

    def _trade_corrected(self, event: e.TradeBusted | e.TradeAdjusted) -> None:
        """A correction gives no order its contracts back."""
        for listener in self._listeners:
            listener.on_correction(event.trade_id, event.price if isinstance(event, e.TradeAdjusted) else None)

    def _complex_trade(self, event: e.ComplexTrade) -> None:
        for ref, leaves in ((event.buy, event.buy_leaves), (event.sell, event.sell_leaves)):
            order = None if ref is None else self.orders.get(ref)
            if order is not None and leaves is not None:
                order.filled += event.qty
                self._resize_complex(event, order, leaves)

    def _resize_complex(self, event: e.Event, order: Order, leaves: int) -> None:
        order.leaves = leaves
        if not leaves:
            self._move(event, order, "gone")

    def _party(self, ref: str, series: str, side: Side) -> Order:
        if self._legs and ref in self._legs:
            return self._legs[ref][series]
        order = self.orders.get(ref)
        if order is not None:
            return order
        if not self._partial and ref.endswith("#quote"):
            return self._quote(ref, series, side)
        own = self._book(series).side(side)
        if self._partial and (participant_of(ref) not in own.quotes or not is_quote(ref)):
            return self._quote_side(ref, own)
        quote = self._quote(quote_ref(participant_of(ref)) if is_gdo(ref) else ref, series, side)
        if quote.ref == ref:
            return quote
        # A GDO is made from its owner's quote.
        gdo = self._quote_side(ref, own)
        gdo.trader = quote.trader
        return gdo

    # Quotes

    def _quote(self, ref: str, series: str, side: Side) -> Order:
        book = self.series.get(series) or self._book(series)
        if (participant := self._quoters.get(ref)) is None:
            participant = self._quoters[ref] = participant_of(ref)
        quote = (book.bids if side == "buy" else book.asks).quotes[participant]
        if quote.ref != ref:
            raise KeyError(ref)
        return quote

    def _quote_side(self, ref: str, side: BookSide) -> Order:
        quote = Order(ref, None, "market_maker", side, None, 0)
        quote.is_quote, quote.status = True, "gone"
        return self._attribute(quote)

    def _quote_accepted(self, event: e.QuoteAccepted) -> None:
        series = self.series[event.series]
        self._requote(event, series.bids, event.bid, event.bid_qty)
        self._requote(event, series.asks, event.ask, event.ask_qty)

    def _requote(self, event: e.QuoteAccepted, side: BookSide, price: int | None, qty: int) -> None:
        """A side that takes a new place has an `order_rested` of its own."""
        quote = side.quotes.get(event.participant)
        if quote is None:
            quote = side.quotes[event.participant] = self._quote_side(quote_ref(event.participant), side)
        elif quote.status == "resting":
            if price == quote.limit and qty <= quote.leaves:
                if qty < quote.leaves:
                    self._reduce(event, quote, qty)
                    self._withdrawn(event, quote, qty)
            else:
                self._retreat(event, quote, price)
                self._move(event, quote, "gone")
        quote.trader = self._quoting_trader

    def _quote_withdrawn(self, event: e.QuoteWithdrawn) -> None:
        series = self.series[event.series]
        for side in (series.bids, series.asks):
            quote = side.quotes.get(event.participant)
            if quote is not None:
                if event.reason in _ASKED:
                    self._retreat(event, quote, None)
                self._move(event, quote, "gone")

    def _quote_shelved(self, event: e.QuoteShelved) -> None:
        self._move(event, self._quote(quote_ref(event.participant), event.series, event.side), "gone")

    # Directed Orders and auctions

    def _order_held(self, event: e.OrderHeld) -> None:
        order = self.orders[event.order]
        self._move(event, order, "held")
        order.sent_to = event.ep
        for listener in self._listeners:
            listener.on_held(event, order, self._owners.get(event.ep, event.ep))

    def _order_released(self, event: e.OrderReleased) -> None:
        order = self.orders[event.order]
        self._move(event, order, "incoming")
        self._hold_ended(event, order, event.ep)

    def _hold_ended(self, event: e.Event, order: Order, ep: str | None) -> None:
        if ep is not None:
            for listener in self._listeners:
                listener.on_hold_ended(event, order, self._owners.get(ep, ep))

    def _gdo_created(self, event: e.GdoCreated) -> None:
        self._book(event.series).gdos[event.order] = event

    def _gdo_updated(self, event: e.GdoUpdated) -> None:
        gdos, order = self._book(event.series).gdos, self.orders[event.order]
        gdos[event.order] = structs.replace(gdos[event.order], price=event.price, qty=event.qty)
        # D8: an order that is exposed in front of its GDO follows it to a better price.
        order.shown_at = better(-order.side.sign, order.shown_at, event.price)

    def _gdo_ended(self, event: e.GdoEnded) -> None:
        del self._book(event.series).gdos[event.order]

    def _pip_started(self, event: e.PipStarted) -> None:
        order = self.orders[event.order]
        ep = order.sent_to if order.status == "held" else None
        self._move(event, order, "pip")
        self._hold_ended(event, order, ep)
        order.side.series.pip = event
        for listener in self._listeners:
            listener.on_pip_started(event, order, self.orders[event.primary])

    def _pip_ended(self, event: e.PipEnded) -> None:
        series, ended_by = self._book(event.series), None
        pip, series.pip = series.pip, None
        if pip is None:
            raise KeyError(event.order)
        if event.reason == "same_side_order" and event.ended_by is not None:
            ended_by = self._party(event.ended_by, event.series, pip.side)
        for listener in self._listeners:
            listener.on_pip_ended(event, pip, self.orders[pip.primary], ended_by)

    def _block_started(self, event: e.BlockStarted) -> None:
        self._book(event.series).block = event

    def _block_ended(self, event: e.BlockEnded) -> None:
        self._book(event.series).block = None

    # What all of those do to an order

    def _message(self, event: e.Event, order: Order) -> None:
        for listener in self._on_message:
            listener.on_message(event, order, 0)

    def _withdrawn(self, event: e.Event, order: Order, standing: int) -> None:
        for listener in self._on_withdrawn:
            listener.on_withdrawn(event, order, standing)

    def _retreat(self, event: e.Event, order: Order, new_price: int | None) -> bool:
        price = order.limit
        if order.status != "resting" or price is None:
            return False
        if new_price is not None and order.side.sign * (price - new_price) <= 0:
            return False
        if price == order.side.best:
            for listener in self._on_retreat:
                listener.on_retreat(event, order)
        return True

    def _move(self, event: e.Event, order: Order, status: Status) -> None:
        """To the back of the line, wherever that is."""
        was_resting, side = order.status == "resting", order.side
        order.status, order.sent_to = status, None
        order.place = self._places = self._places + 1
        if was_resting:
            self._shrank(event, order, order.leaves)
        if status == "resting" and order.limit == side.best:
            side.best_qty += order.leaves
        elif status == "gone" and side.orders.pop(order.ref, None) is not None:
            del self.orders[order.ref]
        for listener in self._on_moved:
            listener.on_moved(event, order)

    def _reduce(self, event: e.Event, order: Order, leaves: int) -> None:
        gone, order.leaves = order.leaves - leaves, leaves
        if order.status == "resting":
            order.status = "resting" if leaves else "gone"
            self._shrank(event, order, gone)
        if not leaves:
            self._move(event, order, "gone")

    def _shrank(self, event: e.Event, order: Order, qty: int) -> None:
        # Kept up between two `bbo` events, so that a mass cancel's last order at the top is seen to be alone.
        if order.limit == order.side.best:
            order.side.best_qty -= qty
        if self._on_reduced and not order.is_quote and not isinstance(order.side.series, Strategy):
            for listener in self._on_reduced:
                listener.on_reduced(event, order)


_OF_PRICES: Final[dict[type[e.Event], Callable[[Market, Any], None]]] = {
    e.DayStarted: Market._day_started,
    e.SeriesListed: Market._series_listed,
    e.SeriesExpired: Market._series_expired,
    e.PhaseChanged: Market._phase_changed,
    e.LuldChanged: Market._luld_changed,
    e.MarketClosed: Market._market_closed,
    e.Bbo: Market._bbo,
    e.AwayQuoted: Market._away_quoted,
    e.ParticipantSet: Market._participant_set,
}
_HANDLERS: Final[dict[type[e.Event], Callable[[Market, Any], None]]] = {
    **_OF_PRICES,
    e.EnabledSet: Market._enabled_set,
    e.Connected: Market._connected,
    e.ProtectionSet: Market._protection_set,
    e.OrderAccepted: Market._order_accepted,
    e.OrderCarried: Market._order_carried,
    e.OrderRested: Market._order_rested,
    e.OrderConverted: Market._order_converted,
    e.OrderModified: Market._order_modified,
    e.OrderCancelled: Market._order_cancelled,
    e.OrderExposed: Market._order_exposed,
    e.ExposureEnded: Market._exposure_ended,
    e.OrderRouted: Market._order_routed,
    e.RouteReturned: Market._route_returned,
    e.Trade: Market._trade,
    e.ComplexTrade: Market._complex_trade,
    e.TradeBusted: Market._trade_corrected,
    e.TradeAdjusted: Market._trade_corrected,
    e.QuoteAccepted: Market._quote_accepted,
    e.QuoteWithdrawn: Market._quote_withdrawn,
    e.QuoteShelved: Market._quote_shelved,
    e.OrderHeld: Market._order_held,
    e.OrderReleased: Market._order_released,
    e.GdoCreated: Market._gdo_created,
    e.GdoUpdated: Market._gdo_updated,
    e.GdoEnded: Market._gdo_ended,
    e.PipStarted: Market._pip_started,
    e.PipEnded: Market._pip_ended,
    e.BlockStarted: Market._block_started,
    e.BlockEnded: Market._block_ended,
}
_IGNORED: Final = (
    # They change no order and no price.
    e.Rejected,
    e.OrderNotHeld,
    e.SessionOrderSpared,
    e.NoticeKept,
    e.NoticeDelivered,
    # What they do to orders and quotes is told by the events that follow them.
    e.Disconnected,
    e.ComponentFailed,
    e.SeriesOpened,
    e.QuoteReturned,
    e.QuotesPulled,
)
_KNOWN: Final = frozenset([*_HANDLERS, *_IGNORED])
COVERAGE = (Coverage("events", _HANDLERS, _IGNORED), Coverage("origins", _IS_BOOK_TRADE))
