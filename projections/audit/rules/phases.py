"""Opening and halting classes, the close, and Limit Up-Limit Down (A1, A5, A6, L1 to L6)."""

from typing import Final

from events.vocabulary import commands as c
from events.vocabulary.values import format_price, osi_root
from projections.audit.book import BUY, OptionClass, Order, Series, Side, expiry_of, place_of
from projections.audit.checks import Basis
from projections.audit.model import ReferenceModel
from projections.audit.rules import auctions, pip, trading

_USUAL_MULTIPLIER: Final = 100
_BLOCK_STOPPED: Final = Basis("B3", "a halt or the close cancels all the orders of a block auction, with no trade")
_COMPLEX_STOPPED: Final = Basis("C8", "a halt or the close cancels an exposed complex order")
_HALTED: Final = Basis("A5", "a BOX-Top order that has not traded cannot wait for a reopening")
_EXPIRED: Final = Basis("A6", "the market closed on or after its expiry date or its series'")
_END_OF_DAY: Final = Basis("A6", "the market closed, and it was not a GTC order")
_UNPRICED: Final = Basis("L3", "it was unpriced, and its underlying was in a limit or straddle state")


def list_series(model: ReferenceModel, command: c.ListSeries) -> None:
    underlying = command.underlying or osi_root(command.series)
    shares = command.multiplier if isinstance(command.multiplier, int) else _USUAL_MULTIPLIER
    model.list_series(command.series, underlying, command.grid, command.component, shares, command.previous_close)


def open_class(model: ReferenceModel, command: c.OpenClass) -> None:
    option_class = model.classes[command.underlying]
    option_class.phase = "open"
    for series in option_class.series:
        open_series(model, series)


def halt_class(model: ReferenceModel, command: c.HaltClass) -> None:
    _stop(model, model.classes[command.underlying], "halted")


def _stop(model: ReferenceModel, option_class: OptionClass, phase: str) -> None:
    """A5, with B3 and C8."""
    reason = "halt" if phase == "halted" else "end_of_day"
    for series in option_class.series:
        if series.auction is not None and series.auction.kind == "pip":
            pip.conclude(model, series.auction, "A5")
        elif series.auction is not None:
            model.examined["block_auction"] += 1
            auctions.clear(model, series.auction, reason, _BLOCK_STOPPED)
    option_class.phase = phase
    for order in list(option_class.exposed_complex):
        model.examined["complex_orders"] += 1
        model.cancel(order, reason, _COMPLEX_STOPPED)
    afloat = [order for order in model.held if order.series.option_class is option_class]
    for series in option_class.series:
        afloat += series.bids.exposed.orders() + series.offers.exposed.orders()
    for order in sorted(afloat, key=lambda order: order.accepted):
        model.lift(order)
        model.end_gdo(order)
        if order.kind == "box_top" and phase == "halted":
            cancel_for_halt(model, order)
        else:
            model.place(order, "resting")
    trading.return_quotes(model)


def cancel_for_halt(model: ReferenceModel, order: Order) -> None:
    model.examined["cancellations"] += 1
    model.cancel(order, "halt", _HALTED)


def close_market(model: ReferenceModel, _: c.CloseMarket) -> None:
    model.closed = True
    for option_class in model.classes.values():
        if option_class.phase == "open":
            _stop(model, option_class, "closed")
        option_class.phase = "closed"
    for series in model.series.values():
        for side in (series.bids, series.offers):
            for quote in list(side.quotes.values()):
                model.retire(quote)
    for order in list(model.orders.values()):
        if order.status != "routed":
            end_day_for(model, order)


def end_day_for(model: ReferenceModel, order: Order) -> None:
    model.examined["cancellations"] += 1
    expiry = expiry_of(order.series.symbol)
    if order.duration != "gtc":
        model.cancel(order, "end_of_day", _END_OF_DAY)
    elif min(expiry, order.expires_on or expiry) <= model.date:
        model.cancel(order, "expired", _EXPIRED)


def luld_state(model: ReferenceModel, command: c.LuldState) -> None:
    _enter_state(model, model.classes[command.underlying], command.state)


