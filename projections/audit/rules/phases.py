"""Opening and halting classes, the close, and Limit Up-Limit Down (A1, A5, A6, L1 to L6)."""

from typing import Final

from events.vocabulary import commands as c
from events.vocabulary.values import osi_root
from projections.audit.book import OptionClass, Order, expiry_of
from projections.audit.checks import Basis
from projections.audit.model import ReferenceModel
from projections.audit.rules import auctions, opening, pip, trading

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
        opening.open_series(model, series)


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