def underlying_quote(model: ReferenceModel, quote: c.UnderlyingQuote) -> None:
    option_class = model.classes[quote.underlying]
    if option_class.luld == "paused":
        return
    prices = [quote.bid, quote.ask, quote.lower_band, quote.upper_band]
    if model.revision.has("absent_underlying_prices"):
        prices = [None if price == 0 else price for price in prices]
    bid, ask, lower, upper = prices
    at_a_band = (ask is not None and ask == lower) or (bid is not None and bid == upper)
    if at_a_band and not _above(bid, ask):
        _enter_state(model, option_class, "limit")
    elif _above(lower, bid) or _above(ask, upper):
        _enter_state(model, option_class, "straddle")
    else:
        _enter_state(model, option_class, "normal")


def _above(one: int | None, other: int | None) -> bool:
    """L1: an absent price is neither above nor below any other."""
    return one is not None and other is not None and one > other


def _enter_state(model: ReferenceModel, option_class: OptionClass, state: str) -> None:
    model.examined["luld"] += state != option_class.luld
    option_class.luld = state
    if state == "paused" and option_class.phase == "open":
        _stop(model, option_class, "halted")
    elif model.bars_unpriced(option_class):
        for order in list(option_class.unpriced):
            if order.status not in ("routed", "in_auction"):
                cancel_unpriced(model, order)


def cancel_unpriced(model: ReferenceModel, order: Order) -> None:
    model.examined["luld"] += 1
    model.cancel(order, "luld", _UNPRICED)


# The opening match (A2 to A4).


_NOTHING_TRADED: Final = Basis("A4", "it was a market-on-opening order, and nothing traded at the opening")
_QUEUES: Final = "market orders, market-on-opening orders and then the book are paired off from the front"


def open_series(model: ReferenceModel, series: Series) -> None:
    model.examined["opening"] += 1
    model.touched[series] = None
    price, volume = _opening_price(series)
    if price is not None:
        why = f"the series opens at {format_price(price)}, where {volume:,} trade, and {_QUEUES}"
        _pair_off(model, series, price, volume, Basis("A3", why))
    leftovers = sorted([*series.bids.waiting, *series.offers.waiting], key=place_of)
    for order in leftovers:
        if order.kind == "market_on_opening" and price is not None:
            model.lift(order)
            model.give_limit(order, price)
            model.place(order, "resting", keep_time=True)
        elif order.kind == "market_on_opening":
            model.cancel(order, "no_liquidity", _NOTHING_TRADED)
    for order in leftovers:
        if order.status == "waiting":
            model.lift(order)
            trading.handle(model, order)


def _opening_price(series: Series) -> tuple[int | None, int]:
    """The price, if anything trades, and how much does."""
    buying, selling, reference = series.bids, series.offers, series.reference
    candidates = {*buying.book.levels, *selling.book.levels}
    if reference is not None and series.on_grid(reference):
        candidates.add(reference)
    demand, supply = _reaching(buying, candidates), _reaching(selling, candidates)

    def merit(price: int) -> tuple[int, int, int, int]:
        distance = 0 if reference is None else abs(price - reference)
        return -min(demand[price], supply[price]), abs(demand[price] - supply[price]), distance, price

    best = min(candidates, key=merit, default=None)
    volume = 0 if best is None else min(demand[best], supply[best])
    return best if volume else None, volume


def _reaching(side: Side, prices: set[int]) -> dict[int, int]:
    total, reaching = sum(order.leaves for order in side.waiting), {}
    for price in sorted(prices, reverse=side.sign == BUY):
        if level := side.book.levels.get(price):
            total += level.size
        reaching[price] = total
    return reaching


def _pair_off(model: ReferenceModel, series: Series, price: int, volume: int, basis: Basis) -> None:
    buys, sells = _queue(series.bids), _queue(series.offers)
    while volume:
        qty = min(buys[-1].leaves, sells[-1].leaves)
        model.trade(buys[-1], sells[-1], price, qty, basis)
        volume -= qty
        for queue in (buys, sells):
            if not queue[-1].leaves:
                queue.pop()


def _queue(side: Side) -> list[Order]:
    """In A3's order, from the back."""
    unpriced = sorted(side.waiting, key=lambda order: (order.kind != "market", order.place))
    return [*unpriced, *side.book.orders()][::-1]
